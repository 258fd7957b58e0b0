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
 * Enqueues the jobs that run by the clock. The transaction that does so also moves the stored time of the next
 * occurrence, so each starts once however many nodes there are, and all that were missed count as one.
 */
export class CronClock {
  /** Saves asking the database about a job that is not due. */
  private readonly nextTimes = new WeakMap<LiveJob, number>()
  /** By name, which outlasts a reload. */
  private readonly started = new Set<string>()

  async tick(runtime: Runtime): Promise<void> {
    for (const job of runtime.library.jobs) {
      const isStarting = job.onStart === true && !this.started.has(job.name)
      const recurs = job.cron !== undefined || job.everySeconds !== undefined
      if (!isStarting && (!recurs || Date.now() < (this.nextTimes.get(job) ?? 0))) continue
      const next = await runtime.store.transaction((transaction) =>
        advance(runtime, transaction, job, isStarting),
      )
      if (isStarting) this.started.add(job.name)
      this.nextTimes.set(job, next === null ? Number.POSITIVE_INFINITY : Date.parse(next))
    }
  }
}

/** Returns the time of the next occurrence, if there is one. */
async function advance(
  runtime: Runtime,
  transaction: Transaction,
  job: LiveJob,
  isStarting: boolean,
): Promise<string | null> {
  // A changed rule is another schedule, which starts from now.
  const id = hash('sha256', ruleOf(job), 'base64url')
  const nextAt = nextOccurrence(job, new Date())
  const schedule = await transaction.load(SCHEDULES, id)
  if (schedule) {
    const dueAt = schedule.nextAt as string | null
    if (!isStarting && (dueAt === null || Date.parse(dueAt) > Date.now())) return dueAt
    await transaction.update(SCHEDULES, schedule, { nextAt })
  } else {
    const origin = { id, tenant: runtime.firstTenant, createdBy: null }
    await transaction.insert(SCHEDULES, newRow(SCHEDULES, origin, { job: job.name, nextAt }))
  }
  if (schedule || isStarting) await enqueueOccurrence(runtime, transaction, job)
  return nextAt
}

function ruleOf({ name, cron, everySeconds, timeZone }: LiveJob): string {
  return JSON.stringify([name, cron ?? everySeconds, timeZone])
}

/** A tenant whose last run has not ended misses this one, so that runs never overlap or pile up. */
async function enqueueOccurrence(
  runtime: Runtime,
  transaction: Transaction,
  job: LiveJob,
): Promise<void> {
  const { name, scope } = job
  const { core } = runtime.catalog
  const tenants =
    scope === 'server' ? [runtime.firstTenant] : await findIds(transaction, core.tenant, ALWAYS)
  const runAs = scope === 'server' ? 'operator' : 'owner'
  for (const tenant of tenants) {
    // Each tenant goes by the rule of its own version.
    const own = (await runtime.library.catalogOf(transaction, tenant)).jobs.get(name)
    if (!own || ruleOf(own) !== ruleOf(job)) continue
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
