import type { AutomationContext } from '../definition.js'
import { ended, runsIn } from '../runs/records.js'

const MOST_COSTLY_RUNS = 5

/** One such run may be down to one odd record. Many would keep the whole node waiting. */
export async function stopIfOftenCostly(ctx: AutomationContext, id: string, error: string) {
  const rule = await ctx.asOwner().data('rule').get(id)
  if (!rule) return
  const since = Math.max(Date.now() - 3_600_000, Date.parse(rule.updatedAt))
  const endedAt = { $gte: new Date(since).toISOString() }
  const count = await runsIn(ctx).count({ where: { rule: id, state: 'failed', error, endedAt } })
  if (count >= MOST_COSTLY_RUNS) await stopRule(ctx, id, `${error}, ${count} times in an hour`)
}

/** Switches it off, and says why on the rule, in its history and in the log. */
export async function stopRule(ctx: AutomationContext, id: string, reason: string): Promise<void> {
  const rules = ctx.asOwner().data('rule')
  if (!(await rules.get(id))?.enabled) return
  const { name, createdBy: user } = await rules.update(id, {
    enabled: false,
    stoppedBecause: reason,
  })
  const ending = ended('failed', `The rule was stopped. ${reason}`)
  await runsIn(ctx).create({ rule: id, name, user, dueAt: ending.endedAt, ...ending })
  ctx.log.warn({ tenant: ctx.tenant, rule: id }, 'A rule was stopped. Its record says why')
}
