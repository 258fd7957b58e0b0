import Database from 'better-sqlite3'
import { entryOf } from '../../model/memo.js'
import { type Cells, type Connection, UniqueViolation } from '../sql/connection.js'
import type { Statement } from '../sql/template.js'
import { Unavailable } from '../store.js'
import { IN_TIME_FUNCTION, sqliteDialect } from './dialect.js'
import { addFunctions } from './functions.js'

/** A search was broken off, as it took longer than its connection allows. */
export class Overrun extends Error {
  constructor(readonly statement: Statement) {
    super('The search took too long')
  }
}

export class SqliteConnection implements Connection {
  readonly dialect = sqliteDialect
  readonly database: Database.Database
  private readonly prepared = new WeakMap<Statement, Database.Statement<unknown[], Cells>>()
  private running: Statement | undefined
  /** Set by the running statement's first look at the clock. */
  private deadline: number | undefined

  /** `allowanceOf` gives the milliseconds for which a statement may search. */
  constructor(
    file: string,
    options: Database.Options = {},
    allowanceOf: (statement: Statement) => number = () => Number.POSITIVE_INFINITY,
  ) {
    this.database = new Database(file, options)
    this.database.pragma('temp_store = memory')
    addFunctions(this.database)
    this.database.function(IN_TIME_FUNCTION, () => {
      const statement = this.running as Statement
      this.deadline ??= performance.now() + allowanceOf(statement)
      if (performance.now() > this.deadline) throw new Overrun(statement)
      return 1
    })
  }

  rows(statement: Statement, parameters: unknown[], maxSize?: number): Cells[] {
    this.running = statement
    this.deadline = undefined
    try {
      const prepared = this.prepare(statement)
      if (!prepared.reader) {
        prepared.run(parameters)
        return []
      }
      if (maxSize === undefined) return prepared.all(parameters)

      const rows: Cells[] = []
      let size = 0
      for (const cells of prepared.iterate(parameters)) {
        // One row past the limit shows the caller that more follow.
        rows.push(cells)
        if (size > maxSize) break
        size += (cells[0] as string).length
      }
      return rows
    } catch (error) {
      throw translate(error)
    }
  }

  run(statement: Statement, parameters: unknown[] = []): void {
    this.rows(statement, parameters)
  }

  private prepare(statement: Statement): Database.Statement<unknown[], Cells> {
    return entryOf(this.prepared, statement, () => {
      const prepared = this.database.prepare<unknown[], Cells>(statement.sql)
      return prepared.reader ? prepared.raw() : prepared
    })
  }
}

function translate(error: unknown): unknown {
  if (!(error instanceof Database.SqliteError)) return error
  if (/^SQLITE_CONSTRAINT_(UNIQUE|PRIMARYKEY)/.test(error.code)) {
    // "UNIQUE constraint failed: shop_item.tenant, shop_item.code"
    return new UniqueViolation(
      [...error.message.matchAll(/\.([\w$]+)/g)].map(([, name]) => `${name}`),
    )
  }
  if (/^SQLITE_(FULL|IOERR|BUSY|NOMEM|READONLY|CANTOPEN)/.test(error.code)) {
    const message = `The database is not available: ${error.message}`
    return new Unavailable(message, error)
  }
  return error
}
