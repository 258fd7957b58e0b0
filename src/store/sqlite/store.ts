import { messageOf } from '../../model/errors.js'
import type { Layout } from '../layout.js'
import { openFormat } from '../sql/format.js'
import { compileAppend, type LogEntry, netChanges } from '../sql/log.js'
import { type LogState, readLogState, trimLog } from '../sql/log-state.js'
import { migrate } from '../sql/migrate.js'
import { SqlSnapshot } from '../sql/snapshot.js'
import { Statements } from '../sql/statements.js'
import { readLayout } from '../sql/stored-layout.js'
import { SqlTransaction } from '../sql/transaction.js'
import type {
  Change,
  CommitListener,
  MigrateOptions,
  Snapshot,
  Store,
  Transaction,
} from '../store.js'
import type { Table } from '../table.js'
import { SqliteConnection } from './connection.js'
import { sqliteDialect } from './dialect.js'
import { lockDatabase } from './lock.js'
import { Readers } from './readers.js'
import { refuseHalfSwapped } from './swap.js'
import { GroupWriter } from './writer.js'

/** Opens or creates the database in `file`, whose folder must exist. */
export async function openSqlite(file: string): Promise<Store> {
  let unlock: (() => void) | undefined
  let writing: SqliteConnection | undefined
  try {
    unlock = lockDatabase(file)
    refuseHalfSwapped(file)
    writing = new SqliteConnection(file)
    writing.database.pragma('journal_mode = wal')
    writing.database.pragma('synchronous = full')
    writing.database.pragma('foreign_keys = on')
    writing.database.exec('begin immediate')
    await openFormat(writing)
    const log = await readLogState(writing)
    const layout = await readLayout(writing)
    writing.database.exec('commit')
    return new SqliteStore(writing, layout, log, unlock)
  } catch (cause) {
    writing?.database.close()
    unlock?.()
    throw new Error(`Cannot open ${file}: ${messageOf(cause)}`, { cause })
  }
}

/** One connection writes. The others only read, so they never see an unfinished transaction. */
class SqliteStore extends SqlSnapshot implements Store {
  readonly epoch: string
  private readonly writer: GroupWriter
  private readonly listeners: CommitListener[] = []
  /** The changes of the group that is being written. */
  private uncommitted: Change[] = []
  /** The layout that the group has made, which only writers may know of until it commits. */
  private uncommittedLayout: Layout | undefined
  declare protected readonly connection: Readers

  constructor(
    private readonly writing: SqliteConnection,
    layout: Layout,
    { epoch, last }: LogState,
    private readonly unlock: () => void,
  ) {
    super(new Readers(writing.database.name), new Statements(sqliteDialect), layout, last)
    this.epoch = epoch
    this.writer = new GroupWriter(writing, {
      beforeCommit: () => this.connection.dropView(),
      onEnd: (committed) => this.endGroup(committed),
    })
  }

  async layout(): Promise<Layout> {
    return this.tables
  }

  migrate(tables: readonly Table[], { basis, work, actor }: MigrateOptions = {}): Promise<void> {
    return this.writer.enqueue(async () => {
      const layout = await migrate(this.writing, tables, basis)
      this.statements.clear()
      try {
        if (work) await this.run(layout, work, actor ?? null)
      } finally {
        this.statements.clear()
      }
      this.uncommittedLayout = layout
    })
  }

  snapshot<Result>(work: (snapshot: Snapshot) => Promise<Result>): Promise<Result> {
    return this.connection.snapshot((connection) =>
      work(new SqlSnapshot(connection, this.statements, this.tables, this.settled)),
    )
  }

  transaction<Result>(
    work: (transaction: Transaction) => Promise<Result>,
    actor: string | null = null,
  ): Promise<Result> {
    return this.writer.enqueue(() => this.run(this.uncommittedLayout ?? this.tables, work, actor))
  }

  listen(listener: CommitListener): void {
    this.listeners.push(listener)
  }

  trimLog(time: string): Promise<boolean> {
    return this.writer.enqueue(() => trimLog(this.writing, time, this.settled))
  }

  async close(): Promise<void> {
    await this.writer.idle()
    await this.connection.close()
    // The writer goes last: closing it folds the write-ahead log into the database file.
    this.writing.database.close()
    this.unlock()
  }

  private async run<Result>(
    layout: Layout,
    work: (transaction: Transaction) => Promise<Result>,
    actor: string | null,
  ): Promise<Result> {
    const transaction = new SqlTransaction(this.writing, this.statements, layout)
    const result = await transaction.complete(work)
    this.log(transaction, actor, layout)
    return result
  }

  private log({ written }: SqlTransaction, actor: string | null, { revision }: Layout): void {
    const append = this.statements.get<LogEntry>('append', () => compileAppend(sqliteDialect))
    const at = new Date().toISOString()
    const first = this.settled + this.uncommitted.length + 1
    const changes = netChanges(written).map(({ model, id, before, after }, index) => ({
      position: first + index,
      model,
      id,
      before,
      after,
    }))
    for (const change of changes)
      this.writing.run(append, append.bind({ change, at, actor, revision }))
    for (const change of changes) this.uncommitted.push(change)
  }

  private endGroup(committed: boolean): void {
    const changes = this.uncommitted
    this.uncommitted = []
    if (committed) this.tables = this.uncommittedLayout ?? this.tables
    this.uncommittedLayout = undefined
    if (!committed || changes.length === 0) return
    this.settled += changes.length
    for (const listener of this.listeners) listener.heard(changes)
  }
}
