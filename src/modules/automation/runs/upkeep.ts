import { OutstationError } from '../../../index.js'
import type { AutomationContext } from '../definition.js'
import { requireOwnSignIn } from '../guards.js'
import { chainOf } from '../rules/loops.js'
import { awaitNext } from '../schedules/occur.js'
import { failDelivery } from '../webhooks/deliver.js'
import {
  enqueueRun,
  failIfAbandoned,
  progressOf,
  runsIn,
  UNFINISHED,
  whyAbandoned,
} from './records.js'

const DAY = 24 * 3_600_000
const AT_ONCE = 50
/** The oldest are looked at, since work that is merely waiting its turn does not stay among them. */
const MOST_CHECKED = 1000

/** Goes on with a rule's failed run from the step that failed, by the rule as it is now. */
export async function retry(ctx: AutomationContext, id: string): Promise<void> {
  requireOwnSignIn(ctx, 'Trying a run again')
  const run = await runsIn(ctx).get(id)
  if (run?.tenant !== ctx.tenant || run.state !== 'failed' || !run.rule) {
    throw new OutstationError(
      'conflict',
      'Only a run in which a rule has failed can be tried again',
    )
  }
  if (!(await progressOf(ctx, id))) {
    throw new OutstationError('conflict', 'This run has kept nothing to go on with')
  }
  const job = await enqueueRun(ctx, run, { causes: chainOf(ctx.causes, run.rule).causes })
  await runsIn(ctx).update(id, { state: 'waiting', error: null, endedAt: null, job })
}

/** Deletes old history, and mends what a deleted or failed job has left waiting. */
export async function tidy(ctx: AutomationContext): Promise<void> {
  const own = { tenant: ctx.tenant }
  const oldest = { sort: ['id' as const], limit: MOST_CHECKED }
  for (const { id } of await runsIn(ctx).list({
    where: { ...own, state: UNFINISHED },
    ...oldest,
  })) {
    await ctx.transaction(async (inner) => {
      const run = await runsIn(inner).get(id)
      if (run && !run.endedAt) await failIfAbandoned(inner, run)
    })
  }
  for (const { id } of await ctx
    .data('delivery')
    .list({ where: { ...own, state: 'waiting' }, ...oldest })) {
    await ctx.transaction(async (inner) => {
      const delivery = await inner.data('delivery').get(id)
      const reason = delivery?.state === 'waiting' && (await whyAbandoned(inner, delivery.job))
      if (reason) await failDelivery(inner, delivery, reason)
    })
  }
  const overdue = { ...own, nextAt: { $lt: new Date().toISOString() } }
  for (const schedule of await ctx.data('schedule').list({ where: overdue }))
    await awaitNext(ctx, schedule)
  for (const model of ['run', 'delivery'] as const) await trim(ctx, model)
}

async function trim(ctx: AutomationContext, model: 'run' | 'delivery'): Promise<void> {
  const before = new Date(Date.now() - ctx.settings.keepDays * DAY).toISOString()
  const query = { where: { tenant: ctx.tenant, endedAt: { $lt: before } }, limit: AT_ONCE }
  let deleted = AT_ONCE
  while (deleted === AT_ONCE) {
    deleted = await ctx.transaction(async (inner) => {
      const history = inner.data(model as 'run')
      const old = await history.list(query)
      for (const { id } of old) await history.delete(id)
      return old.length
    })
  }
}
