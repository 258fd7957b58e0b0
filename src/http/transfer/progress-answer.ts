import { PassThrough } from 'node:stream'
import type { FastifyReply } from 'fastify'
import type { Progress } from '../../kernel/transfer/import/report.js'
import { MEDIA_TYPES } from '../../kernel/transfer/options.js'
import type { FailureLog } from '../failure-log.js'

const REPORT_MILLISECONDS = 200

/** JSON Lines: any number of `{progress}`, and then `{result}` or `{problem}`. */
export class ProgressAnswer {
  private lines: PassThrough | undefined
  private last: { phase: string; at: number } | undefined

  constructor(
    private readonly reply: FastifyReply,
    private readonly failures: FailureLog,
  ) {}

  /** Never waits: a client that does not read must not hold up a transaction. */
  report(progress: Progress): void {
    const at = performance.now()
    const isTooSoon = this.last?.phase === progress.phase && at < this.last.at + REPORT_MILLISECONDS
    if (isTooSoon || this.lines?.writableNeedDrain) return
    this.last = { phase: progress.phase, at }
    this.write({ progress })
  }

  /** A failure that comes before any progress still gets its own status. */
  async end(outcome: Promise<object>): Promise<FastifyReply> {
    try {
      this.write({ result: await outcome })
    } catch (error) {
      if (!this.lines) throw error
      const { id, method, routeOptions } = this.reply.request
      const facts = { requestId: id, method, route: routeOptions.url }
      this.write({ problem: this.failures.report(error, facts) })
    }
    this.lines?.end()
    return this.reply
  }

  private write(line: object): void {
    if (!this.lines) {
      this.lines = new PassThrough()
      // Or nginx would hold the lines back until its buffer is full.
      this.reply.header('x-accel-buffering', 'no').type(MEDIA_TYPES.jsonl).send(this.lines)
    }
    this.lines.write(`${JSON.stringify(line)}\n`)
  }
}
