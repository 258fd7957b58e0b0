import { type Json, own, valueAt } from '../../../model/json.js'
import { type Row, referencedIds } from '../../../model/schema.js'
import type { Call } from '../../call.js'
import { getRecords } from '../../records/read.js'
import type { Column } from './columns.js'

/** For each record, a value for every column, whichever of them the record has. */
export async function valuesOf(
  call: Call,
  records: readonly Row[],
  columns: readonly Column[],
): Promise<Json[][]> {
  const readers: ((record: Row) => Json)[] = []
  for (const column of columns) readers.push(await readerOf(call, records, column))
  return records.map((record) => readers.map((read) => read(record)))
}

async function readerOf(
  call: Call,
  records: readonly Row[],
  { name, part, referenced }: Column,
): Promise<(record: Row) => Json> {
  if (part === undefined) return (record) => own(record, name) ?? null
  if (!referenced) return (record) => valueAt(record, [name, part])

  const ids = new Set(records.flatMap((record) => referencedIds(own(record, name))))
  const found = await getRecords(call, referenced, [...ids], [part])
  // As in an expansion, a record that the caller cannot read gives no value.
  return (record) => {
    const held = own(record, name)
    const values = referencedIds(held).map((id) => valueAt(found.get(id), [part]))
    return Array.isArray(held) ? values.filter((value) => value !== null) : (values[0] ?? null)
  }
}
