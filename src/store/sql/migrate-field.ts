import { sql } from 'kysely'
import type { JsonObject } from '../../model/json.js'
import type { Operand } from '../../model/path.js'
import { hasKey } from '../../model/values.js'
import { type Column, familyOf, meaningOf, type Table } from '../table.js'
import { type Cells, type Connection, execute } from './connection.js'
import type { Sql } from './dialect.js'
import { columnName, itemsIndexName, itemsTableName, keyColumnName, tableName } from './names.js'
import { describe } from './stored-layout.js'
import { template } from './template.js'
import { assignments, compileUpdate } from './writes.js'

const REKEY_BATCH = 5000

/** Takes one field from what is stored to what is declared. */
export class FieldMigration {
  readonly name: string
  /** The old values would mean something else, so the column can only be replaced while empty. */
  readonly replacesColumn: boolean
  private readonly wanted: Column
  private readonly tableId: Sql
  private readonly column: Sql

  constructor(
    private readonly connection: Connection,
    private readonly table: Table,
    private readonly operand: Operand,
    private readonly stored: Column | undefined,
  ) {
    this.name = operand.name
    this.wanted = describe(operand.field)
    this.replacesColumn = stored !== undefined && meaningOf(stored) !== meaningOf(this.wanted)
    this.tableId = sql.id(tableName(table.name))
    this.column = sql.id(columnName(operand.name))
  }

  async run(): Promise<void> {
    const { wanted } = this
    if (this.stored && this.replacesColumn) await this.dropEmptyColumn(this.stored)
    const stored = this.replacesColumn ? undefined : this.stored

    if (!stored) await this.addColumn()
    else if (wanted.choices && `${wanted.choices}` !== `${stored.choices}`)
      await this.checkChoices()
    const hadKey = stored !== undefined && hasKey(stored)
    if (hasKey(wanted) && !hadKey) await this.addKey()
    if (!hasKey(wanted) && hadKey) await this.dropColumn(keyColumnName(this.name))
    if (wanted.default !== undefined && stored?.default === undefined) await this.fillDefault()
  }

  /** Fills a new column from its twin, once both exist. */
  async copyTwin(): Promise<void> {
    const { column, tableId, table } = this
    const { twin, kind } = this.wanted
    if (!twin || this.stored) return
    const source = sql.id(columnName(twin))
    if (kind === 'ref') {
      // By way of the items, since a list that was not declared may hold the ids of deleted records.
      const items = sql.id(itemsTableName(table.name, twin))
      await this.execute(sql`update ${tableId} set ${column} = (select item.value from ${items} as item
        where item.record = ${tableId}.id and item.value = ${source} ->> 0) where ${source} is not null`)
      return
    }
    // No character of an id needs escaping.
    const list = sql`cast('["' || ${source} || '"]' as ${this.connection.dialect.columnType(kind)})`
    await this.execute(sql`update ${tableId} set ${column} = ${list} where ${source} is not null`)
    await this.execute(sql`insert into ${sql.id(itemsTableName(table.name, this.name))} (value, record)
      select ${source}, id from ${tableId} where ${source} is not null`)
  }

  private execute(statement: Sql): Promise<Cells[]> {
    return execute(this.connection, statement)
  }

  private async firstValueWhere(test: Sql): Promise<unknown> {
    const { column, tableId } = this
    const [cells] = await this.execute(sql`select ${column} from ${tableId} where ${test} limit 1`)
    return cells?.[0]
  }

  /**
   * The kernel applies `onDelete` and logs what it does. These foreign keys act only on what it
   * cannot: a cycle among records being deleted, and fields that are no longer declared. They
   * are deferrable so that a restore can insert records in any order.
   */
  private async addColumn(): Promise<void> {
    const { dialect } = this.connection
    const { kind, to } = this.wanted
    const target = to && sql`references ${sql.id(tableName(to))} (id)`
    const constraint = kind === 'ref' ? sql`${target} on delete set null deferrable` : sql``
    await this.execute(
      sql`alter table ${this.tableId} add column ${this.column} ${dialect.columnType(kind)} ${constraint}`,
    )
    if (kind !== 'refs') return

    const items = sql.id(itemsTableName(this.table.name, this.name))
    const text = dialect.columnType('text')
    await this.execute(sql`create table ${items} (
      value ${text} not null ${target ? sql`${target} on delete cascade` : sql``},
      record ${text} not null references ${this.tableId} (id) on delete cascade,
      primary key (value, record)) ${dialect.tableOptions.items}`)
    const index = sql.id(itemsIndexName(this.table.name, this.name))
    await this.execute(sql`create index ${index} on ${items} (record, value)`)
  }

  private async dropColumn(name: string): Promise<void> {
    await this.execute(sql`alter table ${this.tableId} drop column ${sql.id(name)}`)
  }

  private async dropEmptyColumn(stored: Column): Promise<void> {
    if ((await this.firstValueWhere(sql`${this.column} is not null`)) !== undefined) {
      throw new Error(
        `${this.name} holds ${meaningOf(stored)} values, so it cannot become ` +
          `${meaningOf(this.wanted)}. Change it back, or declare the new field under a new name`,
      )
    }
    await this.dropColumn(columnName(this.name))
    if (hasKey(stored)) await this.dropColumn(keyColumnName(this.name))
    if (stored.kind === 'refs') {
      await this.execute(sql`drop table ${sql.id(itemsTableName(this.table.name, this.name))}`)
    }
  }

  private async checkChoices(): Promise<void> {
    const choices = sql.join(this.wanted.choices ?? [])
    const stray = await this.firstValueWhere(sql`${this.column} not in (${choices})`)
    if (stray === undefined) return
    throw new Error(
      `${this.name} holds ${JSON.stringify(stray)}, which is not among its choices. ` +
        'Keep that choice until no record has it',
    )
  }

  private async addKey(): Promise<void> {
    const { connection, column, tableId, name } = this
    const type = connection.dialect.columnType('text')
    await this.execute(
      sql`alter table ${tableId} add column ${sql.id(keyColumnName(name))} ${type}`,
    )

    const update = compileUpdate(connection.dialect, this.table, [name])
    const rewrite = template<JsonObject>(connection.dialect, update)
    let lastId = ''
    let rows: Cells[]
    do {
      rows = await this.execute(sql`select id, ${column} from ${tableId}
        where id > ${lastId} and ${column} is not null order by id limit ${sql.lit(REKEY_BATCH)}`)
      for (const [id, value] of rows as [string, string][]) {
        await connection.run(rewrite, rewrite.bind({ id, [name]: value }))
        lastId = id
      }
    } while (rows.length === REKEY_BATCH)
  }

  private async fillDefault(): Promise<void> {
    const { connection, operand, table } = this
    const { of } = this.wanted
    const hasField = of ? sql`_model in (${sql.join(familyOf(table, of))})` : sql`true`
    const fill = template<JsonObject>(
      connection.dialect,
      sql`update ${this.tableId} set ${assignments(connection.dialect, [operand])}
        where ${this.column} is null and ${hasField}`,
    )
    await connection.run(fill, fill.bind({ [operand.name]: operand.field.default ?? null }))
  }
}
