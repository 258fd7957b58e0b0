import { ALWAYS, NEVER } from '../model/condition.js'
import { type DecisionByLevels, decide } from './decision.js'
import { operationOnParent } from './following.js'
import type { Principal } from './principal.js'
import { type GuardedModel, isOnModel, type Rule } from './rules.js'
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
  const { levels } = decide(principal, model, operation) as DecisionByLevels
  if (allowed) {
    const last = levels.findIndex((rules) => rules.some((rule) => allowsAll(rule, operation)))
    const hasException = levels
      .slice(0, last)
      .flat()
      .some((rule) => isException(rule, operation))
    return last === -1 || hasException ? 'some' : 'all'
  }
  // The creator's rule, which has no origin, is of no use to someone who cannot create.
  const mayCreate = decide(principal, model, 'create').mayAllowNew
  const isPossible = considered.some(
    (rule) => rule.effect === 'allow' && rule.level <= level && (rule.origin || mayCreate),
  )
  return isPossible ? 'some' : 'shared'
}

/** A check limits which records can be created, but only how one can be updated. */
function allowsAll({ effect, records, check }: Rule, operation: string): boolean {
  const isChecked = operation === 'create' && check !== ALWAYS
  return effect === 'allow' && 'home' in records && records.home === ALWAYS && !isChecked
}

/** A deny on a group does not count: it would narrow every model, whatever the group holds. */
function isException(rule: Rule, operation: string): boolean {
  const { effect, records } = rule
  if (effect === 'allow') return false
  if ('id' in records) return operation !== 'create'
  return 'home' in records && isOnModel(rule) && records.home !== NEVER
}
