import { OutstationError, toProblem } from '../../model/errors.js'
import { storableText } from '../../model/text.js'
import { rejectionBy } from '../module-code.js'
import { inMilliseconds } from './job-record.js'
import type { Lease } from './lease.js'
import { leaseLost, perform } from './perform.js'

const LONGEST_PAUSE_SECONDS = 3600
const LONGEST_ASKED_SECONDS = 24 * 3600
const RENEWALS_PER_LEASE = 3
const ERROR_LENGTH = 1000

/** `interrupted`: the server stopped, or the lease was lost, which says nothing about the job. */
export type JobOutcome = 'succeeded' | 'retrying' | 'failed' | 'interrupted'

/** One try at a job: keeps its lease while its code runs, and records how that ended. */
export class Attempt {
  /** Never rejects. */
  readonly ended: Promise<JobOutcome>
  private readonly stopping = new AbortController()
  private readonly abandoning = new AbortController()
  private isInterrupted = false

  constructor(
    readonly lease: Lease,
    private readonly leaseMilliseconds: number,
  ) {
    this.ended = this.run().catch((err: unknown) => {
      // The lease will lapse, and the job run again.
      lease.runtime.log.error({ err, ...this.facts }, 'Could not record the end of a job')
      return 'interrupted'
    })
  }

  /** Asks the job to stop. If it then fails, or is abandoned, that does not count against it. */
  interrupt(reason: Error): void {
    this.isInterrupted = true
    this.stopping.abort(reason)
  }

  abandon(reason: Error): void {
    this.stopping.abort(reason)
    this.abandoning.abort(reason)
  }

  private get facts(): object {
    const { id, name, tenant, attempts } = this.lease.record
    return { job: name, id, tenant, attempt: attempts }
  }

  private async run(): Promise<JobOutcome> {
    try {
      await this.performUnderLease()
    } catch (error) {
      return this.isInterrupted ? this.giveBack() : this.fail(error)
    }
    if (!this.lease.job.transaction) await this.lease.complete()
    return 'succeeded'
  }

  private async performUnderLease(): Promise<void> {
    const { name, timeoutSeconds, transaction } = this.lease.job
    const overdue = new OutstationError('deadline', `${name} ran for more than ${timeoutSeconds} s`)
    const timeout = setTimeout(() => this.abandon(overdue), timeoutSeconds * 1000)
    // A job's own transaction holds its record, so no other node can take it.
    const renewals = transaction
      ? undefined
      : setInterval(() => this.renew(), this.leaseMilliseconds / RENEWALS_PER_LEASE)

    const abandoned = this.abandoning.signal
    try {
      await Promise.race([
        perform(this.lease, { stop: this.stopping.signal, abandoned }),
        rejectionBy(abandoned),
      ])
    } finally {
      clearTimeout(timeout)
      clearInterval(renewals)
    }
  }

  private async renew(): Promise<void> {
    const runAt = inMilliseconds(this.leaseMilliseconds)
    // While the database is away, no other node can take the job either.
    if (await this.lease.update({ runAt }).catch(() => true)) return
    this.interrupt(leaseLost())
    this.abandon(leaseLost())
  }

  private async giveBack(): Promise<JobOutcome> {
    const attempts = this.lease.record.attempts - 1
    await this.lease.update({ state: 'waiting', attempts, lease: null, runAt: inMilliseconds(0) })
    return 'interrupted'
  }

  private async fail(err: unknown): Promise<JobOutcome> {
    const { runtime, job, record } = this.lease
    const { code, detail, retryAfter = 0 } = toProblem(err)
    const isLast = record.attempts >= job.attempts || code === 'give_up'
    const usual = Math.min(job.retrySeconds * 2 ** (record.attempts - 1), LONGEST_PAUSE_SECONDS)
    const pause = retryAfter > usual ? Math.min(retryAfter, LONGEST_ASKED_SECONDS) : usual
    const wasHeld = await this.lease.update({
      state: isLast ? 'failed' : 'waiting',
      lease: null,
      // Jobs that failed together do not all return together.
      runAt: inMilliseconds(isLast ? 0 : pause * 1000 * (1 + Math.random() / 4)),
      // As with a request, the cause of an unexpected error is for the log alone.
      error: storableText(detail.slice(0, ERROR_LENGTH)),
    })
    if (!wasHeld) return 'interrupted'
    if (isLast) runtime.log.error({ err, ...this.facts }, 'A job failed for the last time')
    else runtime.log.warn({ err, ...this.facts }, 'A job failed and will be tried again')
    return isLast ? 'failed' : 'retrying'
  }
}
