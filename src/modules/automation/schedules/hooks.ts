import { fieldError } from '../../../index.js'
import type { AutomationContext } from '../definition.js'
import { actingUser, changedOf, guardBookkeeping, requireOwnSignIn } from '../guards.js'
import { type Schedule, TIMING_FIELDS } from '../models.js'
import { Timetable } from './timetable.js'

const MOST_EXECUTIONS = 100
const TIMING = Object.keys(TIMING_FIELDS)

/** Checks a schedule, and works out whom it runs as and when it next does. */
export async function prepareSchedule(
  schedule: Schedule,
  ctx: AutomationContext,
  previous?: Schedule,
): Promise<void> {
  guardBookkeeping(['passedAt'], schedule, previous ?? {}, ctx)
  const isRetimed =
    !previous ||
    (schedule.enabled && !previous.enabled) ||
    changedOf(TIMING, schedule, previous).length > 0
  const isLinked = schedule.executions.some((id) => !previous?.executions.includes(id))
  if (isRetimed || isLinked) await takeOver(schedule, ctx)

  if (isRetimed) schedule.nextAt = nextAfter(schedule, Date.now())
  else if (schedule.passedAt && schedule.passedAt !== previous.passedAt) {
    schedule.nextAt = nextAfter(schedule, Date.parse(schedule.passedAt))
  }
  if (!schedule.enabled) schedule.nextAt = null
}

/** Whoever decides when an execution runs must be allowed to run it, now and each time. */
async function takeOver(schedule: Schedule, ctx: AutomationContext): Promise<void> {
  requireOwnSignIn(ctx, 'Setting a schedule')
  if (schedule.tenant !== ctx.tenant) {
    throw fieldError('tenant', 'forbidden', 'must be yours to set a schedule', 'forbidden')
  }
  if (schedule.executions.length > MOST_EXECUTIONS) {
    throw fieldError('executions', 'max', `must be at most ${MOST_EXECUTIONS}`)
  }
  for (const id of schedule.executions) {
    if (await ctx.can('core/runExecution', 'core/execution', id)) continue
    throw fieldError('executions', 'not_found', `has one that you cannot run: ${id}`)
  }
  schedule.runBy = actingUser(ctx)
}

function nextAfter(schedule: Schedule, time: number): string | null {
  const next = new Timetable(schedule).next(time)
  return next === undefined ? null : new Date(next).toISOString()
}
