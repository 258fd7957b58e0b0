import pg from 'pg'
import type { Cells, Connection } from '../sql/connection.js'
import { MOST_KEPT } from '../sql/statements.js'
import type { Statement } from '../sql/template.js'
import { postgresDialect } from './dialect.js'
import { Conflict, Outage, translate } from './errors.js'

export function clientOptions(url: string): pg.ClientConfig {
  return {
    connectionString: url,
    fallback_application_name: 'outstation',
    connectionTimeoutMillis: 10_000,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    // Statements go out without waiting for earlier answers.
    pipeline: true,
    types: { getTypeParser },
  }
}

/** No stored integer is beyond 2^53. */
function getTypeParser(type: number): (text: string) => unknown {
  return type === pg.types.builtins.INT8 ? Number : pg.types.getTypeParser(type)
}

/** What the store relies on, whatever the server's defaults are. */
const SESSION_SETTINGS = `
  set jit = off;
  set extra_float_digits = 1;
  set tcp_keepalives_idle = 30;
  set default_transaction_isolation = 'read committed';
  select set_config('synchronous_commit', 'on', false)
    where current_setting('synchronous_commit') = 'off'`

export class PostgresConnection implements Connection {
  readonly dialect = postgresDialect
  /**
   * Why the open transaction cannot commit. Until it ends, every statement fails with this, so
   * code that catches the error cannot turn a conflict into half a result.
   */
  failure: unknown
  /** Set for work that may rightly keep silent for long, such as building an index. */
  isPatient = false
  private isBroken = false
  private unanswered = 0
  private silentSince = 0
  private lastAhead: Promise<unknown> | undefined
  private isCorked = false
  private readonly prepared = new Set<string>()

  constructor(readonly client: pg.ClientBase) {
    // Each statement hears of the failure itself. Unheard, the event would end the process.
    client.on('error', () => {
      this.isBroken = true
    })
  }

  /** A session only ever gains prepared statements, so one that has too many is replaced. */
  get isWornOut(): boolean {
    return this.isBroken || this.prepared.size > MOST_KEPT
  }

  /** For how many milliseconds the server has owed an answer. */
  get silence(): number {
    return this.unanswered === 0 || this.isPatient ? 0 : performance.now() - this.silentSince
  }

  /** Fails whatever is in progress. Not `end`, which would wait for a server that has gone silent. */
  destroy(): void {
    const { connection } = this.client as pg.Client
    connection.stream.destroy()
  }

  async setUp(settings = ''): Promise<void> {
    await this.command(`${SESSION_SETTINGS}; ${settings}`)
  }

  rows({ sql, name }: Statement, values: unknown[], maxSize?: number): Promise<Cells[]> {
    if (this.failure) return Promise.reject(this.failure)
    if (name) this.prepared.add(name)
    const answer = new Promise<Cells[]>((resolve, reject) => {
      const config: pg.QueryArrayConfig = { text: sql, name, values, rowMode: 'array' }
      const query = new pg.Query(config)
      const rows: Cells[] = []
      let size = 0
      let isFull = false
      query.on('row', (cells: Cells) => {
        if (isFull) return
        // One row past the limit shows the caller that more follow.
        rows.push(cells)
        if (maxSize === undefined) return
        isFull = size > maxSize
        size += (cells[0] as string).length
      })
      query.on('end', () => resolve(rows))
      query.on('error', (error) => reject(this.noteFailure(error)))
      this.gatherWrites()
      this.client.query(query)
    })
    return this.awaited(answer)
  }

  async run(statement: Statement, values: unknown[]): Promise<void> {
    await this.rows(statement, values)
  }

  /** Sends a statement without waiting. If it fails, the commit that follows fails with its error. */
  sendAhead(statement: Statement, values: unknown[]): void {
    this.lastAhead = this.rows(statement, values).catch((error: unknown) => this.doom(error))
  }

  /** Rejects if a statement that was sent ahead has failed. */
  async catchUp(): Promise<void> {
    await this.lastAhead
    if (this.failure) throw this.failure
  }

  /** Runs statements that have no parameters. */
  async command(text: string): Promise<pg.QueryResult> {
    try {
      this.gatherWrites()
      return await this.awaited(this.client.query(text))
    } catch (error) {
      throw this.noteFailure(error)
    }
  }

  /**
   * Runs `work` between `begin`, which may go on to take locks, and a commit. Its first statements
   * travel with `begin`. Work that writes must first `catchUp`, unless its session is read-only by default.
   */
  async transaction<Result>(begin: string, work: () => Promise<Result>): Promise<Result> {
    try {
      this.lastAhead = this.command(begin).catch((error: unknown) => this.doom(error))
      const result = await work()
      if (this.failure) throw this.failure
      const { command } = await this.command('commit')
      // PostgreSQL answers the commit of a failed transaction with a rollback, and no error.
      if (command !== 'COMMIT') throw new Error('The transaction went on after a statement failed')
      return result
    } catch (error) {
      const cause = this.failure ?? error
      if (!this.isBroken) await this.command('rollback').catch(() => {})
      throw cause
    } finally {
      this.failure = undefined
    }
  }

  private doom(error: unknown): void {
    this.failure ??= error
  }

  /** Statements that are issued without waiting leave in one write, the dearest part of each. */
  private gatherWrites(): void {
    if (this.isCorked) return
    const { stream } = (this.client as pg.Client).connection
    this.isCorked = true
    stream.cork()
    process.nextTick(() => {
      this.isCorked = false
      stream.uncork()
    })
  }

  private async awaited<Answer>(answer: Promise<Answer>): Promise<Answer> {
    if (this.unanswered++ === 0) this.silentSince = performance.now()
    try {
      return await answer
    } finally {
      this.unanswered--
      this.silentSince = performance.now()
    }
  }

  private noteFailure(error: unknown): unknown {
    const translated = translate(error)
    if (translated instanceof Outage) this.isBroken = true
    if (translated instanceof Outage || translated instanceof Conflict) this.failure ??= translated
    return this.failure ?? translated
  }
}

/** A connection outside any pool. `close` never rejects. */
export async function connectAlone(
  url: string,
): Promise<{ connection: PostgresConnection; close(): void }> {
  const client = new pg.Client(clientOptions(url))
  const connection = new PostgresConnection(client)
  const close = (): void => connection.destroy()
  try {
    await client.connect()
    await connection.setUp()
  } catch (error) {
    close()
    throw error instanceof Outage ? error : new Outage(error)
  }
  return { connection, close }
}
