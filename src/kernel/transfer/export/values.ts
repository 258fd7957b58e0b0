import { type Json, own, valueAt } from '../../../model/json.js'
import { type Row, referencedIds } from '../../../model/schema.js'
import type { Call } from '../../call.js'
import { getRecords } from '../../records/read.js'
import { tooLarge } from '../errors.js'
import { TRANSFER_LIMITS } from '../limits.js'
import type { Column } from './columns.js'

/** Few, since each may be megabytes before its size is known. */
const REFERENCES_AT_ONCE = 50

type Reader = (record: Row) => Json

/** For each record, a value for every column, whichever of them the record has. */
export async function valuesOf(
  call: Call,
  records: readonly Row[],
  columns: readonly Column[],
): Promise<Json[][]> {
  const left = { size: TRANSFER_LIMITS.referencedSize }
  const readers: Reader[] = []
  for (const column of columns) readers.push(await readerOf(call, records, column, left))
  return records.map((record) => readers.map((read) => read(record)))
}

async function readerOf(
  call: Call,
  records: readonly Row[],
  { path, name, part, referenced }: Column,
  left: { size: number },
): Promise<Reader> {
  if (part === undefined) return (record) => own(record, name) ?? null
  if (!referenced) return (record) => valueAt(record, [name, part])

  const uses = new Map<string, number>()
  for (const record of records) {
    for (const id of referencedIds(own(record, name))) uses.set(id, (uses.get(id) ?? 0) + 1)
  }
  const ids = [...uses.keys()]
  const found = new Map<string, Json>()
  for (let start = 0; start < ids.length; start += REFERENCES_AT_ONCE) {
    const some = ids.slice(start, start + REFERENCES_AT_ONCE)
    for (const [id, record] of await getRecords(call, referenced, some, [part])) {
      const value = own(record, part) ?? null
      found.set(id, value)
      left.size -= JSON.stringify(value).length * (uses.get(id) ?? 0)
    }
    if (left.size < 0) throw tooLarge(`The column ${path} brings in too much. Leave it out`)
  }

  // As in an expansion, a record that the caller cannot read gives no value.
  return (record) => {
    const held = own(record, name)
    const values = referencedIds(held).map((id) => found.get(id) ?? null)
    return Array.isArray(held) ? values.filter((value) => value !== null) : (values[0] ?? null)
  }
}
