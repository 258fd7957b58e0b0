import { entryOf } from '../model/memo.js'
import type { Write } from '../model/protocol.js'
import type { Row } from '../model/schema.js'
import { keyOf } from './queue.js'
import type { SpaceNews } from './store.js'

/** Records by model and id. `undefined` stands for a removal. */
export type RecordChanges = Map<string, Map<string, Row | undefined>>

/** The ids of the records that may look different, by model. */
export type Touched = ReadonlyMap<string, ReadonlySet<string>>

export function touchedBy(writes: readonly Write[], changes: RecordChanges = new Map()): Touched {
  const touched = new Map([...changes].map(([model, rows]) => [model, new Set(rows.keys())]))
  for (const { model, id } of writes) entryOf(touched, model, () => new Set()).add(id)
  return touched
}

/** Stored records are under the keys that `keyOf` gives. */
export function changesIn({ values, deletedKeys }: SpaceNews<Row>): RecordChanges {
  const changes: RecordChanges = new Map()
  const rowsOf = (model: string) => entryOf(changes, model, () => new Map())
  for (const row of values) rowsOf(row._model).set(row.id, row)
  for (const key of deletedKeys) {
    const end = key.lastIndexOf('/')
    rowsOf(key.slice(0, end)).set(key.slice(end + 1), undefined)
  }
  return changes
}

/** The records in memory: what the server confirmed, with drafts on top. */
export class Records {
  readonly #confirmed = new Map<string, Map<string, Row>>()
  /** How the records with queued writes look with them. */
  readonly #drafts: RecordChanges = new Map()
  /** The keys of the records whose create is still in the queue. */
  readonly #created = new Set<string>()
  /** Of drafts, whose own `_rev` is provisional, and of confirmed records that have been replaced. */
  readonly #baseRevs = new WeakMap<Row, number>()
  readonly #familyOf: (model: string) => string[]

  constructor(familyOf: (model: string) => string[]) {
    this.#familyOf = familyOf
  }

  get(name: string, id: string): Row | undefined {
    for (const model of this.#familyOf(name)) {
      const drafts = this.#drafts.get(model)
      const row = drafts?.has(id) ? drafts.get(id) : this.getConfirmed(model, id)
      if (row) return row
    }
    return undefined
  }

  *all(name: string): Iterable<Row> {
    for (const model of this.#familyOf(name)) {
      const drafts = this.#drafts.get(model)
      for (const row of this.#confirmed.get(model)?.values() ?? []) {
        if (!drafts?.has(row.id)) yield row
      }
      for (const row of drafts?.values() ?? []) {
        if (row) yield row
      }
    }
  }

  hasDraft(name: string, id: string): boolean {
    return this.#familyOf(name).some((model) => this.#drafts.get(model)?.has(id))
  }

  get confirmedCount(): number {
    return [...this.#confirmed.values()].reduce((count, rows) => count + rows.size, 0)
  }

  confirmedModels(): string[] {
    return [...this.#confirmed.keys()]
  }

  getConfirmed(model: string, id: string): Row | undefined {
    return this.#confirmed.get(model)?.get(id)
  }

  allConfirmed(model: string): Row[] {
    return [...(this.#confirmed.get(model)?.values() ?? [])]
  }

  /** The last confirmed revision that the user had been shown in full when they saw `row`. */
  baseRev(row: Row): number {
    const known = this.#baseRevs.get(row)
    if (known !== undefined) return known
    // It may be the app's own copy. Of one that matches nothing here, no revision can be assumed.
    const current = this.get(row._model, row.id)
    if (current?._rev !== row._rev || current.updatedAt !== row.updatedAt) return 0
    return this.#baseRevs.get(current) ?? current._rev
  }

  /** `null` while the record's create is in the queue. */
  confirmedCreation(model: string, id: string): string | null | undefined {
    return this.#created.has(keyOf({ model, id })) ? null : this.get(model, id)?.createdAt
  }

  confirmAll(changes: RecordChanges): void {
    for (const [model, changed] of changes) {
      const rows = entryOf(this.#confirmed, model, () => new Map())
      for (const [id, row] of changed) {
        const earlier = rows.get(id)
        // Only a record that the app was given can come back as a base.
        if (earlier && Object.isFrozen(earlier)) this.#baseRevs.set(earlier, earlier._rev)
        if (row) rows.set(id, row)
        else rows.delete(id)
      }
    }
  }

  draft(write: Write, row: Row | undefined): void {
    const { model, id } = write
    const baseRev = write.op === 'update' ? write.base.rev : 0
    if (write.op === 'create') this.#created.add(keyOf({ model, id }))
    const drafts = entryOf(this.#drafts, model, () => new Map())
    const earlier = drafts.get(id)
    if (row) this.#baseRevs.set(row, Math.min(earlier ? this.baseRev(earlier) : baseRev, baseRev))
    drafts.set(id, row)
  }

  clearConfirmed(): void {
    this.#confirmed.clear()
  }

  clearDrafts(): void {
    this.#drafts.clear()
    this.#created.clear()
  }
}

/** The app shares records with the client, which compares against them later: neither may change one. */
export function frozen<Value>(value: Value): Value {
  if (typeof value === 'object' && value !== null && !Object.isFrozen(value)) {
    for (const member of Object.values(value)) frozen(member)
    Object.freeze(value)
  }
  return value
}
