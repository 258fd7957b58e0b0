import { digestOf } from '../model/digest.js'
import { entryOf } from '../model/memo.js'
import type { IdRange, ReconcileRequest, ReconcileResponse } from '../model/protocol.js'
import type { Row } from '../model/schema.js'
import type { RecordChanges, Records } from './records.js'

/** A difference costs a range of records, and agreement costs a digest for each range. */
const RECORDS_PER_RANGE = 50
const RANGES_PER_REQUEST = 32

export type Comparison = Pick<ReconcileRequest, 'model' | 'after' | 'ranges'>

/**
 * Finds out how the confirmed records differ from the server's, model by model and in order of id.
 * They must stay as they are until it is done. A failed request can be made again.
 */
export class Repair {
  readonly #models: string[]
  /** The first model's records that are still to be compared. */
  #rest: Row[] | undefined
  #after: string | null = null
  readonly #records: Records
  readonly #changes: RecordChanges

  /** Collects the differences in `changes`. What is not of one of `models` is removed. */
  constructor(records: Records, models: readonly string[], changes: RecordChanges) {
    this.#records = records
    this.#changes = changes
    this.#models = [...models]
    for (const model of records.confirmedModels()) {
      if (!models.includes(model)) this.#remove(model, records.allConfirmed(model))
    }
  }

  get isDone(): boolean {
    return this.#models.length === 0
  }

  async compareNext(ask: (comparison: Comparison) => Promise<ReconcileResponse>): Promise<void> {
    const model = this.#models[0] as string
    this.#rest ??= this.#records.allConfirmed(model).sort((a, b) => (a.id < b.id ? -1 : 1))
    const held = this.#rest.slice(0, RECORDS_PER_RANGE * RANGES_PER_REQUEST)
    const ranges = await rangesOf(held, held.length === this.#rest.length)
    const { same, records, through } = await ask({ model, after: this.#after, ranges })

    const covered = held.filter(({ id }) => through === null || id <= through)
    const differing = covered.filter(
      (_, index) => !same.includes(Math.floor(index / RECORDS_PER_RANGE)),
    )
    this.#remove(model, differing)
    for (const record of records) this.#changesOf(model).set(record.id, record)

    this.#after = through
    this.#rest = through === null ? undefined : this.#rest.slice(covered.length)
    if (through === null) this.#models.shift()
  }

  #remove(model: string, rows: readonly Row[]): void {
    for (const { id } of rows) this.#changesOf(model).set(id, undefined)
  }

  #changesOf(model: string): Map<string, Row | undefined> {
    return entryOf(this.#changes, model, () => new Map())
  }
}

/** Where `rows` are a model's last, an empty range follows them, which has no end. */
async function rangesOf(rows: readonly Row[], areLast: boolean): Promise<IdRange[]> {
  const ranges: IdRange[] = []
  for (let start = 0; start < rows.length; start += RECORDS_PER_RANGE) {
    const inRange = rows.slice(start, start + RECORDS_PER_RANGE)
    ranges.push({ last: (inRange.at(-1) as Row).id, digest: await digestOf(inRange) })
  }
  if (areLast) ranges.push({ last: null, digest: await digestOf([]) })
  return ranges
}
