import { randomUUID } from 'node:crypto'
import type { AutomationContext } from '../definition.js'

// The causes of a run's job are the origin of its chain, and then each rule on the way to it.

const MOST_REPEATS = 10
const LONGEST_CHAIN = 100
/** A rule that causes itself several times over grows wide long before it grows deep. */
const WIDEST = 1000
/** A rule that writes to its own model is set off once more, however many records it writes. */
const HARMLESS_REPEATS = 1

/** Where a firing of that rule stands, after those causes. */
export function chainOf([origin = randomUUID(), ...rules]: readonly string[], rule: string) {
  const repeats = rules.filter((cause) => cause === rule).length
  // Another module may have given its job causes of its own, of any length.
  return { origin: origin.slice(0, 64), repeats, causes: [origin, ...rules, rule] }
}

/** Why firing that rule once more would be a loop, if it would. */
export async function loopOf(ctx: AutomationContext, rule: string): Promise<string | undefined> {
  const { origin, repeats } = chainOf(ctx.causes, rule)
  if (repeats >= MOST_REPEATS) return `It loops: it has set itself off ${repeats} times in a row`
  if (ctx.causes.length > LONGEST_CHAIN) {
    return `It loops: it ends a chain of ${LONGEST_CHAIN} rules`
  }
  if (repeats <= HARMLESS_REPEATS) return undefined
  const where = { origin, repeats: { $gt: HARMLESS_REPEATS } }
  if ((await ctx.data('run').count({ where })) < WIDEST) return undefined
  return `It loops: one firing has led to ${WIDEST} repeated runs`
}
