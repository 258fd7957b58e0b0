import { ID } from './condition.js'
import { fieldError } from './errors.js'
import { keyIn, type RecordLookup } from './evaluate.js'
import type { Scalar } from './json.js'
import * as LIMITS from './limits.js'
import { isCompound, type Path, parsePath } from './path.js'
import type { ModelLookup, ModelSpec, Row } from './schema.js'
import { compareKeys } from './values.js'

export interface SortKey extends Path {
  descending: boolean
}

/** A record's place in an order: one comparison key for each sort key. */
export type Position = readonly (Scalar | null)[]

export const BY_ID: SortKey = { hops: [], operand: ID, descending: false }

/** Reads `['-visits', 'title']`. The result always ends with `id`, so no two records tie. */
export function parseSort(model: ModelSpec, sort: unknown = [], lookup?: ModelLookup): SortKey[] {
  if (!Array.isArray(sort) || !sort.every((entry) => typeof entry === 'string')) {
    throw fieldError('sort', 'type', 'must be a list of field names')
  }
  if (sort.length > LIMITS.sortKeys) {
    throw fieldError('sort', 'too_large', `has more than ${LIMITS.sortKeys} keys`)
  }
  const keys = sort.map((entry) => parseSortKey(model, entry, lookup))
  const idIndex = keys.findIndex((key) => key.hops.length === 0 && key.operand.name === 'id')
  return idIndex === -1 ? [...keys, BY_ID] : keys.slice(0, idIndex + 1)
}

function parseSortKey(model: ModelSpec, entry: string, lookup?: ModelLookup): SortKey {
  const descending = entry.startsWith('-')
  const name = descending ? entry.slice(1) : entry
  if (name === '') throw fieldError('sort', 'path', 'has an empty field name')
  const { hops, operand } = parsePath(model, name, lookup)
  const isList = [...hops, operand].some(({ field }) => field.kind === 'refs')
  if (isList || isCompound(operand)) {
    throw fieldError(name, 'type', 'has no order to sort by')
  }
  return { hops, operand, descending }
}

export function positionOf(row: Row, sort: readonly SortKey[], lookup?: RecordLookup): Position {
  return sort.map(({ hops, operand }) => {
    let target: Row | undefined = row
    for (const hop of hops) {
      const id: unknown = target?.[hop.name]
      target = typeof id === 'string' ? lookup?.(hop.model, id) : undefined
    }
    return target ? keyIn(target, operand) : null
  })
}

export function comparePositions(a: Position, b: Position, sort: readonly SortKey[]): number {
  for (let index = 0; index < sort.length; index++) {
    const order = compareKeys(a[index] ?? null, b[index] ?? null)
    if (order !== 0) return sort[index]?.descending ? -order : order
  }
  return 0
}

/** The first `limit` rows in order. A short page of many rows costs one pass, not a full sort. */
export function sortRows(
  rows: Iterable<Row>,
  sort: readonly SortKey[],
  lookup?: RecordLookup,
  limit = Number.POSITIVE_INFINITY,
): Row[] {
  const kept: { row: Row; position: Position }[] = []
  let cutoff: Position | undefined
  const keepBest = (): void => {
    kept.sort((a, b) => comparePositions(a.position, b.position, sort))
    kept.length = Math.min(kept.length, limit)
    cutoff = kept.at(-1)?.position
  }
  for (const row of rows) {
    const position = positionOf(row, sort, lookup)
    if (cutoff && comparePositions(position, cutoff, sort) > 0) continue
    if (kept.push({ row, position }) > 2 * limit) keepBest()
  }
  keepBest()
  return kept.map(({ row }) => row)
}
