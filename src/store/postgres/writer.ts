import { setTimeout } from 'node:timers/promises'
import type { PostgresConnection } from './connection.js'
import { Conflict } from './errors.js'
import type { ConnectionPool } from './pool.js'

const ATTEMPTS_BESIDE_OTHERS = 10
const ATTEMPTS_ALONE = 3
const LONGEST_PAUSE_MILLISECONDS = 100

type Isolation = 'serializable' | 'read committed'

interface Attempt {
  /** What the work last tried to change, and so most likely conflicted over. */
  lastTarget?: string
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
      return this.inLine(first.lastTarget, () => this.retry(isolation, work))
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
    attempt: Attempt = {},
  ): Promise<Result> {
    // Writers hold a lock that only excludes one who runs alone. Unlike an advisory lock, a
    // table's is taken before the snapshot.
    const mode = number > ATTEMPTS_BESIDE_OTHERS ? 'exclusive' : 'row share'
    const begin = `begin isolation level ${isolation} read write; lock table _counters in ${mode} mode`
    return this.pool.transaction(begin, (connection) => work(connection, attempt))
  }

  private async retry<Result>(isolation: Isolation, work: Work<Result>): Promise<Result> {
    for (let number = 2; ; number++) {
      try {
        return await this.attempt(isolation, work, number)
      } catch (error) {
        const isLast = number === ATTEMPTS_BESIDE_OTHERS + ATTEMPTS_ALONE
        if (!(error instanceof Conflict) || isLast) throw error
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
