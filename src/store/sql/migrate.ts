import { sql } from 'kysely'
import { messageOf } from '../../model/errors.js'
import { isSystemField } from '../../model/schema.js'
import { hasKey } from '../../model/values.js'
import { fieldOf } from '../find.js'
import { type Index, LABELS, RUN, storedOperands, type Table } from '../table.js'
import { type Connection, execute, UniqueViolation } from './connection.js'
import type { Sql } from './dialect.js'
import { readMeta, writeMeta } from './format.js'
import { checkStoredSizes } from './index-size.js'
import { describe, FieldMigration, type StoredField } from './migrate-field.js'
import { columnName, comparedColumnName, indexName, keyColumnName, tableName } from './names.js'

/** What a table has been given so far. It keeps fields that no loaded module declares any more. */
interface StoredTable {
  fields: Record<string, StoredField>
  indexes: readonly Index[]
}

const TABLE_KEY = 'table:'

/** Brings the database up to `tables`. The caller holds a transaction, so a refusal undoes it all. */
export async function migrate(connection: Connection, tables: readonly Table[]): Promise<void> {
  // Every table exists before the first reference to one is added.
  const stored: StoredTable[] = []
  for (const table of tables) stored.push(await openTable(connection, table))
  for (const [index, table] of tables.entries()) {
    try {
      await migrateTable(connection, table, stored[index] as StoredTable)
    } catch (cause) {
      throw new Error(`Cannot update the table of ${table.name}: ${messageOf(cause)}`, { cause })
    }
  }
}

/** Every table that the database has, with every field that it has ever been given. */
export async function storedTables(connection: Connection): Promise<Table[]> {
  const rows = await execute(
    connection,
    sql`select key, value from _meta where key like ${`${TABLE_KEY}%`}`,
  )
  return (rows as [string, string][]).map(([key, json]) =>
    toTable(key.slice(TABLE_KEY.length), JSON.parse(json)),
  )
}

function toTable(name: string, { fields, indexes }: StoredTable): Table {
  const { [LABELS.name]: _labels, [RUN.name]: _run, ...declared } = fields
  return { name, fields: declared, indexes }
}

async function openTable(connection: Connection, table: Table): Promise<StoredTable> {
  const json = await readMeta(connection, TABLE_KEY + table.name)
  if (json) return JSON.parse(json)

  const { dialect } = connection
  const columns: Sql[] = []
  const fields: StoredTable['fields'] = {}
  for (const { name, field } of storedOperands(table)) {
    const type = dialect.columnType(field.kind)
    if (isSystemField(name)) {
      columns.push(sql`${sql.id(name)} ${type} ${field.required ? sql`not null` : sql``}`)
    } else if (field.kind !== 'ref' && field.kind !== 'refs') {
      // Adding a column later costs SQLite a reading of the whole schema.
      columns.push(sql`${sql.id(columnName(name))} ${type}`)
      if (hasKey(field))
        columns.push(sql`${sql.id(keyColumnName(name))} ${dialect.columnType('text')}`)
      fields[name] = describe(field)
    }
  }
  await execute(
    connection,
    sql`create table ${sql.id(tableName(table.name))}
      (${sql.join(columns)}, primary key (id)) ${dialect.tableOptions.records}`,
  )
  return { fields, indexes: [] }
}

async function migrateTable(
  connection: Connection,
  table: Table,
  stored: StoredTable,
): Promise<void> {
  const operands = storedOperands(table)
  const migrations = operands
    .filter(({ name }) => !isSystemField(name))
    .map((operand) => new FieldMigration(connection, table, operand, stored.fields[operand.name]))

  // An index would keep a column from being dropped, so it goes first and comes back last.
  const replaced = migrations.filter((field) => field.replacesColumn).map(({ name }) => name)
  const wanted = new Map(table.indexes.map((index) => [nameOf(table, index), index]))
  const before = toTable(table.name, stored)
  const existing = stored.indexes.map((index) => nameOf(before, index))
  const kept = existing.filter((name) =>
    wanted.get(name)?.fields.every((field) => !replaced.includes(field)),
  )
  for (const name of existing) {
    if (!kept.includes(name)) await execute(connection, sql`drop index ${sql.id(name)}`)
  }

  const fields = { ...stored.fields }
  for (const migration of migrations) fields[migration.name] = await migration.run()
  for (const [name, index] of wanted) {
    if (!kept.includes(name)) await createIndex(connection, table, index)
  }

  const updated = JSON.stringify({ fields, indexes: [...wanted.values()] } satisfies StoredTable)
  if (updated !== JSON.stringify(stored))
    await writeMeta(connection, TABLE_KEY + table.name, updated)
}

function columnsOf(table: Table, index: Index): string[] {
  return index.fields.map((field) => comparedColumnName(fieldOf(table, field)))
}

function nameOf(table: Table, index: Index): string {
  return indexName(table.name, columnsOf(table, index), index)
}

async function createIndex(connection: Connection, table: Table, index: Index): Promise<void> {
  await checkStoredSizes(connection, table, index)
  const { indexOrder } = connection.dialect
  const columns = columnsOf(table, index).map((column) => sql`${sql.id(column)} ${indexOrder}`)
  try {
    await execute(
      connection,
      sql`create ${index.unique ? sql`unique` : sql``} index ${sql.id(nameOf(table, index))}
        on ${sql.id(tableName(table.name))} (${sql.join(columns)})`,
    )
  } catch (error) {
    if (!(error instanceof UniqueViolation)) throw error
    const fields = index.fields.filter((field) => field !== 'tenant').join(', ')
    throw new Error(
      `${fields} cannot become unique while records share a value. Change those first`,
    )
  }
}
