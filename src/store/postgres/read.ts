import { sql } from 'kysely'
import type pg from 'pg'
import { type DumpSource, NotSetUp } from '../dump.js'
import { execute } from '../sql/connection.js'
import { openDumpSource } from '../sql/dump-source.js'
import { connectAlone, type PostgresConnection } from './connection.js'
import { reasonOf } from './errors.js'
import { streamRows } from './stream-rows.js'

/** Limits that were set with requests in mind would end the work on a whole database. */
const NO_TIME_LIMITS = `set statement_timeout = 0; set idle_in_transaction_session_timeout = 0`

/** Gives `work` one commit of the database, while any number of nodes go on writing. */
export function readPostgres<Result>(
  url: string,
  work: (source: DumpSource) => Promise<Result>,
): Promise<Result> {
  return longTransaction(
    url,
    'begin isolation level repeatable read read only',
    async (connection) => {
      if (!(await hasMeta(connection))) throw new NotSetUp()
      return work(await dumpSourceOn(connection))
    },
  )
}

/** One transaction on a connection of its own. Rejects with the database's own reason. */
export async function longTransaction<Result>(
  url: string,
  begin: string,
  work: (connection: PostgresConnection) => Promise<Result>,
): Promise<Result> {
  let close: (() => void) | undefined
  try {
    const alone = await connectAlone(url)
    const { connection } = alone
    close = alone.close
    await connection.command(NO_TIME_LIMITS)
    return await connection.transaction(begin, () =>
      connection.catchUp().then(() => work(connection)),
    )
  } catch (cause) {
    throw new Error(reasonOf(cause), { cause })
  } finally {
    close?.()
  }
}

export async function hasMeta(connection: PostgresConnection): Promise<boolean> {
  const [cells] = await execute(connection, sql`select to_regclass('_meta') is not null`)
  return cells?.[0] === true
}

export function dumpSourceOn(connection: PostgresConnection): Promise<DumpSource> {
  return openDumpSource(connection, (query) => streamRows(connection.client as pg.Client, query))
}
