import { type Condition, NEVER } from '../model/condition.js'
import { matches, type RecordLookup } from '../model/evaluate.js'
import { parseFilter } from '../model/filter.js'
import type { ModelLookup, Row } from '../model/schema.js'
import { type Position, parseSort, positionOf, type SortKey, sortRows } from '../model/sort.js'
import type { Replica } from './replica.js'

/** A filter and a sort over the device's records, with the meaning that they have on the server. */
export class LocalQuery {
  /** The models that it reaches through references. */
  readonly followedModels = new Set<string>()
  /** Its own model, and those that extend it. */
  readonly models: string[]
  readonly sort: SortKey[]
  readonly #where: Condition
  readonly #follow: RecordLookup
  readonly #replica: Replica

  constructor(
    replica: Replica,
    readonly model: string,
    { where, sort }: { where?: unknown; sort?: unknown },
  ) {
    this.#replica = replica
    this.models = replica.familyOf(model)
    const spec = replica.model(model)
    const lookup: ModelLookup = (name) => {
      for (const member of replica.familyOf(name)) this.followedModels.add(member)
      return replica.findModel(name)
    }
    this.#where = parseFilter(spec, where, { lookup })
    this.sort = parseSort(spec, sort, lookup)
    this.#follow = (name, id) => replica.records.get(name, id)
  }

  /** In no particular order. */
  matching(): Row[] {
    const where = this.#where
    if (where === NEVER) return []
    if (where.type === 'compare' && where.operand.name === 'id' && where.comparison === '=') {
      const row = this.match(String(where.value))
      return row ? [row] : []
    }
    const rows: Row[] = []
    for (const row of this.#replica.records.all(this.model)) {
      if (matches(this.#where, row, this.#follow)) rows.push(row)
    }
    return rows
  }

  /** The record with this id, if it matches. */
  match(id: string): Row | undefined {
    const row = this.#replica.records.get(this.model, id)
    return row && matches(this.#where, row, this.#follow) ? row : undefined
  }

  positionOf(row: Row): Position {
    return positionOf(row, this.sort, this.#follow)
  }

  window(offset: number, limit: number): Row[] {
    return sortRows(this.matching(), this.sort, this.#follow, offset + limit).slice(offset)
  }
}
