import { sql } from 'kysely'
import { fieldError } from '../../model/errors.js'
import { keyIn } from '../../model/evaluate.js'
import * as LIMITS from '../../model/limits.js'
import { entryOf } from '../../model/memo.js'
import type { Operand } from '../../model/path.js'
import { isSystemField, type Row } from '../../model/schema.js'
import { fieldOf } from '../find.js'
import type { Index, Table } from '../table.js'
import { type Connection, execute } from './connection.js'
import { joined } from './dialect.js'
import { comparedColumnName, tableName } from './names.js'

// Only PostgreSQL limits the size of an index entry. Every engine holds to that limit, so that any
// database can move to any other.

function textsOf(table: Table, index: Index): Operand[] {
  return index.fields
    .filter((name) => !isSystemField(name))
    .map((name) => fieldOf(table, name))
    .filter(({ field }) => field.kind === 'text' || field.kind === 'choice')
}

const textsByIndex = new WeakMap<Table, Operand[][]>()

export function checkIndexable(table: Table, row: Row): void {
  const indexes = entryOf(textsByIndex, table, () =>
    table.indexes.map((index) => textsOf(table, index)).filter((texts) => texts.length > 0),
  )
  for (const texts of indexes) {
    const sizes = texts.map((operand) => Buffer.byteLength(String(keyIn(row, operand) ?? '')))
    if (sizes.reduce((sum, size) => sum + size) <= LIMITS.indexedBytes) continue
    const longest = texts[sizes.indexOf(Math.max(...sizes))] as Operand
    const message = `is too long for its index, which holds ${LIMITS.indexedBytes} bytes of text`
    throw fieldError(longest.name, 'max', message)
  }
}

/** Refuses a new index that some stored record would not fit. */
export async function checkStoredSizes(
  connection: Connection,
  table: Table,
  index: Index,
): Promise<void> {
  const texts = textsOf(table, index)
  if (texts.length === 0) return
  const sizes = texts.map(
    (operand) => sql`coalesce(octet_length(${sql.id(comparedColumnName(operand))}), 0)`,
  )
  const [cells] = await execute(
    connection,
    sql`select id from ${sql.id(tableName(table.name))}
      where ${joined(sizes, ' + ')} > ${sql.lit(LIMITS.indexedBytes)} limit 1`,
  )
  if (!cells) return
  throw new Error(
    `${texts.map(({ name }) => name).join(', ')} cannot be indexed while the record ${cells[0]} ` +
      `has more than ${LIMITS.indexedBytes} bytes there. Shorten it first`,
  )
}
