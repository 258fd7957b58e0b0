import { type AutomationContext, rightsOf } from '../definition.js'
import { isRefusal } from '../guards.js'
import type { Rule } from '../models.js'
import {
  createRun,
  ended,
  hasUnfinished,
  LONGEST_PROGRESS,
  type Progress,
  progressOf,
  runsIn,
  runsOf,
} from '../runs/records.js'
import type { Firing } from './logic.js'
import { chainOf } from './loops.js'

/** A record that never comes to rest still gets its run, after this many times the debounce. */
const LONGEST_DEBOUNCE = 10
const TOO_LARGE = `What fired the rule has more than ${LONGEST_PROGRESS} characters`

/** Stores a run in the current transaction. `subject` is what debouncing goes by. */
export async function fire(
  ctx: AutomationContext,
  rule: Rule,
  firing: Firing,
  subject: string | null,
): Promise<string> {
  const { causes, ...chain } = chainOf(ctx.causes, rule.id)
  const dueAt = new Date(Date.now() + rule.debounceSeconds * 1000).toISOString()
  const values = { rule: rule.id, name: rule.name, user: rule.createdBy, subject, dueAt, ...chain }
  const progress = storedAs(firing)
  if (progress) return createRun(ctx, { ...values, progress }, { causes })
  return (await runsIn(ctx).create({ ...values, ...ended('failed', TOO_LARGE) })).id
}

/**
 * Makes a debounced rule's waiting run stand for this firing too, whether or not that would have started
 * one. Resolves with its id, if there is such a run.
 */
export async function joinWaiting(
  ctx: AutomationContext,
  rule: Rule,
  firing: Firing,
  subject: string | null,
): Promise<string | undefined> {
  if (rule.debounceSeconds === 0) return undefined
  const where = { ...runsOf(rule), subject, state: 'waiting' as const }
  const [run] = await runsIn(ctx).list({ where, limit: 1 })
  const earlier = run && (await progressOf(ctx, run.id))
  // One that is being tried again has had its condition tested.
  if (!earlier || earlier.sources) return undefined
  // What follows a delete is another record.
  if (earlier.firing.type === 'delete') return undefined

  const debounce = rule.debounceSeconds * 1000
  const latest = Date.parse(run.createdAt) + LONGEST_DEBOUNCE * debounce
  const dueAt = new Date(Math.min(Date.now() + debounce, latest)).toISOString()
  const progress = storedAs(joined(earlier.firing, firing))
  await runsIn(ctx).update(run.id, progress ? { progress, dueAt } : ended('failed', TOO_LARGE))
  return run.id
}

/** From the record before the first change to the record after the last. A delete has the record as it went. */
function joined(first: Firing, last: Firing): Firing {
  if (last.type === 'delete') return last
  const isCreated = first.type === 'create' && last.type === 'update'
  return { ...last, type: isCreated ? 'create' : last.type, before: first.before }
}

function storedAs(firing: Firing): string | undefined {
  const text = JSON.stringify({ firing, results: {} } satisfies Progress)
  return text.length <= LONGEST_PROGRESS ? text : undefined
}

/** A rule whose last run has not ended misses the occurrence. */
export async function fireBySchedule(ctx: AutomationContext, schedule: string, at: string) {
  const where = { tenant: ctx.tenant, enabled: true, schedule }
  const firing: Firing = {
    type: 'schedule',
    source: schedule,
    at,
    before: null,
    after: null,
    payload: null,
  }
  for (const rule of await ctx.data('rule').list({ where })) {
    if (!(await canStillRead(ctx, rule, schedule))) continue
    if (!(await hasUnfinished(ctx, runsOf(rule)))) await fire(ctx, rule, firing, null)
  }
}

function canStillRead(ctx: AutomationContext, { createdBy }: Rule, schedule: string) {
  return rightsOf(ctx, createdBy)
    .can('read', 'schedule', schedule)
    .catch((error: unknown) => (isRefusal(error) ? false : Promise.reject(error)))
}
