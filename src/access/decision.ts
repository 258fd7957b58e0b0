import {
  ALWAYS,
  and,
  type Condition,
  compare,
  ID,
  NEVER,
  not,
  oneOf,
  or,
  TENANT,
} from '../model/condition.js'
import { matches } from '../model/evaluate.js'
import { entryOf } from '../model/memo.js'
import type { Row } from '../model/schema.js'
import { LABELS } from '../store/table.js'
import { FollowingDecision, operationOnParent } from './following.js'
import type { Principal } from './principal.js'
import { type GuardedModel, isOnModel, type Rule, rulesByLevel } from './rules.js'

/** The second question: on which records may the caller run the operation? */
export interface Decision {
  /** The allowed records, as alternatives that exclude each other and can each use an index. */
  readonly branches: readonly Condition[]
  /** False if no new record can be allowed. */
  readonly mayAllowNew: boolean
  /** `result` is what a create or an update would leave. */
  allows(record: Row, result?: Row): boolean
  /** Whether the operation is allowed whatever it would leave. */
  alwaysAllows(record: Row): boolean
  /** Whether it is allowed by a rule that no change to the record or its shares can take away. */
  lastinglyAllows(record: Row): boolean
}

/** Without a result to check, an allow may yet hold and a deny does not hold yet. */
function appliesWithoutResult(rule: Rule): boolean {
  return rule.effect === 'allow' || rule.check === ALWAYS
}

/** The first level with a rule that matches decides, and within it allow beats deny. */
export class DecisionByLevels implements Decision {
  readonly branches: readonly Condition[]
  private readonly hasChecks: boolean

  constructor(
    readonly levels: readonly Rule[][],
    private readonly home: Condition,
  ) {
    this.branches = this.branchesOf(appliesWithoutResult)
    this.hasChecks = levels.flat().some((rule) => rule.check !== ALWAYS)
  }

  /** A new record has no labels yet, so only other rules can match. */
  get mayAllowNew(): boolean {
    return this.levels.some((level) =>
      level.some((rule) => rule.effect === 'allow' && isOnModel(rule)),
    )
  }

  allows(record: Row, result?: Row): boolean {
    const branches =
      result && this.hasChecks
        ? this.branchesOf((rule) => matches(rule.check, result))
        : this.branches
    return branches.some((branch) => matches(branch, record))
  }

  alwaysAllows(record: Row): boolean {
    const branches = this.branchesOf((rule) => rule.effect === 'deny' || rule.check === ALWAYS)
    return branches.some((branch) => matches(branch, record))
  }

  lastinglyAllows(record: Row): boolean {
    const branches = this.branchesOf((rule) => rule.effect === 'deny' || rule.isLasting === true)
    return branches.some((branch) => matches(branch, record))
  }

  /** Whether one rule, taken alone, speaks about the record. */
  isMatchedBy(rule: Rule, record: Row): boolean {
    return appliesWithoutResult(rule) && matches(or(...this.alternatives([rule])), record)
  }

  /**
   * Allows with no deny between them can be taken in any order, so they are pooled and simplified
   * together. Each branch then leaves out whatever an earlier allow or deny has decided.
   */
  private branchesOf(applies: (rule: Rule) => boolean): Condition[] {
    const branches: Condition[] = []
    let decided = NEVER
    let pooled: Rule[] = []
    const addPooled = (): void => {
      for (const allowed of this.alternatives(pooled)) {
        branches.push(and(allowed, not(decided)))
        decided = or(decided, allowed)
      }
      pooled = []
    }
    for (const level of this.levels) {
      const rules = level.filter(applies)
      pooled.push(...rules.filter(({ effect }) => effect === 'allow'))
      const denied = or(...this.alternatives(rules.filter(({ effect }) => effect === 'deny')))
      if (denied === NEVER) continue
      addPooled()
      decided = or(decided, denied)
    }
    addPooled()
    return branches
  }

  private alternatives(rules: readonly Rule[]): Condition[] {
    const all = rules.map(({ records }) => records)
    const atHome = or(...all.flatMap((records) => ('home' in records ? [records.home] : [])))
    const ids = all.flatMap((records) => ('id' in records ? [records.id] : []))
    const labels = all.flatMap((records) => ('label' in records ? [records.label] : []))

    const isSplit = atHome.type === 'or' && atHome.of.length <= MOST_SPLIT_ALTERNATIVES
    const homeAlternatives = (isSplit ? atHome.of : [atHome]).map((where) => and(this.home, where))
    return [...homeAlternatives, oneOf(ID, ids), oneOf(LABELS, labels)].filter(
      (where) => where !== NEVER,
    )
  }
}

/** Each branch repeats the ones before it, so past this many one plain `or` is cheaper. */
const MOST_SPLIT_ALTERNATIVES = 8

const homes = new WeakMap<Principal, Condition>()

/** Always the same object for one principal, so that it can be recognised in a branch. */
export function isAtHome(principal: Principal): Condition {
  return entryOf(homes, principal, () => compare(TENANT, '=', principal.tenant))
}

const decisions = new WeakMap<Principal, WeakMap<GuardedModel, Map<string, Decision>>>()

export function decide(principal: Principal, model: GuardedModel, operation: string): Decision {
  const byModel = entryOf(decisions, principal, () => new WeakMap())
  const byOperation = entryOf(byModel, model, () => new Map())
  return entryOf(byOperation, operation, () => {
    const home = isAtHome(principal)
    if (!model.follows) return new DecisionByLevels(rulesByLevel(principal, model, operation), home)
    const { parent, hop } = model.follows
    const onParent = decide(principal, parent, operationOnParent(operation))
    return new FollowingDecision(onParent, hop, home, parent.records)
  })
}
