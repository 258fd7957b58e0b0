import type { Dialect, Sql } from './dialect.js'
import { type Statement, template } from './template.js'

export type Cells = unknown[]

/** One database connection. It throws `UniqueViolation`, and `unavailable` for a failed disk. */
export interface Connection {
  readonly dialect: Dialect
  /** May leave out what follows once the first cells add up to more than `maxSize` characters. */
  rows(statement: Statement, parameters: unknown[], maxSize?: number): Cells[] | Promise<Cells[]>
  run(statement: Statement, parameters: unknown[]): void | Promise<void>
  /** Where waiting is dear: `run` without it. A failure then ends the whole transaction. */
  sendAhead?(statement: Statement, parameters: unknown[]): void
  /** Rejects with the failure of a statement that was sent ahead. */
  catchUp?(): Promise<void>
}

export class UniqueViolation extends Error {
  constructor(readonly columns: readonly string[]) {
    super(`Two records have the same ${columns.join(', ')}`)
  }
}

/** For statements that run too seldom to keep. */
export async function execute(connection: Connection, statement: Sql): Promise<Cells[]> {
  const once = template<void>(connection.dialect, statement)
  return connection.rows(once, once.bind())
}

/** The rows that fit a page: at most `limit`, and none after their first cells pass `maxSize`. */
export function countFitting(rows: readonly Cells[], limit: number, maxSize: number): number {
  let count = 0
  let size = 0
  while (count < rows.length && count < limit && size <= maxSize) {
    size += ((rows[count++] as Cells)[0] as string).length
  }
  return count
}
