import { sql } from 'kysely'
import { messageOf } from '../../model/errors.js'
import { isSystemField } from '../../model/schema.js'
import { hasKey } from '../../model/values.js'
import { fieldOf } from '../find.js'
import { type Layout, LayoutMoved } from '../layout.js'
import { type Column, type Index, storedOperands, type Table } from '../table.js'
import { type Connection, execute, UniqueViolation } from './connection.js'
import type { Sql } from './dialect.js'
import { checkStoredSizes } from './index-size.js'
import { FieldMigration } from './migrate-field.js'
import { columnName, comparedColumnName, indexName, keyColumnName, tableName } from './names.js'
import { columnsOf, describe, outdatedIn, readLayout, writeLayout } from './stored-layout.js'

/**
 * Brings the database up to `tables`, and returns the layout that it has then. The caller holds a
 * transaction, so a refusal undoes it all.
 */
export async function migrate(
  connection: Connection,
  tables: readonly Table[],
  basis?: Layout,
): Promise<Layout> {
  const layout = await readLayout(connection)
  if (basis && basis.revision !== layout.revision) throw new LayoutMoved()
  const outdated = outdatedIn(layout, tables)
  if (outdated.length === 0) return layout

  // Every table exists before the first reference to one is added.
  const columns = new Map<Table, Record<string, Column>>()
  for (const table of outdated) {
    const stored = layout.find(table.name)
    columns.set(table, stored ? columnsOf(stored) : await createTable(connection, table))
  }
  for (const [table, existing] of columns) {
    try {
      await migrateTable(connection, table, existing, layout.find(table.name))
    } catch (cause) {
      throw new Error(`Cannot update the table of ${table.name}: ${messageOf(cause)}`, { cause })
    }
  }
  await writeLayout(connection, layout, outdated)
  return readLayout(connection)
}

/** Returns the columns that it has made. */
async function createTable(connection: Connection, table: Table): Promise<Record<string, Column>> {
  const { dialect } = connection
  const columns: Sql[] = []
  const made: Record<string, Column> = {}
  for (const { name, field } of storedOperands(table)) {
    const type = dialect.columnType(field.kind)
    if (isSystemField(name)) {
      columns.push(sql`${sql.id(name)} ${type} ${field.required ? sql`not null` : sql``}`)
    } else if (field.kind !== 'ref' && field.kind !== 'refs') {
      // Adding a column later costs SQLite a reading of the whole schema.
      columns.push(sql`${sql.id(columnName(name))} ${type}`)
      if (hasKey(field))
        columns.push(sql`${sql.id(keyColumnName(name))} ${dialect.columnType('text')}`)
      made[name] = describe(field)
    }
  }
  await execute(
    connection,
    sql`create table ${sql.id(tableName(table.name))}
      (${sql.join(columns)}, primary key (id)) ${dialect.tableOptions.records}`,
  )
  return made
}

async function migrateTable(
  connection: Connection,
  table: Table,
  columns: Record<string, Column>,
  stored: Table | undefined,
): Promise<void> {
  const migrations = storedOperands(table)
    .filter(({ name }) => !isSystemField(name))
    .map((operand) => new FieldMigration(connection, table, operand, columns[operand.name]))

  // An index would keep a column from being dropped, so it goes first and comes back last.
  const replaced = migrations.filter((field) => field.replacesColumn).map(({ name }) => name)
  const wanted = new Map(table.indexes.map((index) => [nameOf(table, index), index]))
  const existing = stored?.indexes.map((index) => nameOf(stored, index)) ?? []
  const kept = existing.filter((name) =>
    wanted.get(name)?.fields.every((field) => !replaced.includes(field)),
  )
  for (const name of existing) {
    if (!kept.includes(name)) await execute(connection, sql`drop index ${sql.id(name)}`)
  }

  for (const migration of migrations) await migration.run()
  for (const migration of migrations) await migration.copyTwin()
  for (const [name, index] of wanted) {
    if (!kept.includes(name)) await createIndex(connection, table, index)
  }
}

function indexedColumns(table: Table, index: Index): string[] {
  return index.fields.map((field) => comparedColumnName(fieldOf(table, field)))
}

function nameOf(table: Table, index: Index): string {
  return indexName(table.name, indexedColumns(table, index), index)
}

async function createIndex(connection: Connection, table: Table, index: Index): Promise<void> {
  await checkStoredSizes(connection, table, index)
  const { indexOrder } = connection.dialect
  const columns = indexedColumns(table, index).map((column) => sql`${sql.id(column)} ${indexOrder}`)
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
