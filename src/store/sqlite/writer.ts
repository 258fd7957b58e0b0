import type { Statement } from '../sql/template.js'
import { Unavailable } from '../store.js'
import type { SqliteConnection } from './connection.js'

const BEGIN: Statement = { sql: 'begin immediate' }
const COMMIT: Statement = { sql: 'commit' }
const ROLLBACK: Statement = { sql: 'rollback' }
const SAVEPOINT: Statement = { sql: 'savepoint member' }
const RELEASE: Statement = { sql: 'release member' }
const UNDO: Statement = { sql: 'rollback to member' }

/** A group stops taking members after this long, so that its first one is not kept waiting. */
const GROUP_MILLISECONDS = 20

interface Member {
  work(): Promise<unknown>
  resolve(result: unknown): void
  reject(error: unknown): void
}

interface GroupEvents {
  /** Nothing else runs between this and the commit. */
  beforeCommit(): void
  /** Runs before any member hears its outcome. */
  onEnd(committed: boolean): void
}

/**
 * Group commit. Queued transactions run one at a time as savepoints of one real transaction, and
 * share its flush to disk. None of them hears its outcome before that flush.
 */
export class GroupWriter {
  private readonly queue: Member[] = []
  private running: Promise<void> | undefined

  constructor(
    private readonly connection: SqliteConnection,
    private readonly events: GroupEvents,
  ) {}

  enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    return new Promise<Result>((resolve, reject) => {
      this.queue.push({ work, resolve, reject })
      this.running ??= this.drain()
    })
  }

  async idle(): Promise<void> {
    while (this.running) await this.running
  }

  private async drain(): Promise<void> {
    while (this.queue.length > 0) {
      // Lets every request that has already arrived join the group, and reads run between groups.
      await new Promise(setImmediate)
      await this.commitGroup()
    }
    this.running = undefined
  }

  private async commitGroup(): Promise<void> {
    const { connection, queue } = this
    const members = queue.splice(0, 1)
    const announcements: (() => void)[] = []
    const closesAt = performance.now() + GROUP_MILLISECONDS
    try {
      connection.run(BEGIN)
      for (const member of members) {
        announcements.push(await this.runMember(member))
        if (performance.now() < closesAt) members.push(...queue.splice(0, 1))
      }
      this.events.beforeCommit()
      connection.run(COMMIT)
    } catch (error) {
      if (connection.database.inTransaction) connection.run(ROLLBACK)
      this.events.onEnd(false)
      for (const member of members) member.reject(error)
      return
    }
    this.events.onEnd(true)
    for (const announce of announcements) announce()
  }

  private async runMember(member: Member): Promise<() => void> {
    const { connection } = this
    connection.run(SAVEPOINT)
    try {
      const result = await member.work()
      connection.run(RELEASE)
      return () => member.resolve(result)
    } catch (error) {
      // After some errors, a full disk among them, SQLite has rolled back the whole group.
      if (!connection.database.inTransaction) {
        const message = 'The database could not store the write. Check that its disk has room'
        throw new Unavailable(message, error)
      }
      connection.run(UNDO)
      connection.run(RELEASE)
      return () => member.reject(error)
    }
  }
}
