import type { Row } from '../../model/schema.js'
import type { Call } from '../call.js'
import type { LiveModel } from '../live.js'
import { expandRecords, parseExpansion } from './expand.js'
import { countRecords, type ListQuery, listRecords } from './read.js'

export interface PageQuery extends ListQuery {
  expand?: readonly string[]
  count?: boolean
}

/** The JSON text of a list's answer: `{items, next, total?}`. */
export async function readPage(call: Call, model: LiveModel, query: PageQuery): Promise<string> {
  const { records, next } = await listRecords(call, model, query)
  const items = await expanded(call, model, records, query.expand)
  const total = query.count ? `,"total":${await countRecords(call, model, query.where)}` : ''
  return `{"items":[${items.join()}],"next":${JSON.stringify(next)}${total}}`
}

export async function expanded(
  call: Call,
  model: LiveModel,
  records: string[],
  paths: readonly string[] | undefined,
): Promise<string[]> {
  if (!paths) return records
  const rows = records.map((json): Row => JSON.parse(json))
  await expandRecords(call, rows, parseExpansion(call, model, paths))
  return rows.map((row) => JSON.stringify(row))
}

/** `a,b` as a list. */
export function namesIn(list: string | undefined): string[] | undefined {
  return list ? list.split(',').map((name) => name.trim()) : undefined
}
