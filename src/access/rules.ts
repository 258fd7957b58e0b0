import {
  ALWAYS,
  and,
  type Condition,
  compare,
  NEVER,
  oneOf,
  systemOperand,
} from '../model/condition.js'
import { isInvalid } from '../model/errors.js'
import { parseFilter } from '../model/filter.js'
import { type Json, type JsonObject, valueAt } from '../model/json.js'
import type { Hop } from '../model/path.js'
import type { Audience, ModelSpec } from '../model/schema.js'
import { type PlacedModel, placeCondition } from '../store/placed.js'
import { LABELS } from '../store/table.js'
import { grantLabel, groupLabel } from './labels.js'
import {
  covers,
  type Grant,
  isInAudience,
  isOwner,
  kindOf,
  type Principal,
  type SubjectKind,
} from './principal.js'
import { withVariables } from './variables.js'

/** An entry of a model's `access` list. */
export interface CodeRule {
  to: Audience
  allow: readonly string[]
  where?: JsonObject
  check?: JsonObject
}

/** The rules in code for one model. They are its newest version's, and hold for every version. */
export interface Ruling {
  name: string
  /** What filters are read against: each field under every name that a version gives it. */
  spec: PlacedModel
  /** Without those of the models that it extends, which hold as well. */
  access: readonly CodeRule[]
  creatorAccess: readonly string[]
  /** The models that it extends, from the top down, and then itself. */
  lineage: readonly Ruling[]
  /** The models that extend it, directly or not. */
  descendants: readonly Ruling[]
}

export interface GuardedModel extends PlacedModel {
  ruling: Ruling
  /** Which of the table's records are served as this model's. Default: all. */
  records?: Condition
  /** From `accessFollows`. The hop names a column and a table. */
  follows?: { hop: Hop; parent: GuardedModel }
}

const MODEL = systemOperand('_model')

export function isOfModel(names: readonly string[]): Condition {
  return oneOf(MODEL, names)
}

export function namesOf(rulings: readonly Ruling[]): string[] {
  return rulings.map(({ name }) => name)
}

/** The models that a record of this one may also be a record of. */
export function relativesOf({ lineage, descendants }: Ruling): Ruling[] {
  return [...lineage, ...descendants]
}

/** One reason to allow or deny an operation on some records. */
export interface Rule {
  effect: 'allow' | 'deny'
  /** `home`: those of the caller's tenant that match. The others reach any tenant's. */
  records: { home: Condition } | { id: string } | { label: string }
  /** What it was made from; nothing for the creator's rule. A share stands for any grant of its label. */
  origin?: { grant: Grant } | { code: CodeRule } | { share: { subject: string; operation: string } }
  /** What the record must also look like after a create or an update. */
  check: Condition
  /** Set where the rule goes on matching whatever becomes of the record. */
  isLasting?: boolean
  /** Set where `home` stands for a label, which counts only in the caller's tenant. */
  isConfined?: boolean
}

/** The caller's rules for one operation on one model, by level. The first level to match decides. */
export function rulesByLevel(
  principal: Principal,
  model: GuardedModel,
  operation: string,
): Rule[][] {
  const source = new RuleSource(principal, model.ruling, operation)
  return [
    source.creator(),
    source.onRecords('user'),
    source.onRecords('role'),
    source.onModel('user'),
    source.onModel('role'),
    source.onRecords('tenant'),
    source.onModel('tenant'),
    source.inCode(),
  ]
}

const CREATED_BY = systemOperand('createdBy')

class RuleSource {
  constructor(
    private readonly principal: Principal,
    private readonly model: Ruling,
    private readonly operation: string,
  ) {}

  creator(): Rule[] {
    const { user } = this.principal
    const family = [this.model, ...this.model.descendants]
    const giving = family.filter(({ creatorAccess }) => creatorAccess.includes(this.operation))
    if (!user || giving.length === 0) return []
    const isGiven = giving.length === family.length ? ALWAYS : isOfModel(namesOf(giving))
    const records = { home: and(compare(CREATED_BY, '=', user.id), isGiven) }
    return [{ effect: 'allow', records, check: ALWAYS, isLasting: true }]
  }

  onRecords(kind: SubjectKind): Rule[] {
    // What other tenants choose to share must not turn up in a module's own bookkeeping.
    if (isOwner(this.principal) && !this.model.name.startsWith('core/')) return []
    const shares = this.principal.subjects
      .filter((subject) => kindOf(subject) === kind)
      .flatMap((subject) =>
        [...new Set([this.operation, '*'])].map((operation) => ({ subject, operation })),
      )
      .map((share): Rule => {
        const records = { label: grantLabel(share.subject, share.operation) }
        return { effect: 'allow', records, check: ALWAYS, origin: { share } }
      })
    const grants = this.grantsTo(kind).flatMap((grant): Rule[] => {
      const { effect, group, record, model } = grant
      const rule = { effect, check: ALWAYS, origin: { grant } }
      if (group !== null) return [{ ...rule, records: { label: groupLabel(group) } }]
      return record !== null && this.relativeNamed(model)
        ? [{ ...rule, records: { id: record } }]
        : []
    })
    const rules = [...shares, ...grants]
    return kind === 'user' && this.principal.isGuest ? rules.map(confinedToHome) : rules
  }

  onModel(kind: SubjectKind): Rule[] {
    return this.grantsTo(kind).flatMap((grant) => {
      const target = grant.model === '*' ? this.model : this.relativeNamed(grant.model)
      if (!target || grant.record !== null) return []
      return [{ ...this.filtered(target, grant.effect, grant), origin: { grant } }]
    })
  }

  inCode(): Rule[] {
    return relativesOf(this.model).flatMap((target) =>
      target.access
        .filter(({ to }) => isInAudience(this.principal, to))
        .filter(({ allow }) => allow.some((granted) => covers(granted, this.operation)))
        .map((code) => ({ ...this.filtered(target, 'allow', code), origin: { code } })),
    )
  }

  private relativeNamed(name: string | null): Ruling | undefined {
    return relativesOf(this.model).find((relative) => relative.name === name)
  }

  private grantsTo(kind: SubjectKind): Grant[] {
    return this.principal.grants.filter(
      ({ subject, operation }) => kindOf(subject) === kind && covers(operation, this.operation),
    )
  }

  /** A rule on a model that extends this one speaks only about that model's records. */
  private filtered(
    target: Ruling,
    effect: Rule['effect'],
    { where, check }: { where?: Json; check?: Json },
  ): Rule {
    const isBelow = this.model.descendants.includes(target)
    const reach = isBelow ? isOfModel(namesOf([target, ...target.descendants])) : ALWAYS
    const filter = this.parse(target, effect, where)
    const records = { home: and(reach, filter) }
    const isLasting = filter === ALWAYS
    if (this.operation === 'create' || this.operation === 'update') {
      return { effect, records, check: this.parse(target, effect, check), isLasting }
    }
    // Other operations leave no result: an allow needs none, and a deny of one does not apply.
    const isAboutResult = effect === 'deny' && check !== null
    return { effect, records: isAboutResult ? { home: NEVER } : records, check: ALWAYS, isLasting }
  }

  /** Whatever cannot be evaluated fails safe: it never satisfies an allow and always a deny. */
  private parse({ spec }: Ruling, effect: Rule['effect'], filter: Json | undefined): Condition {
    const matchWhenMissing = effect === 'deny'
    const resolve = (variable: string): Json => valueOfVariable(this.principal, variable)
    try {
      const parseTest = withVariables({ resolve, matchWhenMissing })
      return placeCondition(spec, parseFilter(spec, filter ?? undefined, { parseTest }))
    } catch (error) {
      // A stored grant can outlive the field that it names.
      if (!isInvalid(error)) throw error
      return matchWhenMissing ? ALWAYS : NEVER
    }
  }
}

/** A host can act as its guests, and must not reach what was shared with them elsewhere. */
function confinedToHome(rule: Rule): Rule {
  if (!('label' in rule.records)) return rule
  return { ...rule, records: { home: oneOf(LABELS, [rule.records.label]) }, isConfined: true }
}

/** Whether a rule is about records by what they hold, and not about some that were singled out. */
export function isOnModel({ records, isConfined }: Rule): boolean {
  return 'home' in records && !isConfined
}

function valueOfVariable({ user, tenant, roles }: Principal, variable: string): Json {
  if (variable === '$user') return user?.id ?? null
  if (variable === '$tenant') return tenant
  // Ids for references to roles, and names for text.
  if (variable === '$roles') return roles.flatMap(({ id, name }) => [id, name])
  return valueAt(user?.attributes, variable.split('.').slice(2))
}

/** Throws if `filter` could never be evaluated on `model`, whoever the caller is. */
export function checkRuleFilter(model: ModelSpec, filter: unknown): void {
  parseFilter(model, filter ?? undefined, {
    parseTest: withVariables({ resolve: () => null, matchWhenMissing: false }),
  })
}
