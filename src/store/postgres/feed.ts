import type { Statements } from '../sql/statements.js'
import type { CommitListener } from '../store.js'
import { LogTail, type TailEvents } from './tail.js'

/** A notification that is lost delays a node by no more than this. */
const POLL_MILLISECONDS = 1000
const GATHER_MILLISECONDS = 10
/** A connection that has answered nothing for this long is taken for dead. */
const SILENCE_MILLISECONDS = 10_000

export interface FeedOptions {
  url: string
  statements: Statements
  /** Gets each new head of the log. */
  onSettled(position: number): void
  /** The link has gone dead without closing, so other connections may have too. */
  onSilence(): void
  /** Called once when the database is lost, and once without an error when it is back. */
  onOutage?(error: unknown | undefined): void
}

/** Keeps this node's listeners informed of every node's commits, through outages too. */
export class CommitFeed {
  readonly listeners: CommitListener[] = []
  /** The latest tail, which stays here after it breaks. */
  private tail!: LogTail
  private isConnected = true
  private isClosed = false
  private readonly due = { notify: false, verify: false }
  /** The round that has yet to begin. All who ask before it does share it. */
  private nextRound: Promise<void> | undefined
  private lastRound: Promise<void> = Promise.resolve()
  private timer: NodeJS.Timeout | undefined
  private gathering: NodeJS.Timeout | undefined
  private silence: NodeJS.Timeout | undefined

  private readonly events: TailEvents = {
    onAdvance: (position, changes) => {
      this.silence?.refresh()
      this.options.onSettled(position)
      if (changes.length > 0) for (const listener of this.listeners) listener.heard(changes)
    },
    onNotice: () => void this.catchUp(),
    onBreak: () => {
      if (this.isConnected) void this.catchUp()
    },
  }

  constructor(private readonly options: FeedOptions) {}

  get epoch(): string {
    return this.tail.epoch
  }

  async start(): Promise<void> {
    const connecting = this.connect()
    // A notification can arrive before there is a tail to read with, so rounds wait for this.
    this.lastRound = connecting.catch(() => {
      this.isClosed = true
    })
    await connecting
    this.timer = setInterval(() => {
      // An attempt to reconnect may take long, and nothing is heard meanwhile.
      if (!this.isConnected) this.loseTrack()
      this.due.verify = true
      void this.catchUp()
    }, POLL_MILLISECONDS)
  }

  /** Tells the other nodes of a commit, and resolves once this node's listeners know of it. */
  announce(): Promise<void> {
    this.due.notify = true
    return this.catchUp()
  }

  /** For a commit that nobody waits to be heard. Those that follow closely share one round. */
  announceSoon(): void {
    this.due.notify = true
    if (this.gathering) return
    void this.catchUp()
    this.gathering = setTimeout(() => {
      this.gathering = undefined
      if (this.due.notify) this.announceSoon()
    }, GATHER_MILLISECONDS)
  }

  async close(): Promise<void> {
    clearInterval(this.timer)
    clearTimeout(this.gathering)
    if (this.due.notify) void this.catchUp()
    // The last commits are still announced.
    await this.lastRound
    this.isClosed = true
    this.tail?.close()
  }

  /** Never rejects: listeners either hear all that was committed, or that they have lost track. */
  private catchUp(): Promise<void> {
    if (!this.nextRound) {
      this.nextRound = this.lastRound.then(() => {
        this.nextRound = undefined
        return this.isClosed ? undefined : this.round()
      })
      this.lastRound = this.nextRound
    }
    return this.nextRound
  }

  private async round(): Promise<void> {
    const { notify, verify } = this.due
    Object.assign(this.due, { notify: false, verify: false })
    try {
      if (!this.isConnected) await this.reconnect()
      const { tail } = this
      this.silence = setTimeout(() => this.giveUpOn(tail), SILENCE_MILLISECONDS)
      await Promise.all([notify && tail.notifyOthers(), verify && tail.verify(), tail.read()])
    } catch (error) {
      if (this.isConnected) this.options.onOutage?.(error)
      this.isConnected = false
      this.tail.close()
      this.loseTrack()
    } finally {
      clearTimeout(this.silence)
      this.silence = undefined
    }
  }

  private giveUpOn(tail: LogTail): void {
    tail.close()
    this.options.onSilence()
  }

  private async connect(): Promise<void> {
    const { url, statements, onSettled } = this.options
    this.tail = await LogTail.open(url, statements, this.events, this.tail)
    onSettled(this.tail.position)
  }

  private async reconnect(): Promise<void> {
    await this.connect()
    this.isConnected = true
    this.loseTrack()
    this.options.onOutage?.(undefined)
  }

  private loseTrack(): void {
    for (const listener of this.listeners) listener.lostTrack()
  }
}
