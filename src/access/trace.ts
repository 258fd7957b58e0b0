import { ALWAYS } from '../model/condition.js'
import type { Row } from '../model/schema.js'
import { DecisionByLevels, decide } from './decision.js'
import { operationOnParent, parentOf } from './following.js'
import { type Gate, gateGrants, mayRun } from './gate.js'
import { kindOf, type Principal, SUBJECT_KINDS } from './principal.js'
import { type GuardedModel, isOnModel, type Rule } from './rules.js'

// How an answer came about. Each `allowed` is the answer of the code that enforces it.

/** `outvoted`: a deny beside an allow of its level. `not_reached`: an earlier level had decided. */
export type Outcome = 'decided' | 'agreed' | 'outvoted' | 'not_reached' | 'no_match'

export interface Candidate<Level> extends Pick<Rule, 'effect' | 'origin'> {
  level: Level
  isMatch: boolean
}

export interface Trace<Level = number | string> {
  allowed: boolean
  level: Level
  considered: (Candidate<Level> & { outcome: Outcome })[]
}

const DENIED_BY_DEFAULT = 9

export function traceGate(principal: Principal, gate: Gate): Trace<string> {
  const allowed = mayRun(principal, gate)
  if (gate.scope === 'server') return { allowed, level: 'operator', considered: [] }
  const candidates = SUBJECT_KINDS.flatMap((level) =>
    gateGrants(principal, gate)
      .filter(({ subject }) => kindOf(subject) === level)
      .map((grant) => ({ level, effect: grant.effect, origin: { grant }, isMatch: true })),
  )
  return judge<string>(allowed, candidates, 'code')
}

/** Also gives the record whose rules decided, which for a follower is the parent at the top. */
export function traceRecord(
  principal: Principal,
  model: GuardedModel,
  operation: string,
  record: Row,
): Trace<number> & { subject: Row } {
  const decision = decide(principal, model, operation)
  const allowed = decision.allows(record)
  if (decision instanceof DecisionByLevels) {
    const candidates = candidatesOf(decision, (rule) => decision.isMatchedBy(rule, record))
    return { ...judge(allowed, candidates, DENIED_BY_DEFAULT), subject: record }
  }
  const parent = parentOf(record)
  if (!model.follows || !parent) {
    return { allowed, level: DENIED_BY_DEFAULT, considered: [], subject: record }
  }
  return {
    ...traceRecord(principal, model.follows.parent, operationOnParent(operation), parent),
    allowed,
  }
}

/** For a record of the tenant that meets no condition, is in no group, and is somebody else's. */
export function traceModel(
  principal: Principal,
  model: GuardedModel,
  operation: string,
): Trace<number> {
  if (model.follows)
    return traceModel(principal, model.follows.parent, operationOnParent(operation))
  const decision = decide(principal, model, operation) as DecisionByLevels
  const isGeneral = ({ records, effect, check }: Rule): boolean =>
    'home' in records && records.home === ALWAYS && (effect === 'allow' || check === ALWAYS)
  const candidates = candidatesOf(decision, isGeneral)
  const first = candidates.find(({ isMatch }) => isMatch)
  const allowed = candidates.some(
    ({ level, effect, isMatch }) => isMatch && level === first?.level && effect === 'allow',
  )
  return judge(allowed, candidates, DENIED_BY_DEFAULT)
}

/** Rules about other records and groups are left out: there may be thousands. */
function candidatesOf(
  { levels }: DecisionByLevels,
  isMatchedBy: (rule: Rule) => boolean,
): Candidate<number>[] {
  return levels.flatMap((rules, index) =>
    rules.flatMap((rule) => {
      const { effect, origin } = rule
      const isMatch = isMatchedBy(rule)
      return isMatch || isOnModel(rule) ? [{ level: index + 1, effect, origin, isMatch }] : []
    }),
  )
}

/** `candidates` are in the order of their levels. */
function judge<Level>(
  allowed: boolean,
  candidates: Candidate<Level>[],
  fallback: Level,
): Trace<Level> {
  const level = candidates.find(({ isMatch }) => isMatch)?.level ?? fallback
  const winning = allowed ? 'allow' : 'deny'
  const decider = candidates.find(
    (one) => one.isMatch && one.level === level && one.effect === winning,
  )
  const outcomeOf = (candidate: Candidate<Level>): Outcome => {
    if (!candidate.isMatch) return 'no_match'
    if (candidate.level !== level) return 'not_reached'
    if (candidate === decider) return 'decided'
    return candidate.effect === winning ? 'agreed' : 'outvoted'
  }
  return {
    allowed,
    level,
    considered: candidates.map((one) => ({ ...one, outcome: outcomeOf(one) })),
  }
}
