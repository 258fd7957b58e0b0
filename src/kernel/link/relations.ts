import { operationOnParent } from '../../access/following.js'
import { own } from '../../model/json.js'
import * as LIMITS from '../../model/limits.js'
import { entryOf } from '../../model/memo.js'
import type { FieldSpec } from '../../model/schema.js'
import { columnOf } from '../../store/placed.js'
import type { Table } from '../../store/table.js'
import { isOfCore, type LiveModel, type Referrer, type Verb } from '../live.js'
import { within } from '../modules/names.js'
import type { Rulings } from './rulings.js'

/** Others are written past the path that keeps followers informed, or are readable by a user's hosts. */
const FOLLOWABLE_CORE = ['core/group', 'core/role', 'core/tenant']

// Sharing lets a private module point to, and follow, the records of a tenant that does not have it.
// These two are therefore kept by table, which is the same for all tenants.
const followersByTable = new WeakMap<Table, Referrer[]>()
const privateReferrers = new WeakMap<Table, Referrer[]>()

/** Also those that only other tenants have. Their references are cleared, and their followers deleted. */
export function allReferrersOf({ referrers, table }: LiveModel): readonly Referrer[] {
  const others = privateReferrers.get(table)
  return others
    ? [...referrers, ...others.filter((other) => !hasColumn(referrers, other))]
    : referrers
}

function hasColumn(referrers: readonly Referrer[], { model, name }: Referrer): boolean {
  return referrers.some(
    (known) =>
      known.model.table === model.table &&
      columnOf(known.model, known.name) === columnOf(model, name),
  )
}

function addOnce(byTable: WeakMap<Table, Referrer[]>, referrer: Referrer): void {
  const { table } = referrer.model.targets[referrer.name] as LiveModel
  const known = entryOf(byTable, table, () => [])
  if (!hasColumn(known, referrer)) known.push(referrer)
}

/** Ties every version of every model to those that extend it, point to it or follow it. */
export function relateModels(newestFirst: readonly LiveModel[], rulings: Rulings): void {
  const newest = new Map(newestFirst.toReversed().map((model) => [model.name, model]))
  const referrers = referrersByTable(newestFirst)
  const placeOf = ({ module, name }: LiveModel): string =>
    `${module.declared.source}: models.${name.slice(module.name.length + 1)}.accessFollows`

  for (const model of newest.values()) {
    const { accessFollows } = rulings.of(model.name)
    if (accessFollows === undefined || model.parent) continue
    const follower = within(placeOf(model), () => follow(model, accessFollows))
    addOnce(followersByTable, follower)
  }
  for (const model of newestFirst) {
    model.follows = newest.get(model.table.name)?.follows
    model.referrers = referrers.get(model.table.name) ?? []
    model.followers = entryOf(followersByTable, model.table, () => [])
    for (const name of model.extendedBy ?? [])
      model.descendants.set(name, newest.get(name) as LiveModel)
  }
  for (const model of newestFirst) within(placeOf(model), () => inheritGates(model))
  for (const { model, name, field } of [...referrers.values()].flat()) {
    if (!model.module.declared.privateTo) continue
    const onDelete = model.follows?.hop.name === columnOf(model, name) ? 'cascade' : 'setNull'
    addOnce(privateReferrers, { model, name, field: { ...field, onDelete } })
  }
}

/** One for each column. The newest version that has the field, as `ref` or `refs`, gives its `onDelete`. */
function referrersByTable(newestFirst: readonly LiveModel[]): Map<string, Referrer[]> {
  const referrers = new Map<string, Referrer[]>()
  const seen = new Set<string>()
  const newest = new Map<string, FieldSpec>()
  for (const model of newestFirst) {
    for (const [name, target] of Object.entries(model.targets)) {
      const { table } = model
      const column = columnOf(model, name)
      if (model.parent?.targets[name] || seen.has(`${table.name}.${column}`)) continue
      seen.add(`${table.name}.${column}`)
      const declared = model.fields[name] as FieldSpec
      const identity = `${table.name}.${table.fields[column]?.twin ?? column}`
      const { kind, onDelete } = entryOf(newest, identity, () => declared)
      // The cascade of a `ref` is about the first place of the list, and no other.
      const isOlderCascade = onDelete === 'cascade' && kind !== declared.kind
      const field = { ...declared, onDelete: isOlderCascade ? 'setNull' : onDelete } as const
      entryOf(referrers, target.table.name, () => []).push({ model, name, field })
    }
  }
  return referrers
}

function follow(model: LiveModel, name: string): Referrer {
  const field = own(model.fields, name)
  if (field?.kind !== 'ref' || !field.required) throw new Error(`${name} must be a required ref`)
  const parent = model.targets[name] as LiveModel
  if (isOfCore(parent) && !FOLLOWABLE_CORE.includes(parent.table.name)) {
    throw new Error(`of core, only ${FOLLOWABLE_CORE.join(', ')} can be followed`)
  }
  model.follows = { hop: { name: columnOf(model, name), field, model: parent.table.name }, parent }
  return { model, name, field }
}

/** What the model at the top opens to the public, its followers do too. */
function inheritGates(model: LiveModel): void {
  let top = model
  for (let hops = 0; top.follows; top = top.follows.parent) {
    if (++hops <= LIMITS.referenceHops) continue
    throw new Error(`leads in a circle, or through more than ${LIMITS.referenceHops} parents`)
  }
  if (top === model) return
  for (const gate of Object.values(model.operations)) {
    gate.audience = top.operations[operationOnParent(gate.operation) as Verb].audience
  }
}
