import { sql } from 'kysely'
import { Layout } from '../layout.js'
import { execute } from '../sql/connection.js'
import { readMeta } from '../sql/format.js'
import { compileAppend, type LogEntry, netChanges } from '../sql/log.js'
import { trimLog } from '../sql/log-state.js'
import { migrate } from '../sql/migrate.js'
import { SqlSnapshot } from '../sql/snapshot.js'
import { Statements } from '../sql/statements.js'
import { outdatedIn, readLayout } from '../sql/stored-layout.js'
import { forCaller, SqlTransaction } from '../sql/transaction.js'
import type {
  CommitListener,
  MigrateOptions,
  PendingChange,
  Snapshot,
  Store,
  Transaction,
} from '../store.js'
import type { Table } from '../table.js'
import type { PostgresConnection } from './connection.js'
import { postgresDialect } from './dialect.js'
import { Outdated, reasonOf } from './errors.js'
import { CommitFeed, type FeedOptions } from './feed.js'
import { againIfInTheWay, ConnectionPool } from './pool.js'
import { lockSchema, setUpDatabase } from './set-up.js'
import { RetryingWriter } from './writer.js'

export interface PostgresOptions extends Pick<FeedOptions, 'onOutage'> {
  /** The most to open: one follows the log, and reads and writes each get half of the rest. */
  connections?: number
  /** How long module code may keep a transaction open. The time limits of sessions follow from it. */
  deadlineSeconds?: number
}

/** Connects to the database at `url`, and sets it up if it is empty. */
export async function openPostgres(
  url: string,
  options: PostgresOptions = {},
): Promise<PostgresStore> {
  const store = new PostgresStore(url, options)
  try {
    await store.start()
    return store
  } catch (cause) {
    await store.close()
    throw new Error(`Cannot open the PostgreSQL database: ${reasonOf(cause)}`, { cause })
  }
}

function writerSettings(deadlineSeconds: number): string {
  return [
    // Statements follow `begin` without waiting. Should it fail, none of them may commit by itself.
    'set default_transaction_read_only = on',
    // A serialisable scan of a whole table conflicts with every write to it, however small it is.
    'set enable_seqscan = off',
    // A long wait for a lock starts the transaction again, before it can use up a hook's time.
    `set lock_timeout = ${Math.ceil(deadlineSeconds * 500)}`,
    // Frees the locks of a node that has frozen or been cut off.
    `set idle_in_transaction_session_timeout = ${Math.ceil((deadlineSeconds + 30) * 1000)}`,
  ].join('; ')
}

/** One node's view of a database that any number of nodes share. */
export class PostgresStore extends SqlSnapshot implements Store {
  private readonly writers: ConnectionPool
  private readonly writer: RetryingWriter
  private readonly feed: CommitFeed
  /** Reads have a pool of their own, so that writers who wait for a lock do not hold them up. */
  declare protected readonly connection: ConnectionPool

  constructor(url: string, { connections = 21, deadlineSeconds = 10, onOutage }: PostgresOptions) {
    const pool = { size: Math.floor((connections - 1) / 2), silenceSeconds: deadlineSeconds + 50 }
    // A snapshot that is never ended would hold up migrations.
    const settings = `set idle_in_transaction_session_timeout = ${Math.ceil(pool.silenceSeconds * 1000)}`
    super(
      new ConnectionPool(url, { ...pool, settings }),
      new Statements(postgresDialect),
      new Layout(),
      0,
    )
    this.writers = new ConnectionPool(url, { ...pool, settings: writerSettings(deadlineSeconds) })
    this.writer = new RetryingWriter(this.writers)
    this.feed = new CommitFeed({
      url,
      statements: this.statements,
      onSettled: (position) => {
        this.settled = position
      },
      onSilence: () => {
        for (const pool of [this.connection, this.writers]) pool.dropConnections()
      },
      onOutage,
    })
  }

  get epoch(): string {
    return this.feed.epoch
  }

  async start(): Promise<void> {
    await this.connection.transaction('begin', async (connection) => {
      // Another node may be migrating.
      connection.isPatient = true
      await connection.catchUp()
      return setUpDatabase(connection)
    })
    await this.layout()
    await this.feed.start()
  }

  async layout(): Promise<Layout> {
    const layout = await readLayout(this.connection)
    if (layout.revision > this.tables.revision || this.tables.tables.length === 0)
      this.adopt(layout)
    return this.tables
  }

  async migrate(tables: readonly Table[], options: MigrateOptions = {}): Promise<void> {
    const { basis, work, actor = null } = options
    const current = await this.layout()
    const isAsPlanned = !basis || basis.revision === current.revision
    // Most starts change nothing, and need not hold up the other nodes.
    if (!work && isAsPlanned && outdatedIn(current, tables).length === 0) return

    const migrated = this.writer.run('alone', async (connection) => {
      connection.isPatient = true
      await connection.command('set local enable_seqscan = on; set local lock_timeout = 0')
      await lockSchema(connection)
      const layout = await migrate(connection, tables, basis)
      // Statements of its own, since those that are kept must fit the tables that stay if this fails.
      const transaction = new SqlTransaction(connection, new Statements(postgresDialect), layout)
      if (work) await transaction.complete(work)
      this.log(connection, netChanges(transaction.written), actor, layout)
      return layout
    })
    this.adopt(await migrated.catch((error: unknown) => Promise.reject(forCaller(error))))
    await this.feed.announce()
  }

  snapshot<Result>(work: (snapshot: Snapshot) => Promise<Result>): Promise<Result> {
    return againIfInTheWay(() =>
      this.connection.transaction('begin isolation level repeatable read read only', (connection) =>
        work(new SqlSnapshot(connection, this.statements, this.tables, this.settled)),
      ),
    )
  }

  async transaction<Result>(
    work: (transaction: Transaction) => Promise<Result>,
    actor: string | null = null,
  ): Promise<Result> {
    const { result, changes } = await this.writer
      .run('serializable', async (connection, attempt) => {
        if (attempt.after instanceof Outdated) this.adopt(await readLayout(connection))
        const layout = this.tables
        const transaction = new SqlTransaction(connection, this.statements, layout)
        const result = await transaction.complete(work).finally(() => {
          attempt.lastTarget = transaction.lastTarget
        })
        const changes = netChanges(transaction.written)
        this.log(connection, changes, actor, layout)
        return { result, changes }
      })
      .catch((error: unknown) => Promise.reject(forCaller(error)))
    if (changes.length === 0) return result

    const isUrgent = (change: PendingChange): boolean =>
      this.feed.listeners.some((listener) => listener.isUrgent?.(change))
    if (changes.some(isUrgent)) await this.feed.announce()
    else this.feed.announceSoon()
    return result
  }

  listen(listener: CommitListener): void {
    this.feed.listeners.push(listener)
  }

  trimLog(time: string): Promise<boolean> {
    return this.writer.run('read committed', (connection) =>
      trimLog(connection, time, this.settled),
    )
  }

  /** What the database keeps under `key` for all nodes. The first node to ask sets it to `offer`. */
  async agreeOn(key: string, offer: string): Promise<string> {
    await execute(
      this.connection,
      sql`insert into _meta (key, value) values (${key}, ${offer}) on conflict do nothing`,
    )
    return (await readMeta(this.connection, key)) as string
  }

  async close(): Promise<void> {
    await this.writer.idle()
    await this.writers.close()
    await this.feed.close()
    await this.connection.close()
  }

  private adopt(layout: Layout): void {
    if (layout.revision === this.tables.revision && this.tables.tables.length > 0) return
    this.tables = layout
    this.statements.clear()
  }

  /** The entries travel with the commit, so their positions are a gap only while that takes. */
  private log(
    connection: PostgresConnection,
    changes: readonly PendingChange[],
    actor: string | null,
    { revision }: Layout,
  ): void {
    const append = this.statements.get<LogEntry>('append', () => compileAppend(postgresDialect))
    const at = new Date().toISOString()
    for (const change of changes)
      connection.sendAhead(append, append.bind({ change, at, actor, revision }))
  }
}
