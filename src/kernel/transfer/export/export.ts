import { setImmediate } from 'node:timers/promises'
import * as LIMITS from '../../../model/limits.js'
import type { Row } from '../../../model/schema.js'
import type { Call } from '../../call.js'
import { familyOf, type LiveModel } from '../../live.js'
import { countRecords, listRecords, listUnaudited } from '../../records/read.js'
import type { TableCell } from '../formats/cells.js'
import { writeCsv } from '../formats/write-csv.js'
import { writeJson, writeJsonLines } from '../formats/write-json.js'
import { writeXlsx } from '../formats/xlsx/write.js'
import type { Format } from '../options.js'
import { toCell } from '../values/to-cell.js'
import { type Column, checkWidth, columnOf, declaredPaths } from './columns.js'
import { valuesOf } from './values.js'

export interface ExportQuery {
  format: Format
  where?: unknown
  sort?: unknown
  /** The columns, in order. Omitted: all that the caller can read. */
  fields?: readonly string[]
}

export interface Exported {
  /** How many records there were at the start. */
  count: number
  content: AsyncIterable<string | Buffer>
}

/**
 * Reads a page at a time as the content is taken, so that a slow client holds nothing open. Each is
 * an ordinary list, under the rights that `callNow` gives then. A bad query rejects before any content.
 */
export async function exportRecords(
  callNow: () => Promise<Call>,
  model: LiveModel,
  { format, where, sort, fields }: ExportQuery,
): Promise<Exported> {
  const call = await callNow()
  await listRecords(call, model, { where, sort, limit: 0 })
  const count = await countRecords(call, model, where)
  const pages = (list = listRecords) =>
    pagesOf(callNow, (now, after) =>
      list(now, model, { where, sort, after, limit: LIMITS.pageLength }),
    )
  const columnsOf = (paths: Set<string>): Column[] => {
    checkWidth(paths.size)
    return [...paths].map((path) => columnOf(call, model, path))
  }

  if (format === 'json' || format === 'jsonl') {
    const batches = asJson(pages(), fields && columnsOf(new Set(fields)))
    return { count, content: format === 'json' ? writeJson(batches) : writeJsonLines(batches) }
  }
  const paths = fields ? new Set(fields) : declaredPaths(call, model)
  const isDynamic = familyOf(model).some(({ dynamic }) => dynamic)
  if (isDynamic && !fields) await addProperties(paths, pages(listUnaudited))
  const table = asTable(pages(), columnsOf(paths))
  const sheet = model.name.slice(model.name.indexOf('/') + 1)
  return { count, content: format === 'csv' ? writeCsv(table) : writeXlsx(sheet, table) }
}

interface Page {
  call: Call
  records: string[]
}

async function* pagesOf(
  callNow: () => Promise<Call>,
  list: (call: Call, after: string | undefined) => ReturnType<typeof listRecords>,
): AsyncGenerator<Page> {
  let after: string | undefined
  do {
    // SQLite never makes us wait, so other requests get their turn only if we give it.
    await setImmediate()
    const call = await callNow()
    const { records, next } = await list(call, after)
    yield { call, records }
    after = next ?? undefined
  } while (after)
}

/** A header comes first, so the names of dynamic properties take a pass of their own. */
async function addProperties(paths: Set<string>, pages: AsyncIterable<Page>): Promise<void> {
  for await (const { records } of pages) {
    for (const record of parsed(records)) for (const name in record) paths.add(name)
    checkWidth(paths.size)
  }
}

function parsed(records: readonly string[]): Row[] {
  return records.map((json) => JSON.parse(json))
}

async function* asJson(pages: AsyncIterable<Page>, columns?: Column[]): AsyncGenerator<string[]> {
  for await (const { call, records } of pages) {
    if (!columns) {
      yield records
      continue
    }
    const rows = await valuesOf(call, parsed(records), columns)
    yield rows.map((values) =>
      JSON.stringify(Object.fromEntries(columns.map(({ path }, index) => [path, values[index]]))),
    )
  }
}

async function* asTable(
  pages: AsyncIterable<Page>,
  columns: Column[],
): AsyncGenerator<TableCell[][]> {
  yield [columns.map(({ path }) => path)]
  for await (const page of pages) {
    const records = parsed(page.records)
    const rows = await valuesOf(page.call, records, columns)
    yield rows.map((values, row) => {
      const { _model } = records[row] as Row
      return values.map((value, index) =>
        toCell(value, columns[index]?.kinds.get(_model) ?? 'json'),
      )
    })
  }
}
