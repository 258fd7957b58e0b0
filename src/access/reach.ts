import { decide } from './decision.js'
import { operationOnParent } from './following.js'
import type { Principal } from './principal.js'
import type { GuardedModel } from './rules.js'
import { traceModel } from './trace.js'

/** The widest first. */
export const REACHES = ['all', 'some', 'shared'] as const

/** `some`: those that meet a condition. `shared`: only those granted singly or in a group. */
export type Reach = (typeof REACHES)[number]

/** Roughly which records of the tenant an operation is allowed on. It is for showing, and decides nothing. */
export function reachOf(principal: Principal, model: GuardedModel, operation: string): Reach {
  if (model.follows) return reachOf(principal, model.follows.parent, operationOnParent(operation))
  const own = reachByRules(principal, model, operation)
  if (operation === 'create') return own
  // Whatever acts on a stored record must be able to read it.
  const read = reachByRules(principal, model, 'read')
  return REACHES.indexOf(read) > REACHES.indexOf(own) ? read : own
}

function reachByRules(principal: Principal, model: GuardedModel, operation: string): Reach {
  const { allowed, level, considered } = traceModel(principal, model, operation)
  const conditional = considered.filter(({ isMatch }) => !isMatch)
  if (allowed) {
    const hasException = conditional.some((rule) => rule.effect === 'deny' && rule.level < level)
    return hasException ? 'some' : 'all'
  }
  // The creator's rule, which has no origin, is of no use to someone who cannot create.
  const mayCreate = decide(principal, model, 'create').mayAllowNew
  const isPossible = conditional.some(
    (rule) => rule.effect === 'allow' && rule.level <= level && (rule.origin || mayCreate),
  )
  return isPossible ? 'some' : 'shared'
}
