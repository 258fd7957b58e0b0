import { OutstationError } from '../model/errors.js'
import type { VersionChoice } from '../model/protocol.js'
import { sessionStep } from './device.js'
import { type Http, type Session, SessionHttp, withChoice } from './http.js'
import { closedError, type Replica } from './replica.js'
import { Resolver } from './resolver.js'
import { Signal } from './signals.js'
import { LiveSocket } from './socket.js'
import { filesSpaceOf, type KeptFile, type Space } from './spaces.js'
import type { StoreStep } from './store.js'
import { type Connection, Syncer } from './syncer.js'
import { type Duties, type Lead, soleLead } from './tabs/lead.js'
import { SharedLead } from './tabs/shared-lead.js'
import type { ConnectOptions } from './types.js'

const LOGOUT_TIMEOUT = 3000

export interface AccountListener {
  onConnection(connection: Partial<Connection>): void
  onRefresh(): void
}

/** All that runs while one user is signed in. It starts paused. */
export class Account {
  readonly http: SessionHttp
  readonly socket: LiveSocket
  readonly syncer: Syncer
  readonly #lead: Lead
  readonly #resolver: Resolver
  /** Aborted while paused. */
  #running = new AbortController()
  readonly #ended = new Signal()
  #hasEnded = false
  readonly options: ConnectOptions
  readonly #listener: AccountListener

  constructor(
    http: Http,
    session: Session,
    readonly replica: Replica,
    options: ConnectOptions,
    listener: AccountListener,
  ) {
    this.options = options
    this.#listener = listener
    const { device } = replica
    this.#running.abort()
    this.http = new SessionHttp(http, session, device, (refresh) => this.#lead.run({ refresh }))
    this.socket = new LiveSocket(http.baseUrl)
    this.syncer = new Syncer(this.http, this.socket, replica, options, (connection) => {
      this.#lead.share(connection)
      listener.onConnection(connection)
    })
    const duties = this.#duties()
    this.#lead = device.tabs ? new SharedLead(device, device.tabs, duties) : soleLead(duties)
    this.#resolver = new Resolver(replica, options.onConflict, () => !this.#lead.isFollowing)
    replica.queued.listen(() => this.syncer.nudge())
  }

  /** For requests, which a pause cuts off. */
  get signal(): AbortSignal {
    return this.#running.signal
  }

  get choice(): VersionChoice {
    return { versions: this.options.versions, held: this.replica.held }
  }

  /** For a session that another tab has stored. It may end a stop for want of a sign-in. */
  adopt(session: Session): void {
    const isNew = session.token !== this.http.session.token
    this.http.session = session
    if (isNew) this.syncer.trySoon()
  }

  resume(): void {
    if (this.#hasEnded) return
    if (this.signal.aborted) this.#running = new AbortController()
    this.#lead.start()
  }

  pause(): void {
    this.#running.abort()
    this.#lead.stop()
    this.socket.close()
    this.#listener.onConnection({ online: false, progress: null })
  }

  async sync(): Promise<void> {
    await this.replica.inTurn(() => {})
    await this.#lead.run('sync')
  }

  async call(action: string, input: unknown): Promise<unknown> {
    await this.sendQueue()
    const path = `/api/actions/${action.split('/').map(encodeURIComponent).join('/')}`
    const result = await this.http.send(withChoice(path, this.choice), {
      body: input ?? null,
      signal: this.signal,
    })
    // The action has run, so its caller gets the result even if this pull fails.
    await this.#lead.run('round').catch(() => {})
    return result
  }

  /** For a request that may be about a record which is still in the queue. */
  async sendQueue(): Promise<void> {
    const { replica } = this
    if (await replica.inTurn(() => replica.queue.length > 0)) await this.#lead.run('round')
  }

  async close(): Promise<void> {
    await this.#end()
    await this.replica.close()
  }

  /** For when another tab has signed out or changed the user: nothing more may be written. */
  abandon(): void {
    this.replica.abandon()
    void this.#end()
  }

  /** The device forgets the session first, so signing out works with no network. */
  async logout({ discard = false, keep = false }): Promise<void> {
    const { replica } = this
    await replica.close(async () => {
      const filesSpace = filesSpaceOf(this.http.session)
      const files = await replica.device.read<KeptFile>(filesSpace)
      const unsent = replica.queue.length + files.filter(({ isUnsent }) => isUnsent).length
      if (unsent > 0 && !discard && !keep) {
        const message = `${unsent} writes are unsent. Sync first, or pass discard or keep`
        throw new OutstationError('unsent_writes', message)
      }
      // Rejected writes are the user's own work, so only `discard` drops them.
      const dropped: Space[] = keep ? [] : ['state', 'manifest', 'records', 'queue', 'journal']
      if (discard && !keep) dropped.push('refusals')
      // An unanswered clash holds the server's record, so it becomes a plain rejection.
      const rejections = (keep ? [] : replica.refusals).map(({ clash: _, ...refusal }) =>
        replica.spaces.put('refusals', refusal.id, refusal),
      )
      const bulk = keep ? [] : [filesSpace, ...files.flatMap(({ spaces }) => spaces)]
      return [
        sessionStep(null),
        ...rejections,
        ...dropped.map((space) => replica.spaces.clear(space)),
        ...bulk.map((space): StoreStep => ({ op: 'clear', space })),
      ]
    })
    await this.#end()
    // Others may be using the same key.
    if (this.options.apiKey !== undefined) return
    const request = { body: {}, token: this.http.session.token, timeout: LOGOUT_TIMEOUT }
    // Unreached, the server lets the session lapse; the device no longer has its tokens.
    await this.http.http.send('/api/auth/logout', request).catch(() => {})
  }

  #duties(): Duties {
    const { syncer } = this
    const listener = this.#listener
    return {
      begin: () => {
        syncer.start()
        this.#resolver.takeClashes()
      },
      end: () => {
        syncer.stop()
        this.socket.close()
      },
      perform: (task) => {
        if (task === 'round') return syncer.round()
        if (task === 'sync') return this.#drain()
        return this.http.refresh(task.refresh, syncer.signal).then(listener.onRefresh)
      },
      show: listener.onConnection,
    }
  }

  async #drain(): Promise<void> {
    // The caller may be the resolver itself, which cannot wait for its own answer.
    const waitsForResolver = !this.#resolver.isAsking
    do {
      await this.replica.inTurn(() => {})
      await this.syncer.round()
      if (waitsForResolver) await this.#unlessEnded(this.#resolver.settleAll())
    } while (this.replica.queue.length > 0)
    if (this.syncer.subscriptionError) throw this.syncer.subscriptionError
  }

  /** Resolves once no round is running. */
  #end(): Promise<void> {
    this.#hasEnded = true
    this.#ended.emit()
    this.#resolver.end()
    this.pause()
    return this.syncer.betweenRounds(async () => {})
  }

  /** A resolver that is asking the user may never answer. */
  #unlessEnded(work: Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      const stop = this.#ended.listen(() => reject(closedError()))
      work.then(resolve, reject).finally(stop)
    })
  }
}
