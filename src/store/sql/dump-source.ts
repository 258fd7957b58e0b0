import { sql } from 'kysely'
import { compareText } from '../../model/text.js'
import { type DumpEntry, type DumpSource, NotSetUp } from '../dump.js'
import type { Table } from '../table.js'
import { ConditionCompiler, Source } from './conditions.js'
import type { Cells, Connection } from './connection.js'
import type { Dialect, Sql } from './dialect.js'
import { checkFormat, readMeta } from './format.js'
import { SqlReader, wholeRecordOf } from './reader.js'
import { recordJson } from './select.js'
import { Statements } from './statements.js'
import { readLayout } from './stored-layout.js'

/** Runs a query that has no parameters, and fetches its rows no faster than they are taken. */
export type StreamRows = (query: string) => Iterable<Cells> | AsyncIterable<Cells>

/** The database must have `_meta`. The caller holds a transaction in which nothing changes. */
export async function openDumpSource(
  connection: Connection,
  streamRows: StreamRows,
): Promise<DumpSource> {
  const { dialect } = connection
  const format = await readMeta(connection, 'format')
  if (format === undefined) throw new NotSetUp()
  checkFormat(format)
  const layout = await readLayout(connection)
  const tables = layout.tables.toSorted((a, b) => compareText(a.name, b.name))
  const rowsOf = (query: Sql): ReturnType<StreamRows> => streamRows(dialect.compile(query).sql)

  async function* entries(emptied: readonly string[]): AsyncIterable<DumpEntry> {
    for (const table of tables) {
      if (emptied.includes(table.name)) continue
      for await (const [json] of rowsOf(compileAllRecords(dialect, table))) {
        yield { type: 'record', table: table.name, json: json as string }
      }
    }
    for await (const [name, value] of rowsOf(sql`select name, value from _counters`)) {
      yield { type: 'counter', name: name as string, value: value as number }
    }
  }

  return {
    tables,
    reader: new SqlReader(connection, new Statements(dialect), layout),
    readMeta: (key) => readMeta(connection, key),
    dump: (emptied) => ({ tables, entries: entries(emptied) }),
  }
}

/** In order of id, so that loading them appends to the primary key. */
function compileAllRecords(dialect: Dialect, table: Table): Sql {
  const source = new Source(table.name)
  const record = recordJson(new ConditionCompiler(dialect, []), source, wholeRecordOf(table))
  return sql`select ${record} from ${source.table} order by ${source.column('id')}`
}
