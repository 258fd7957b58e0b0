import { operationOnParent } from '../../access/following.js'
import { own } from '../../model/json.js'
import { LIMITS } from '../../model/limits.js'
import { entryOf } from '../../model/memo.js'
import type { FieldSpec } from '../../model/schema.js'
import { columnOf } from '../../store/placed.js'
import type { LiveModel, Referrer, Verb } from '../live.js'
import { within } from '../modules/names.js'
import type { Rulings } from './rulings.js'

/** Others are written past the path that keeps followers informed, or are readable by a user's hosts. */
const FOLLOWABLE_CORE = ['core/group', 'core/role', 'core/tenant']

/** Ties every version of every model to those that extend it, point to it or follow it. */
export function relateModels(newestFirst: readonly LiveModel[], rulings: Rulings): void {
  const newest = new Map(newestFirst.toReversed().map((model) => [model.name, model]))
  const referrers = referrersByTable(newestFirst)
  const followers = new Map<string, Referrer[]>()
  const placeOf = ({ module, name }: LiveModel): string =>
    `${module.declared.source}: models.${name.slice(module.name.length + 1)}.accessFollows`

  for (const model of newest.values()) {
    const { accessFollows } = rulings.of(model.name)
    if (accessFollows === undefined || model.parent) continue
    const follower = within(placeOf(model), () => follow(model, accessFollows))
    entryOf(followers, model.follows?.hop.model as string, () => []).push(follower)
  }
  for (const model of newestFirst) {
    model.follows = newest.get(model.table.name)?.follows
    model.referrers = referrers.get(model.table.name) ?? []
    model.followers = followers.get(model.table.name) ?? []
    for (const name of model.extendedBy ?? [])
      model.descendants.set(name, newest.get(name) as LiveModel)
  }
  for (const model of newestFirst) within(placeOf(model), () => inheritGates(model))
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
  if (parent.module.name === 'core' && !FOLLOWABLE_CORE.includes(parent.name)) {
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
