import * as LIMITS from '../../model/limits.js'
import type { Layout } from '../layout.js'
import type { Change, ChangeQuery, Snapshot } from '../store.js'
import { type Connection, countFitting } from './connection.js'
import { compileChanges, readChange } from './log.js'
import { compileHead, compileTrimmed } from './log-state.js'
import { SqlReader } from './reader.js'
import type { Statements } from './statements.js'

/** The reads of any SQL engine, with those of the log. */
export class SqlSnapshot extends SqlReader implements Snapshot {
  /** `settled` is a head from before the connection's view was taken. */
  constructor(
    connection: Connection,
    statements: Statements,
    tables: Layout,
    protected settled: number,
  ) {
    super(connection, statements, tables)
  }

  async head(): Promise<number> {
    const [cells] = await this.rows(this.statements.get('head', compileHead), this.settled)
    return Number(cells?.[0])
  }

  async trimmed(): Promise<number> {
    const [cells] = await this.rows(this.statements.get('trimmed', compileTrimmed), undefined)
    return Number(cells?.[0])
  }

  async changes(query: ChangeQuery): Promise<{ changes: Change[]; more: boolean }> {
    const shape = query.models ? 'some changes' : 'all changes'
    const statement = this.statements.get<ChangeQuery>(shape, () =>
      compileChanges(this.connection.dialect, query),
    )
    const rows = await this.rows(statement, query, LIMITS.pageSize)
    const count = countFitting(rows, query.limit, LIMITS.pageSize)
    return { changes: rows.slice(0, count).map(readChange), more: rows.length > count }
  }
}
