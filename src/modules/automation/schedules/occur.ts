import { OutstationError } from '../../../index.js'
import type { AutomationContext } from '../definition.js'
import { actingUser } from '../guards.js'
import type { Schedule } from '../models.js'
import { fireBySchedule } from '../rules/fire.js'
import { createRun, hasUnfinished } from '../runs/records.js'

// A schedule moves on by a chain of jobs: `occur` starts a run, and the end of that run enqueues the next
// `occur`. So runs never overlap. A spare `occur` finds nothing due, and does no harm.

/** An occurrence that is later than this stands for all that have been missed. */
const CATCH_UP_MILLISECONDS = 60_000

export async function awaitNext(ctx: AutomationContext, schedule: Schedule | undefined) {
  if (!schedule?.nextAt) return
  const home = ctx.asOwner({ tenant: schedule.tenant })
  await home.enqueue(
    'automation/occur',
    { schedule: schedule.id },
    { at: schedule.nextAt, causes: [] },
  )
}

/** One transaction starts the run and moves the schedule on, so no other node can start it too. */
export async function occur(ctx: AutomationContext, id: string): Promise<void> {
  const schedules = ctx.data('schedule')
  const schedule = await schedules.get(id)
  const dueAt = schedule?.nextAt
  if (!dueAt || Date.parse(dueAt) > Date.now()) return
  if (await hasUnfinished(ctx, { schedule: id })) return

  const isLate = Date.now() - Date.parse(dueAt) > CATCH_UP_MILLISECONDS
  await schedules.update(id, { passedAt: isLate ? new Date().toISOString() : dueAt })
  await createRun(ctx, { ...historyOf(schedule), user: schedule.runBy, dueAt }, { causes: [] })
  await fireBySchedule(ctx, id, dueAt)
}

/** With the caller's own rights to run its executions. It fires no rule. */
export async function runNow(ctx: AutomationContext, id: string): Promise<{ run: string }> {
  const schedule = await ctx.asOwner().data('schedule').get(id)
  if (schedule?.tenant !== ctx.tenant) {
    throw new OutstationError('forbidden', 'A schedule runs only in its own tenant')
  }
  if (await hasUnfinished(ctx, { schedule: id })) {
    throw new OutstationError('conflict', 'Its last run has not ended')
  }
  const values = { ...historyOf(schedule), user: actingUser(ctx), dueAt: new Date().toISOString() }
  return { run: await createRun(ctx, values, { byHand: true }) }
}

function historyOf({ id, name }: Schedule) {
  return { schedule: id, name }
}
