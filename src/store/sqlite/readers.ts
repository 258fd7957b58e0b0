import type { Cells, Connection } from '../sql/connection.js'
import type { Statement } from '../sql/template.js'
import { Overrun, SqliteConnection } from './connection.js'
import { sqliteDialect } from './dialect.js'
import { Lender } from './lender.js'
import { ThreadConnection } from './thread-connection.js'

const BEGIN: Statement = { sql: 'begin' }
const END: Statement = { sql: 'commit' }
const MOST_SNAPSHOTS = 4
const MOST_THREADS = 2
/** How long a search may keep the main thread. A page of a first sync fits into it, with room. */
const INLINE_MILLISECONDS = 50
/** What is allowed instead to a statement that has lately overrun, with whatever values. */
const SUSPECT_MILLISECONDS = 2
const SUSPICION_MILLISECONDS = 10_000

/**
 * The connections that only read. A read runs on the main thread, which is quickest for the many
 * small ones. One that takes long is broken off and run again on another thread.
 */
export class Readers implements Connection {
  readonly dialect = sqliteDialect
  private readonly inline: SqliteConnection
  private readonly snapshots: Lender<SqliteConnection>
  private readonly threads: Lender<ThreadConnection>
  private readonly lastOverrun = new WeakMap<Statement, number>()
  private readonly underWay = new Set<Promise<unknown>>()
  private viewEnd: NodeJS.Immediate | undefined

  constructor(file: string) {
    const open = (): SqliteConnection =>
      new SqliteConnection(file, { readonly: true }, (statement) => this.allowanceOf(statement))
    this.inline = open()
    this.snapshots = new Lender(MOST_SNAPSHOTS, open)
    this.threads = new Lender(MOST_THREADS, () => new ThreadConnection(file))
  }

  rows(statement: Statement, parameters: unknown[], maxSize?: number): Cells[] | Promise<Cells[]> {
    this.holdView()
    try {
      return this.inline.rows(statement, parameters, maxSize)
    } catch (error) {
      return this.onThread(error, (thread) => thread.rows(statement, parameters, maxSize))
    }
  }

  async run(statement: Statement, parameters: unknown[]): Promise<void> {
    await this.rows(statement, parameters)
  }

  /** A view of one commit cannot move between connections, so after an overrun `work` begins again. */
  snapshot<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    const inOneView = async (connection: Connection): Promise<Result> => {
      await connection.run(BEGIN, [])
      try {
        return await work(connection)
      } finally {
        await connection.run(END, [])
      }
    }
    const reading = this.snapshots
      .lend(inOneView)
      .catch((error) => this.onThread(error, inOneView))
      .finally(() => this.underWay.delete(reading))
    this.underWay.add(reading)
    return reading
  }

  /** Must be called before each commit, so that later reads see it. */
  dropView(): void {
    clearImmediate(this.viewEnd)
    this.viewEnd = undefined
    if (this.inline.database.inTransaction) this.inline.run(END)
  }

  async close(): Promise<void> {
    // A snapshot outlives a caller who has left, and would go on in a new thread, outside its view.
    await Promise.allSettled(this.underWay)
    this.dropView()
    await Promise.all(this.threads.made.map((thread) => thread.close()))
    for (const { database } of [this.inline, ...this.snapshots.made]) database.close()
  }

  /** Reads that arrive together share a view. Taking one locks a file, which costs more than a get. */
  private holdView(): void {
    if (this.viewEnd) return
    this.inline.run(BEGIN)
    this.viewEnd = setImmediate(() => this.dropView())
  }

  private onThread<Result>(
    error: unknown,
    work: (thread: ThreadConnection) => Promise<Result>,
  ): Promise<Result> {
    if (!(error instanceof Overrun)) throw error
    this.lastOverrun.set(error.statement, performance.now())
    return this.threads.lend(async (thread) => {
      const began = performance.now()
      const result = await work(thread)
      // It was other values, or a pause of the whole process, that made it look slow.
      if (performance.now() - began < INLINE_MILLISECONDS) this.lastOverrun.delete(error.statement)
      return result
    })
  }

  private allowanceOf(statement: Statement): number {
    const since = performance.now() - (this.lastOverrun.get(statement) ?? Number.NEGATIVE_INFINITY)
    return since < SUSPICION_MILLISECONDS ? SUSPECT_MILLISECONDS : INLINE_MILLISECONDS
  }
}
