import { fieldError, type OutstationError } from '../model/errors.js'
import { jsonEqual } from '../model/json.js'
import { parseCount, parseQueryKeys } from '../model/query.js'
import type { Row } from '../model/schema.js'
import { Signal } from './signals.js'
import type { LiveQuery, LiveState } from './types.js'

export interface Range {
  offset: number
  length: number
}

export interface Contents extends Omit<LiveState, 'hasPrev'> {
  rows: readonly Row[]
  /** Whether each row has a queued write. */
  pending: readonly boolean[]
}

export interface Criteria {
  where?: unknown
  sort?: unknown
}

/** Where a window gets its rows from. */
export interface WindowSource {
  /** The length of a window whose query has no `limit`. */
  readonly defaultLength: number
  readonly maxLength?: number
  /** Calls `onChange` whenever the contents may have changed. Returns unsubscribe. */
  follow(onChange: () => void): () => void
  /** What is known now. A source that has to fetch the range begins to, while it is followed. */
  read(range: Range): Contents
  /** Set while the range that was last read is being fetched. */
  readonly fetching?: Promise<void>
}

export function noContents(error: OutstationError | null): Contents {
  return { rows: [], pending: [], loading: error === null, error, hasMore: false }
}

/** Follows changes only while it has subscribers, so dropping one leaks nothing. */
export class LiveWindow implements LiveQuery<Row> {
  readonly #source: WindowSource
  readonly #pageLength: number
  #range: Range
  readonly #updated = new Signal<readonly Row[]>()
  #stopFollowing: (() => void) | undefined
  /** Set only while following. */
  #shown: (Contents & LiveState) | undefined

  constructor(query: unknown, sourceFor: (criteria: Criteria) => WindowSource) {
    const { limit, offset, ...criteria } = parseQueryKeys(query)
    this.#source = sourceFor(criteria)
    const { defaultLength, maxLength } = this.#source
    this.#pageLength = parseCount(limit, 'limit', { min: 1, max: maxLength }) ?? defaultLength
    this.#range = { offset: parseCount(offset, 'offset') ?? 0, length: this.#pageLength }
  }

  get state(): LiveState {
    return stateOf(this.#shown ?? this.#read())
  }

  subscribe(listener: (rows: readonly Row[]) => void): () => void {
    this.#stopFollowing ??= this.#source.follow(() => this.#refresh())
    this.#shown ??= this.#read()
    const stopListening = this.#updated.listen(listener)
    listener(this.#shown.rows)
    return () => {
      stopListening()
      if (this.#updated.isHeard) return
      this.#stopFollowing?.()
      this.#stopFollowing = undefined
      this.#shown = undefined
    }
  }

  async more(): Promise<void> {
    while (this.#source.fetching) await this.#source.fetching
    const { offset, length } = this.#range
    if (!this.state.hasMore) return
    const { maxLength = Number.POSITIVE_INFINITY } = this.#source
    if (length === maxLength) {
      throw fieldError(
        'limit',
        'too_large',
        `is at its most, ${maxLength}; use next()`,
        'too_large',
      )
    }
    await this.#moveTo({ offset, length: Math.min(length + this.#pageLength, maxLength) })
  }

  async next(): Promise<void> {
    while (this.#source.fetching) await this.#source.fetching
    const { rows, hasMore } = this.#shown ?? this.#read()
    if (hasMore)
      await this.#moveTo({ offset: this.#range.offset + rows.length, length: this.#pageLength })
  }

  async prev(): Promise<void> {
    const { offset } = this.#range
    const length = this.#pageLength
    if (offset > 0) await this.#moveTo({ offset: Math.max(offset - length, 0), length })
  }

  async #moveTo(range: Range): Promise<void> {
    this.#range = range
    this.#refresh()
    await this.#source.fetching
  }

  #refresh(): void {
    const before = this.#shown
    if (!before) return
    const after = this.#read()
    if (isSame(before, after)) return
    this.#shown = after
    this.#updated.emit(after.rows)
  }

  #read(): Contents & LiveState {
    return { ...this.#source.read(this.#range), hasPrev: this.#range.offset > 0 }
  }
}

function stateOf({ loading, error, hasMore, hasPrev }: LiveState): LiveState {
  return { loading, error, hasMore, hasPrev }
}

function isSame(a: Contents & LiveState, b: Contents & LiveState): boolean {
  const summary = (shown: typeof a): string =>
    JSON.stringify({ ...stateOf(shown), pending: shown.pending, error: shown.error?.message })
  return summary(a) === summary(b) && jsonEqual(a.rows as Row[], b.rows as Row[])
}
