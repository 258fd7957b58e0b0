import { fieldError, type OutstationError } from '../../model/errors.js'
import * as LIMITS from '../../model/limits.js'
import { PROTOCOL, type WindowQuery, type WindowResponse } from '../../model/protocol.js'
import type { Account } from '../account.js'
import type { Host } from '../collection.js'
import { isOffline } from '../http.js'
import { type Contents, type Criteria, noContents, type Range, type WindowSource } from '../live.js'
import { frozen } from '../records.js'
import { Schedule } from '../schedule.js'
import { pausedError } from '../tabs/lead.js'
import { choiceFor, headersFor, type RemoteOptions } from './place.js'

/** A copy. JSON would drop a test for `undefined`, and the filter would then match too much. */
export function criteriaOf({
  where = {},
  sort = [],
}: Criteria): Pick<WindowQuery, 'where' | 'sort'> {
  const text = JSON.stringify({ where, sort }, (key, value: unknown) => {
    if (value !== undefined && !Number.isNaN(value)) return value
    throw fieldError(key, 'type', `cannot be compared with ${value}`)
  })
  return JSON.parse(text)
}

export async function fetchWindow(
  account: Account,
  window: WindowQuery,
  place: RemoteOptions,
  signal: AbortSignal,
): Promise<WindowResponse> {
  const request = { protocol: PROTOCOL, ...choiceFor(account, place), window }
  return frozen(
    await account.http.ask<WindowResponse>('window', request, signal, headersFor(place)),
  )
}

/** A window's rows from the server: fetched once, then replaced whenever the server has others. */
export class RemoteSource implements WindowSource {
  readonly defaultLength = LIMITS.defaultPageLength
  readonly maxLength = LIMITS.pageLength
  #contents = noContents(null)
  #range: Range | undefined
  /** Whose rows `contents` has. */
  #account: Account | undefined
  #onChange: (() => void) | undefined
  readonly #schedule = new Schedule(() => this.#fetch())
  /** Withdraws the request that is under way, whether a fetch or a watch. */
  #withdraw: (() => void) | undefined
  fetching: Promise<void> | undefined
  readonly #host: Host
  readonly #query: Criteria & { model: string }
  readonly #place: RemoteOptions

  constructor(host: Host, query: Criteria & { model: string }, place: RemoteOptions) {
    this.#place = place
    this.#host = host
    this.#query = query
  }

  follow(onChange: () => void): () => void {
    this.#onChange = onChange
    const stop = this.#host.linked.listen(() => this.#relink())
    return () => {
      stop()
      this.#halt()
      this.#onChange = undefined
      this.#range = undefined
      this.#contents = noContents(null)
    }
  }

  /** The rows of the last range stay until those of the next have come. */
  read(range: Range): Contents {
    if (this.#onChange && range !== this.#range) {
      this.#range = range
      this.#contents = { ...this.#contents, loading: true }
      this.#fetch()
    }
    return this.#contents
  }

  /** One user's rows are never shown to the next. */
  #relink(): void {
    if (!this.#host.identity || this.#host.account() !== this.#account) this.#show(noContents(null))
    this.#fetch()
  }

  #halt(): void {
    this.#schedule.cancel()
    this.#withdraw?.()
  }

  #fetch(): void {
    this.#halt()
    if (!this.#range) return
    const { offset, length: limit } = this.#range
    const attempt = new AbortController()
    this.#withdraw = () => attempt.abort()
    // Begun a moment later, so that a subscription which ends at once costs no request.
    const fetching = Promise.resolve().then(async () => {
      try {
        if (attempt.signal.aborted) return
        const account = this.#host.account()
        this.#account = account
        if (account.signal.aborted) throw pausedError()
        const window = { model: this.#query.model, ...criteriaOf(this.#query), offset, limit }
        const answer = await fetchWindow(account, window, this.#place, attempt.signal)
        if (!attempt.signal.aborted) this.#receive(account, window, answer)
      } catch (error) {
        if (!attempt.signal.aborted) this.#fail(error as OutstationError)
      } finally {
        if (this.fetching === fetching) this.fetching = undefined
      }
    })
    this.fetching = fetching
  }

  #receive(account: Account, window: WindowQuery, answer: WindowResponse): void {
    const { socket, http } = account
    const choice = choiceFor(account, this.#place)
    const caller = { token: http.session.token, tenant: this.#place.tenant }
    const { records, next, digest } = answer
    const request = { protocol: PROTOCOL, ...choice, ...caller, window, digest }
    this.#withdraw = socket.watch<WindowResponse>(request, {
      onPage: (page) => this.#receive(account, window, frozen(page)),
      onLost: (mayPassSoon) => this.#schedule.afterLostSocket(mayPassSoon),
    })
    this.#schedule.afterSuccess(socket.isOpen)
    this.#show({ rows: records, pending: [], loading: false, error: null, hasMore: next !== null })
  }

  /** Rows outlast an outage, but not a refusal. */
  #fail(error: OutstationError): void {
    const mayPass = error.status >= 500 || error.code === 'too_fast'
    if (isOffline(error)) this.#account?.socket.close()
    const isLinked = this.#host.identity !== null && !this.#account?.signal.aborted
    if (isLinked) this.#schedule.afterFailure()
    this.#show(mayPass ? { ...this.#contents, loading: false, error } : noContents(error))
  }

  #show(contents: Contents): void {
    this.#contents = contents
    this.#onChange?.()
  }
}
