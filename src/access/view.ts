import { ALWAYS, type Condition, operandOf } from '../model/condition.js'
import type { JsonObject } from '../model/json.js'
import { entryOf } from '../model/memo.js'
import {
  type Audience,
  type FieldSpec,
  type ModelSpec,
  type Row,
  readableField,
  readableFields,
} from '../model/schema.js'
import { columnOf, extrasOf } from '../store/placed.js'
import type { Shown } from '../store/store.js'
import { isAtHome } from './decision.js'
import { hasFullControl } from './gate.js'
import { isInAudience, type Principal } from './principal.js'
import { type GuardedModel, namesOf } from './rules.js'

function isOpen(audiences: readonly Audience[] | undefined): audiences is undefined {
  return audiences === undefined || audiences.includes('public')
}

/**
 * A model under one caller's field rules. Roles count only in their own tenant, so in a record
 * shared from another tenant a restricted field has no value and cannot be written.
 */
export class View {
  /** The model without the fields that the caller cannot read; those they cannot set are read-only. */
  readonly spec: ModelSpec
  readonly shown: readonly (Shown & { name: string })[]

  constructor(
    private readonly principal: Principal,
    private readonly model: GuardedModel,
  ) {
    const fields: Record<string, FieldSpec> = {}
    for (const [name, { readBy, writeBy, ...field }] of Object.entries(model.fields)) {
      if (!this.passes(readBy)) continue
      fields[name] = this.passes(writeBy) ? field : { ...field, readOnly: true }
    }
    const { name, appendOnly, conflicts, dynamic, extendedBy } = model
    this.spec = { name, fields, appendOnly, conflicts, dynamic, extendedBy }
    this.shown = readableFields(this.spec).map((name) => {
      const guard = this.guardOf(name)
      const operand = operandOf(columnOf(model, name), readableField(model, name) as FieldSpec)
      return guard === ALWAYS ? { name, operand } : { name, operand, guard }
    })
  }

  /** The records in which a field of `spec` shows its value. */
  guardOf(name: string): Condition {
    return isOpen(this.model.fields[name]?.readBy) ? ALWAYS : isAtHome(this.principal)
  }

  canRead(name: string, record: Row): boolean {
    // In a dynamic model, `spec` takes the name of a hidden field for a property.
    const isHidden =
      Object.hasOwn(this.model.fields, name) && !Object.hasOwn(this.spec.fields, name)
    if (isHidden || !readableField(this.spec, name)) return false
    return record.tenant === this.principal.tenant || this.guardOf(name) === ALWAYS
  }

  /** `tenant` is that of the record. */
  canWrite(name: string, tenant: string): boolean {
    const field = this.model.fields[name]
    const audiences = field?.writeBy ?? field?.readBy
    return isOpen(audiences) || (tenant === this.principal.tenant && this.passes(audiences))
  }

  /** What `shown` selects, and any dynamic properties, made from a stored record. */
  project(record: Row): Row {
    const isAtHome = record.tenant === this.principal.tenant
    const projected: JsonObject = this.model.dynamic
      ? { id: record.id, ...extrasOf(this.model, record) }
      : {}
    for (const { name, operand, guard } of this.shown) {
      projected[name] = guard && !isAtHome ? null : (record[operand.name] ?? null)
    }
    return projected as Row
  }

  private passes(audiences: readonly Audience[] | undefined): boolean {
    if (isOpen(audiences)) return true
    const { principal, model } = this
    const isListed = audiences.some((audience) => isInAudience(principal, audience))
    return isListed || hasFullControl(principal, ...namesOf(model.ruling.lineage))
  }
}

const views = new WeakMap<Principal, WeakMap<GuardedModel, View>>()

export function viewOf(principal: Principal, model: GuardedModel): View {
  const byModel = entryOf(views, principal, () => new WeakMap())
  return entryOf(byModel, model, () => new View(principal, model))
}
