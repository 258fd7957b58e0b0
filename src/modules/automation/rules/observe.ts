import type { Happening } from '../../../index.js'
import { type AutomationContext, rightsOf } from '../definition.js'
import { isRefusal, reasonOf } from '../guards.js'
import type { Rule } from '../models.js'
import { fire, joinWaiting } from './fire.js'
import { type Firing, isTriggered } from './logic.js'
import { loopOf } from './loops.js'
import { stopRule } from './stop.js'

/** The most values that `$in` takes. */
const MOST_SOURCES = 1000

/** Only filters are tested here, in the writer's transaction. All that is slow or may fail waits for the run. */
export async function observeForRules(sources: readonly string[], ctx: AutomationContext) {
  const among = sources.length > MOST_SOURCES ? { $ne: null } : { $in: [...sources] }
  const where = { tenant: ctx.tenant, enabled: true, source: among }
  const rules = new Set(await ctx.data('rule').list({ where }))
  if (rules.size === 0) return undefined

  return async (happening: Happening, inner: AutomationContext): Promise<void> => {
    for (const rule of rules) {
      const isEvent = happening.type === 'event'
      if ((rule.trigger === 'event') !== isEvent) continue
      if (!happening.sources.includes(rule.source as string)) continue
      const reason = await consider(inner, rule, happening)
      if (reason === undefined) continue
      await stopRule(inner, rule.id, reason)
      rules.delete(rule)
    }
  }
}

/** Resolves with why the rule must be stopped, if so. A broken rule never refuses someone's write. */
async function consider(ctx: AutomationContext, rule: Rule, happening: Happening) {
  const source = rule.source as string
  const seen = await happening.seenBy(rule.createdBy, source)
  if (!seen) return undefined
  const firing: Firing = { type: happening.type, source, at: new Date().toISOString(), ...seen }
  const subject = ((seen.after ?? seen.before)?.id ?? null) as string | null
  if (await joinWaiting(ctx, rule, firing, subject)) return undefined
  try {
    if (!(await isTriggered(rightsOf(ctx, rule.createdBy), rule, firing))) return undefined
  } catch (error) {
    if (!isRefusal(error)) throw error
    return `Its filters no longer fit ${source}: ${reasonOf(error)}`
  }
  const loop = await loopOf(ctx, rule.id)
  if (!loop) await fire(ctx, rule, firing, subject)
  return loop
}
