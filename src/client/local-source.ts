import { OutstationError } from '../model/errors.js'
import type { Host } from './collection.js'
import { type Contents, type Criteria, noContents, type Range, type WindowSource } from './live.js'
import { LocalQuery } from './query.js'
import { Ranking } from './ranking.js'
import { frozen } from './records.js'

/** A window's rows from the device's records. */
export class LocalSource implements WindowSource {
  readonly defaultLength = Number.POSITIVE_INFINITY
  #isFollowed = false
  /** Kept only while followed. */
  #ranking: Ranking | undefined
  readonly #host: Host
  readonly #model: string
  readonly #criteria: Criteria

  constructor(host: Host, model: string, criteria: Criteria) {
    this.#host = host
    this.#model = model
    this.#criteria = criteria
  }

  follow(onChange: () => void): () => void {
    this.#isFollowed = true
    const stop = this.#host.changed.listen((touched) => {
      if (!touched) this.#ranking = undefined
      if (!touched || !this.#ranking || this.#ranking.follow(touched)) onChange()
    })
    return () => {
      stop()
      this.#isFollowed = false
      this.#ranking = undefined
    }
  }

  read({ offset, length }: Range): Contents {
    const host = this.#host
    const model = this.#model
    try {
      const { replica } = host.account()
      const ranking = this.#ranking ?? new Ranking(new LocalQuery(replica, model, this.#criteria))
      if (this.#isFollowed) this.#ranking = ranking
      const found = ranking.window(offset, length + 1)
      const rows = frozen(found.slice(0, length))
      const loading = replica.isLoading
      return {
        rows,
        pending: rows.map(({ id }) => replica.records.hasDraft(model, id)),
        loading,
        error: loading ? host.status.lastError : null,
        hasMore: found.length > length,
      }
    } catch (error) {
      if (!(error instanceof OutstationError)) throw error
      return noContents(error)
    }
  }
}
