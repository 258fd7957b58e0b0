import { canDigest } from '../model/digest.js'
import { fromProblem, OutstationError } from '../model/errors.js'
import { entryOf } from '../model/memo.js'
import {
  type ClientMessage,
  MUTATIONS_PER_PUSH,
  type NumberedMutation,
  PROTOCOL,
  type PullRequest,
  type PullResponse,
  type ReceiptsResponse,
  type ReconcileResponse,
  type Subscriptions,
} from '../model/protocol.js'
import { hasCode, isTimeout, type SessionHttp } from './http.js'
import type { Receipts } from './journal.js'
import { bytesOf, PUSH_BYTES } from './queue.js'
import { Repair } from './repair.js'
import type { Replica, Step } from './replica.js'
import { pausedError } from './tabs/lead.js'
import type { ConnectOptions } from './types.js'

/** The protocol's requests. Only a pull changes the replica, so a lost push answer loses nothing. */
export class Exchange {
  subscriptionError: OutstationError | null = null
  /** The pages of an unfinished pull. The next attempt goes on from them. */
  #partial: Step | undefined
  /** Set while `partial` is being filled by comparison. */
  #repair: Repair | undefined
  /** The stored state that the pull under way continues. */
  #origin: Replica['state'] | undefined
  #pushBytes = PUSH_BYTES
  readonly #http: SessionHttp
  readonly #replica: Replica
  readonly #options: ConnectOptions
  readonly #onProgress: (received: number) => void

  constructor(
    http: SessionHttp,
    replica: Replica,
    options: ConnectOptions,
    onProgress: (received: number) => void,
  ) {
    this.#http = http
    this.#replica = replica
    this.#options = options
    this.#onProgress = onProgress
  }

  get pullRequest(): PullRequest {
    return {
      ...this.#envelope,
      subscriptions: this.#options.sync as Subscriptions | undefined,
      cursor: this.#partial?.cursor ?? this.#replica.state.cursor,
      reconciles: canDigest() && this.#replica.records.confirmedCount > 0,
    }
  }

  /** Sends the head of the queue. */
  async push(signal: AbortSignal): Promise<void> {
    const { mutations, bytes } = this.#nextBatch()
    const { epoch } = this.#replica.state
    const send = (batch: NumberedMutation[]): Promise<unknown> =>
      this.#http.send('/api/sync/push', {
        body: { ...this.#envelope, epoch, mutations: batch },
        signal,
      })
    try {
      await send(mutations)
    } catch (error) {
      // A proxy may allow less than the server does, and a slow link may carry less in time.
      const isTooLarge = hasCode(error, 'too_large')
      if (mutations.length > 1 && (isTooLarge || isTimeout(error))) this.#pushBytes = bytes / 2
      if (!isTooLarge) throw error
      if (mutations.length > 1) await this.push(signal)
      else await send(mutations.map(({ number }) => ({ op: 'oversize', number })))
    }
  }

  /** Catches up, starting from a page that came over the WebSocket if there is one. */
  async pull(signal: AbortSignal, first?: PullResponse): Promise<void> {
    if (this.#origin !== this.#replica.state) this.#startAfresh()
    let page = first ?? (await this.#nextPage(signal))
    let step = this.#gather(page)
    while (page.more) {
      // The server reads the next page while this one is stored.
      const next = this.#nextPage(signal)
      next.catch(() => {})
      if (this.#canStoreEarly(step)) await requestLeft().then(() => this.#store(step, signal))
      this.#reportProgress()
      page = await next
      step = this.#gather(page)
    }
    await this.#store(step, signal)
    if (this.#replica.queue.length === 0) this.#pushBytes = PUSH_BYTES
    const [model, problem] = Object.entries(page.refused ?? {})[0] ?? []
    this.subscriptionError = problem
      ? fromProblem({ ...problem, detail: `Cannot sync ${model}: ${problem.detail}` })
      : null
  }

  async #nextPage(signal: AbortSignal): Promise<PullResponse> {
    try {
      while (this.#repair && !this.#repair.isDone) {
        await this.#repair.compareNext((comparison) =>
          this.#http.ask<ReconcileResponse>(
            'reconcile',
            { ...this.pullRequest, ...comparison },
            signal,
          ),
        )
        this.#reportProgress()
      }
    } catch (error) {
      if (!hasCode(error, 'stale')) throw error
      this.#startAfresh()
    }
    return this.#http.ask<PullResponse>('pull', this.pullRequest, signal)
  }

  /**
   * A first sync is stored page by page, so that it outlasts a restart. Once its records may show
   * a queued write, they have to wait for the step that takes that write off the queue.
   */
  #canStoreEarly({ processed }: Step): boolean {
    return this.#replica.isLoading && !this.#repair && processed <= this.#replica.state.settled
  }

  async #store(step: Step, signal: AbortSignal): Promise<void> {
    const origin = this.#origin
    const replica = this.#replica
    // Whatever fails from here on, the next attempt starts from what is stored.
    this.#startAfresh()
    const unlessOvertaken = (): Step => {
      // Another tab may lead by now, and have sent writes that this step's receipt does not count.
      if (signal.aborted) throw pausedError()
      if (replica.state === origin) return step
      throw new OutstationError('stale', 'Another tab changed the records during this sync')
    }
    this.#origin = await replica.apply(
      unlessOvertaken,
      await this.#receiptsIfNew(step.epoch, signal),
    )
  }

  /** The next pull starts from what is stored. */
  #startAfresh(): void {
    this.#partial = undefined
    this.#repair = undefined
    this.#origin = this.#replica.state
  }

  async #receiptsIfNew(epoch: Step['epoch'], signal: AbortSignal): Promise<Receipts | undefined> {
    const { state, journal } = this.#replica
    if (epoch === state.epoch || journal.clients.length === 0) return undefined
    const request = { ...this.#envelope, clients: journal.clients }
    const receipts = await this.#http.ask<ReceiptsResponse>('receipts', request, signal)
    if (receipts.epoch === epoch) return receipts.processed
    throw new OutstationError('unavailable', 'The server was restored again during this sync')
  }

  #reportProgress(): void {
    const { isLoading, records } = this.#replica
    let received = isLoading ? records.confirmedCount : 0
    for (const rows of this.#partial?.changes.values() ?? []) received += rows.size
    this.#onProgress(received)
  }

  #nextBatch(): { mutations: NumberedMutation[]; bytes: number } {
    const resolves = this.#options.onConflict !== undefined
    const mutations: NumberedMutation[] = []
    let bytes = 0
    for (const entry of this.#replica.queue.slice(0, MUTATIONS_PER_PUSH)) {
      const { client, number, createdAt, mutation } = entry
      const numbered = { ...mutation, number, createdAt, resolves }
      const size = bytesOf(numbered) + 1
      if (client !== this.#replica.client || (bytes > 0 && bytes + size > this.#pushBytes)) break
      bytes += size
      mutations.push(numbered)
    }
    return { mutations, bytes }
  }

  get #envelope(): ClientMessage {
    const { client, state, held } = this.#replica
    const { device, settled } = state
    return { protocol: PROTOCOL, client, device, settled, held, versions: this.#options.versions }
  }

  #gather(page: PullResponse): Step {
    const { reset, reconcile, epoch, cursor, more, processed, outcomes } = page
    const earlier = reset ? undefined : this.#partial
    const changes: Step['changes'] = earlier?.changes ?? new Map()
    if (reset) this.#repair = reconcile && new Repair(this.#replica.records, reconcile, changes)
    for (const { model, records, removed } of page.changes) {
      const rows = entryOf(changes, model, () => new Map())
      for (const id of removed) rows.set(id, undefined)
      for (const record of records) rows.set(record.id, record)
    }
    const manifest = reset ?? earlier?.manifest
    const replacesAll = manifest !== undefined && !this.#repair
    this.#partial = { manifest, replacesAll, changes, epoch, cursor, more, processed, outcomes }
    return this.#partial
  }
}

/** Node's `fetch` needs two turns of the event loop to send, and storing gives it none. */
async function requestLeft(): Promise<void> {
  if (typeof setImmediate !== 'function') return
  await new Promise((resolve) => setImmediate(() => setImmediate(resolve)))
}
