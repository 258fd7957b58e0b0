import { sql } from 'kysely'
import { Layout } from '../layout.js'
import { execute } from '../sql/connection.js'
import { readLogState } from '../sql/log-state.js'
import { SqlSnapshot } from '../sql/snapshot.js'
import type { Statements } from '../sql/statements.js'
import type { Change } from '../store.js'
import { connectAlone, type PostgresConnection } from './connection.js'
import { noteHistory, readHistory } from './history.js'
import { PRESENCE_LOCK } from './set-up.js'

const CHANNEL = 'outstation'
/** Opening may have to wait for a frozen node's transaction to be ended. */
const OPENING_MILLISECONDS = 60_000
const ENTRIES_PER_READ = 2000
/** The model of an entry that only takes up the position of a transaction that failed. */
const FILLER = ''

export interface TailEvents {
  /** Everything up to `position` is settled, and these are the changes since the last call. */
  onAdvance(position: number, changes: readonly Change[]): void
  /** Another node has committed. */
  onNotice(): void
  onBreak(): void
}

/**
 * One connection's reading of the log, in order and without gaps.
 *
 * A transaction takes its positions just before it commits, so a later one can be visible first.
 * The tail closes such a gap by inserting a filler: the primary key makes that wait for the
 * transaction, and do nothing if it committed. Either way, nothing can appear there afterwards.
 */
export class LogTail {
  epoch = ''
  position = 0
  private readonly log: SqlSnapshot

  /** Starts at the end of the log. `previous` is where this node's last tail stood. */
  static async open(
    url: string,
    statements: Statements,
    events: TailEvents,
    previous?: Pick<LogTail, 'epoch' | 'position'>,
  ): Promise<LogTail> {
    const { connection, close } = await connectAlone(url)
    const overdue = setTimeout(close, OPENING_MILLISECONDS)
    try {
      const tail = new LogTail(connection, statements, events, close)
      await tail.start(previous)
      return tail
    } catch (error) {
      close()
      throw error
    } finally {
      clearTimeout(overdue)
    }
  }

  private constructor(
    private readonly connection: PostgresConnection,
    statements: Statements,
    private readonly events: TailEvents,
    readonly close: () => void,
  ) {
    this.log = new SqlSnapshot(connection, statements, new Layout(), 0)
  }

  /** Reports everything that was committed before the call. */
  async read(): Promise<void> {
    while (true) {
      const after = this.position
      const { changes, more } = await this.log.changes({ after, limit: ENTRIES_PER_READ })
      const gap = changes.findIndex(({ position }, index) => position !== after + index + 1)
      const settled = gap === -1 ? changes : changes.slice(0, gap)
      this.position += settled.length
      const real = settled.filter(({ model }) => model !== FILLER)
      if (settled.length > 0) this.events.onAdvance(this.position, real)

      if (gap !== -1) await this.fillUpTo((changes.at(-1) as Change).position)
      else if (!more) return
    }
  }

  /** Throws if the log is no longer the one that this tail has been following. */
  async verify(): Promise<void> {
    const { epoch, trimmed } = await readLogState(this.connection)
    if (epoch === this.epoch && trimmed <= this.position) return
    throw new Error('The change log was replaced, or trimmed past this node')
  }

  /** Sent apart from the write, because a transaction that notifies commits under a global lock. */
  async notifyOthers(): Promise<void> {
    await this.connection.command(`notify ${CHANNEL}`)
  }

  private async start(previous?: Pick<LogTail, 'epoch' | 'position'>): Promise<void> {
    const { connection, events } = this
    const [cells] = await execute(
      connection,
      sql`select pg_backend_pid(), pg_advisory_lock_shared(${sql.raw(PRESENCE_LOCK)})`,
    )
    connection.client.on('notification', ({ processId }) => {
      if (processId !== cells?.[0]) events.onNotice()
    })
    connection.client.on('error', events.onBreak)
    await connection.command(`listen ${CHANNEL}`)

    const history = await readHistory(connection)
    // The lock waits for each transaction that has taken a position, so the last one is settled.
    // It holds up every writer, so it must not outlast a link that fails just now.
    const begin = `begin; set local idle_in_transaction_session_timeout = 5000;
      lock table _changes in share row exclusive mode`
    await connection.transaction(begin, async () => {
      await connection.catchUp()
      const { epoch, last } = await readLogState(connection)
      const hasShrunk = epoch === previous?.epoch && last < previous.position
      await noteHistory(connection, history, hasShrunk)
      this.epoch = (await readLogState(connection)).epoch
      this.position = last
    })
  }

  private async fillUpTo(last: number): Promise<void> {
    await this.verify()
    await execute(
      this.connection,
      sql`insert into _changes (position, at, tenant, model, record)
        select position, ${new Date().toISOString()}, '', ${FILLER}, ''
        from generate_series(${this.position + 1}::bigint, ${last}::bigint) as gap (position)
        on conflict do nothing`,
    )
  }
}
