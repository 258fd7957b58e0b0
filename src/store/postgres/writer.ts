import { setTimeout } from 'node:timers/promises'
import type { PostgresConnection } from './connection.js'
import { Conflict } from './errors.js'
import type { ConnectionPool } from './pool.js'

const ATTEMPTS_BESIDE_OTHERS = 10
const ATTEMPTS_ALONE = 3
const LONGEST_PAUSE_MILLISECONDS = 100

/** `alone` waits until no other transaction is open on any node, and keeps new ones waiting. */
type Isolation = 'serializable' | 'read committed' | 'alone'

interface Attempt {
  /** What the work last tried to change, and so most likely conflicted over. */
  lastTarget?: string
  /** What the attempt before this one failed with. */
  readonly after?: Conflict
}

type Work<Result> = (connection: PostgresConnection, attempt: Attempt) => Promise<Result>

/**
 * Runs transactions side by side, and again when they conflict. Those of this node that lost over
 * the same record take turns. One that still keeps losing waits until no other is open on any node
 * and runs alone, so a record in demand slows writes but fails none.
 */
export class RetryingWriter {
  private readonly running = new Set<Promise<unknown>>()
  /** By what they conflicted over, the end of the last transaction in line. */
  private readonly lines = new Map<string, Promise<unknown>>()

  constructor(private readonly pool: ConnectionPool) {}

  async run<Result>(isolation: Isolation, work: Work<Result>): Promise<Result> {
    const first: Attempt = {}
    const attempts = this.attempt(isolation, work, 1, first).catch((error: unknown) => {
      if (!(error instanceof Conflict)) throw error
      return this.inLine(first.lastTarget, () => this.retry(isolation, work, error))
    })
    this.running.add(attempts)
    try {
      return await attempts
    } finally {
      this.running.delete(attempts)
    }
  }

  async idle(): Promise<void> {
    await Promise.allSettled(this.running)
  }

  private attempt<Result>(
    isolation: Isolation,
    work: Work<Result>,
    number: number,
    attempt: Attempt,
  ): Promise<Result> {
    // Writers hold a lock that only excludes one who runs alone. Unlike an advisory lock, a
    // table's is taken before the snapshot.
    const isAlone = isolation === 'alone' || number > ATTEMPTS_BESIDE_OTHERS
    const level = isolation === 'alone' ? 'read committed' : isolation
    const lock = `lock table _counters in ${isAlone ? 'exclusive' : 'row share'} mode`
    const begin = `begin isolation level ${level} read write; ${lock}`
    return this.pool.transaction(begin, (connection) => work(connection, attempt))
  }

  private async retry<Result>(
    isolation: Isolation,
    work: Work<Result>,
    first: Conflict,
  ): Promise<Result> {
    let after = first
    for (let number = 2; ; number++) {
      try {
        return await this.attempt(isolation, work, number, { after })
      } catch (error) {
        const isLast = number === ATTEMPTS_BESIDE_OTHERS + ATTEMPTS_ALONE
        if (!(error instanceof Conflict) || isLast) throw error
        after = error
      }
      await setTimeout(Math.random() * Math.min(2 ** number, LONGEST_PAUSE_MILLISECONDS))
    }
  }

  /** Waiting here holds no connection and no lock. */
  private inLine<Result>(key: string | undefined, task: () => Promise<Result>): Promise<Result> {
    if (key === undefined) return task()
    const result = (this.lines.get(key) ?? Promise.resolve()).then(task)
    const leave = (): void => {
      if (this.lines.get(key) === end) this.lines.delete(key)
    }
    const end = result.then(leave, leave)
    this.lines.set(key, end)
    return result
  }
}
