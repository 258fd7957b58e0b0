import { messageOf, OutstationError } from '../model/errors.js'
import type { PullResponse } from '../model/protocol.js'
import { Exchange } from './exchange.js'
import { hasCode, isOffline, type SessionHttp } from './http.js'
import type { Replica } from './replica.js'
import { Schedule } from './schedule.js'
import { Turns } from './signals.js'
import type { LiveSocket } from './socket.js'
import { pausedError } from './tabs/lead.js'
import type { ConnectOptions, Status } from './types.js'

export type Connection = Omit<Status, 'pending' | 'rejected'>

/** Decides when to push and pull. One round runs at a time, and another is always scheduled. */
export class Syncer {
  readonly #exchange: Exchange
  readonly #turns = new Turns()
  readonly #schedule = new Schedule(() => this.trySoon())
  /** A round that has not begun, which later callers can share. */
  #nextRound: Promise<void> | undefined
  /** Aborted while stopped. */
  #running = new AbortController()
  #withdrawWatch: (() => void) | undefined
  readonly #http: SessionHttp
  readonly #socket: LiveSocket
  readonly #replica: Replica
  readonly #report: (connection: Partial<Connection>) => void

  constructor(
    http: SessionHttp,
    socket: LiveSocket,
    replica: Replica,
    options: ConnectOptions,
    report: (connection: Partial<Connection>) => void,
  ) {
    this.#http = http
    this.#socket = socket
    this.#replica = replica
    this.#report = report
    this.#running.abort()
    this.#exchange = new Exchange(http, replica, options, (received) =>
      report({ online: true, progress: { received } }),
    )
  }

  get signal(): AbortSignal {
    return this.#running.signal
  }

  /** Why the last pull left out a model of `sync`. */
  get subscriptionError(): OutstationError | null {
    return this.#exchange.subscriptionError
  }

  start(): void {
    if (this.signal.aborted) this.#running = new AbortController()
    globalThis.addEventListener?.('online', this.trySoon)
    globalThis.addEventListener?.('offline', this.trySoon)
    this.trySoon()
  }

  stop(): void {
    this.#running.abort()
    globalThis.removeEventListener?.('online', this.trySoon)
    globalThis.removeEventListener?.('offline', this.trySoon)
    this.#schedule.cancel()
    this.#withdrawWatch?.()
  }

  /** For a new write. While the server is failing, the back-off decides instead. */
  nudge(): void {
    if (!this.#schedule.isBackingOff) this.trySoon()
  }

  /** A round that begins after this call. */
  round(): Promise<void> {
    this.#nextRound ??= this.#turns.take(() => {
      this.#nextRound = undefined
      return this.#run()
    })
    return this.#nextRound
  }

  /** For changing the replica from outside. */
  betweenRounds(task: () => Promise<void>): Promise<void> {
    return this.#turns.take(task)
  }

  /** Failures of background rounds show in the status. */
  readonly trySoon = (): void => void this.round().catch(() => {})

  async #run(page?: PullResponse): Promise<void> {
    const { signal } = this
    const exchange = this.#exchange
    const replica = this.#replica
    if (signal.aborted) throw pausedError()
    this.#schedule.cancel()
    this.#withdrawWatch?.()
    try {
      if (page) await exchange.pull(signal, page)
      else if (replica.queue.length === 0) await exchange.pull(signal)
      const lastQueued = replica.state.settled + replica.queue.length
      while (replica.state.settled < lastQueued) {
        const { settled } = replica.state
        await this.#pushThenPull(signal)
        if (replica.state.settled === settled)
          throw new OutstationError('unavailable', 'The server took no write')
      }
    } catch (cause) {
      const error =
        cause instanceof OutstationError
          ? cause
          : new OutstationError('internal', messageOf(cause), { cause })
      if (!signal.aborted) this.#fail(error)
      throw error
    }
    if (!signal.aborted) this.#succeed()
  }

  /** A push that the server refuses must not keep changes, or revocations, from coming down. */
  async #pushThenPull(signal: AbortSignal): Promise<void> {
    const { epoch } = this.#replica.state
    try {
      await this.#exchange.push(signal)
    } catch (error) {
      if (!isOffline(error)) await this.#exchange.pull(signal)
      const mayPushNow = hasCode(error, 'new_epoch') && this.#replica.state.epoch !== epoch
      if (mayPushNow) return this.#pushThenPull(signal)
      throw error
    }
    await this.#exchange.pull(signal)
  }

  #succeed(): void {
    this.#watch()
    this.#schedule.afterSuccess(this.#socket.isOpen)
    if (this.#replica.queue.length > 0) this.#schedule.set(0)
    this.#report({ online: true, lastError: this.subscriptionError, progress: null })
  }

  #watch(): void {
    const { state } = this.#replica
    const request = { ...this.#exchange.pullRequest, token: this.#http.session.token }
    this.#withdrawWatch = this.#socket.watch<PullResponse>(request, {
      onPage: (page) => {
        // If a round got in first, this page continues a cursor that the replica has left.
        const apply = (): Promise<void> =>
          this.#run(this.#replica.state === state ? page : undefined)
        this.#turns.take(apply).catch(() => {})
      },
      onLost: (mayPassSoon) => this.#schedule.afterLostSocket(mayPassSoon),
    })
  }

  #fail(error: OutstationError): void {
    // If the link has died, the socket may never be told.
    if (isOffline(error)) this.#socket.close()
    this.#schedule.afterFailure()
    // Only a new sign-in can mend an ended session, and only a new client a store that was taken.
    if (error.code === 'unauthenticated' || error.code === 'store_taken_over')
      this.#schedule.cancel()
    this.#report({ online: !isOffline(error), lastError: error, progress: null })
  }
}
