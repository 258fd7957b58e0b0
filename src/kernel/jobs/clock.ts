import { hash } from 'node:crypto'
import { ALWAYS } from '../../model/condition.js'
import { parseFilter } from '../../model/filter.js'
import { newRow } from '../../model/record.js'
import { findIds } from '../../store/find.js'
import type { Transaction } from '../../store/store.js'
import type { Runtime } from '../call.js'
import type { LiveJob } from '../live.js'
import { SCHEDULES } from '../system-tables.js'
import { insertJob } from './job-record.js'
import { nextOccurrence } from './occurrences.js'

/**
 * Enqueues cron jobs. The transaction that does so also moves the stored time of the next
 * occurrence, so each starts once however many nodes there are, and all that were missed count as one.
 */
export class CronClock {
  /** Saves asking the database about a job that is not due. */
  private readonly nextTimes = new WeakMap<LiveJob, number>()

  async tick(runtime: Runtime): Promise<void> {
    for (const job of runtime.library.jobs) {
      if (job.cron === undefined || Date.now() < (this.nextTimes.get(job) ?? 0)) continue
      const next = await runtime.store.transaction((transaction) =>
        advance(runtime, transaction, job),
      )
      this.nextTimes.set(job, next === null ? Number.POSITIVE_INFINITY : Date.parse(next))
    }
  }
}

/** Returns the time of the next occurrence, if there is one. */
async function advance(
  runtime: Runtime,
  transaction: Transaction,
  job: LiveJob,
): Promise<string | null> {
  // A changed rule is another schedule, which starts from now.
  const id = hash('sha256', JSON.stringify([job.name, job.cron, job.timeZone]), 'base64url')
  const nextAt = nextOccurrence(job, new Date())
  const schedule = await transaction.load(SCHEDULES, id)
  if (!schedule) {
    const origin = { id, tenant: runtime.firstTenant, createdBy: null }
    await transaction.insert(SCHEDULES, newRow(SCHEDULES, origin, { job: job.name, nextAt }))
    return nextAt
  }
  const dueAt = schedule.nextAt as string | null
  if (dueAt === null || Date.parse(dueAt) > Date.now()) return dueAt
  await transaction.update(SCHEDULES, schedule, { nextAt })
  await enqueueOccurrence(runtime, transaction, job)
  return nextAt
}

/** A tenant whose last run has not ended misses this one, so that runs never overlap or pile up. */
async function enqueueOccurrence(
  runtime: Runtime,
  transaction: Transaction,
  { name, scope, cron, timeZone }: LiveJob,
): Promise<void> {
  const { core } = runtime.catalog
  const tenants =
    scope === 'server' ? [runtime.firstTenant] : await findIds(transaction, core.tenant, ALWAYS)
  const runAs = scope === 'server' ? 'operator' : 'owner'
  for (const tenant of tenants) {
    // Each tenant goes by the rule of its own version.
    const own = (await runtime.library.catalogOf(transaction, tenant)).jobs.get(name)
    if (!own || own.cron !== cron || own.timeZone !== timeZone) continue
    const unfinished = parseFilter(core.job, {
      tenant,
      name,
      state: { $in: ['waiting', 'running'] },
    })
    if ((await findIds(transaction, core.job, unfinished, 1)).length > 0) continue
    await insertJob(runtime, transaction, {
      name,
      version: own.module.version,
      tenant,
      createdBy: null,
      runAs,
    })
  }
}
