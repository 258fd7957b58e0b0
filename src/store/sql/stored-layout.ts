import { sql } from 'kysely'
import { isSystemField } from '../../model/schema.js'
import { Layout } from '../layout.js'
import { type Column, type Index, LABELS, RUN, storedOperands, type Table } from '../table.js'
import { type Connection, execute } from './connection.js'
import type { Sql } from './dialect.js'
import { writeMeta } from './format.js'

// How `_meta` describes the tables.

const TABLE_KEY = 'table:'
const REVISION_KEY = 'layout'

/** The parts of a field's declaration that its stored values depend on. */
export function describe(column: Column): Column {
  const { kind, to, hashed, choices, fold, default: fallback, of, names, twin } = column
  return { kind, to, hashed, choices, fold, default: fallback, of, names, twin }
}

export async function readLayout(connection: Connection): Promise<Layout> {
  const rows = await execute(
    connection,
    sql`select key, value from _meta where key like ${`${TABLE_KEY}%`} or key = ${REVISION_KEY}`,
  )
  const entries = new Map(rows as [string, string][])
  const revision = Number(entries.get(REVISION_KEY) ?? 0)
  entries.delete(REVISION_KEY)
  const tables = [...entries].map(([key, json]): Table => {
    const { fields, ...rest } = JSON.parse(json) as Omit<Table, 'name'>
    const { [LABELS.name]: _labels, [RUN.name]: _run, ...declared } = fields
    return { name: key.slice(TABLE_KEY.length), fields: declared, ...rest }
  })
  return new Layout(tables, revision)
}

/** The columns that a table has besides those of the system fields. */
export function columnsOf(table: Table | undefined): Record<string, Column> {
  const operands = table ? storedOperands(table).filter(({ name }) => !isSystemField(name)) : []
  return Object.fromEntries(operands.map(({ name, field }) => [name, describe(field)]))
}

/** What `stored` becomes with `wanted`. It keeps the fields and members that are no longer declared. */
function descriptionOf(wanted: Table, stored: Table | undefined): string {
  const members = { ...stored?.members, ...wanted.members }
  const indexes = new Map<string, Index>(
    wanted.indexes.map(({ fields, unique }) => [`${fields} ${unique}`, { fields, unique }]),
  )
  return JSON.stringify({
    fields: { ...columnsOf(stored), ...columnsOf(wanted) },
    indexes: [...indexes.values()],
    members: Object.keys(members).length > 0 ? members : undefined,
  })
}

/** Those of `tables` that the database does not have as they are. */
export function outdatedIn(layout: Layout, tables: readonly Table[]): Table[] {
  return tables.filter((table) => {
    const stored = layout.find(table.name)
    return !stored || descriptionOf(table, stored) !== descriptionOf(stored, stored)
  })
}

export async function writeLayout(
  connection: Connection,
  before: Layout,
  changed: readonly Table[],
): Promise<void> {
  for (const table of changed) {
    const description = descriptionOf(table, before.find(table.name))
    await writeMeta(connection, TABLE_KEY + table.name, description)
  }
  await writeMeta(connection, REVISION_KEY, String(before.revision + 1))
}

export function compileRevision(): Sql {
  return sql`coalesce((select value from _meta where key = ${sql.lit(REVISION_KEY)}), '0')`
}
