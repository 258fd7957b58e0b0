import { type Condition, ID } from '../model/condition.js'
import { parseFilter } from '../model/filter.js'
import type { JsonObject } from '../model/json.js'
import * as LIMITS from '../model/limits.js'
import type { Operand } from '../model/path.js'
import type { Row } from '../model/schema.js'
import { BY_ID, type Position } from '../model/sort.js'
import type { Page, Reader, Selection } from './store.js'
import { storedOperands, type Table } from './table.js'

/** The JSON of every record that a selection matches, in order of id, however many pages it takes. */
export async function selectAll(
  reader: Reader,
  selection: Omit<Selection, 'sort' | 'limit'>,
  most = Number.POSITIVE_INFINITY,
): Promise<string[]> {
  const records: string[] = []
  let after: Position | undefined
  do {
    const limit = Math.min(LIMITS.pageLength, most - records.length)
    const page: Page = await reader.select({ ...selection, sort: [BY_ID], limit, after })
    records.push(...page.records)
    after = page.more ? page.last : undefined
  } while (after && records.length < most)
  return records
}

/** Whole stored records with no access check: for the server's own bookkeeping. */
export async function findRows(
  reader: Reader,
  table: Pick<Table, 'name'>,
  where: Condition,
): Promise<Row[]> {
  const records = await selectAll(reader, { model: table.name, where })
  return records.map((json) => JSON.parse(json))
}

const ONLY_ID = [{ operand: ID }]

export async function findIds(
  reader: Reader,
  table: Table,
  where: Condition,
  most?: number,
): Promise<string[]> {
  const records = await selectAll(reader, { model: table.name, where, shown: ONLY_ID }, most)
  return records.map((json) => JSON.parse(json).id)
}

/** The table's own field, ready for use in a condition. */
export function fieldOf(table: Table, name: string): Operand {
  const operand = storedOperands(table).find((stored) => stored.name === name)
  if (!operand) throw new Error(`${table.name} has no field ${name}`)
  return operand
}

/** Like `findRows`, for a filter that the server wrote itself. */
export function findWhere(reader: Reader, table: Table, filter: JsonObject): Promise<Row[]> {
  return findRows(reader, table, parseFilter(table, filter))
}
