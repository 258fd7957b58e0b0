import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { fromProblem, type Problem } from '../../model/errors.js'
import { builtFile } from '../built-file.js'
import type { Cells, Connection } from '../sql/connection.js'
import type { Statement } from '../sql/template.js'
import { Unavailable } from '../store.js'
import { sqliteDialect } from './dialect.js'

/** A thread takes about 15 MB, which a server with no slow reads gives back. */
const IDLE_MILLISECONDS = 60_000

export type ThreadRequest = { sql: string; parameters: unknown[]; maxSize?: number } | 'close'
export type ThreadAnswer = { rows: Cells[] } | { problem: Problem } | { error: unknown }

/** A read-only connection on a thread of its own, which runs while there is work for it. */
export class ThreadConnection implements Connection {
  readonly dialect = sqliteDialect
  private worker: Worker | undefined
  private idle: NodeJS.Timeout | undefined
  /** The thread answers in the order in which it was asked. */
  private readonly awaited: ((answer: ThreadAnswer) => void)[] = []

  constructor(private readonly file: string) {}

  async rows({ sql }: Statement, parameters: unknown[], maxSize?: number): Promise<Cells[]> {
    clearTimeout(this.idle)
    this.worker ??= this.start()
    this.worker.postMessage({ sql, parameters, maxSize } satisfies ThreadRequest)
    const answer = await new Promise<ThreadAnswer>((resolve) => this.awaited.push(resolve))
    if (this.awaited.length === 0)
      this.idle = setTimeout(() => this.close(), IDLE_MILLISECONDS).unref()

    if ('rows' in answer) return answer.rows
    throw 'problem' in answer ? fromProblem(answer.problem) : answer.error
  }

  async run(statement: Statement, parameters: unknown[]): Promise<void> {
    await this.rows(statement, parameters)
  }

  /** Waits for the read in progress, if there is one. */
  async close(): Promise<void> {
    const { worker } = this
    clearTimeout(this.idle)
    this.worker = undefined
    worker?.postMessage('close' satisfies ThreadRequest)
    if (worker) await once(worker, 'exit').catch(() => {})
  }

  private start(): Worker {
    const script = builtFile('store/sqlite/thread.js')
    // Not the process's own options, some of which a thread refuses.
    const worker = new Worker(script, { workerData: this.file, execArgv: [] })
    worker.on('message', (answer: ThreadAnswer) => this.awaited.shift()?.(answer))
    worker.on('error', (cause) => {
      if (this.worker === worker) this.worker = undefined
      const error = new Unavailable('The database could not be read. Try again', cause)
      for (const answer of this.awaited.splice(0)) answer({ error })
    })
    return worker
  }
}
