import { viewOf } from '../../access/view.js'
import { ALWAYS, and, type Condition, not, or } from '../../model/condition.js'
import { parseFilter } from '../../model/filter.js'
import { type Hop, type Operand, type Path, parsePath } from '../../model/path.js'
import { DYNAMIC_FIELD, type ModelLookup, type ModelSpec } from '../../model/schema.js'
import { parseSort } from '../../model/sort.js'
import { columnOf, placeOperand } from '../../store/placed.js'
import type { GuardedPath, Order } from '../../store/store.js'
import type { Call } from '../call.js'
import type { LiveModel } from '../live.js'
import { readableBranches } from './authorize.js'

// A filter or a sort must tell the caller nothing that reading would not. Fields that they cannot
// read are unknown to the parser, and a record that they cannot read is at the end of no reference.
// What comes out names tables and columns.

/** A reference leads to the version that its own module uses. */
function lookupFrom({ principal }: Call, start: LiveModel): ModelLookup {
  const reached = new Map<ModelSpec | undefined, LiveModel>()
  return (_to, from, field) => {
    const target = (reached.get(from) ?? start).targets[field as string] as LiveModel
    const { spec } = viewOf(principal, target)
    reached.set(spec, target)
    return spec
  }
}

export function secureFilter(
  call: Call,
  model: LiveModel,
  filter: unknown,
  { followReferences = true } = {},
): Condition {
  if (filter === undefined) return ALWAYS
  const lookup = followReferences ? lookupFrom(call, model) : undefined
  return secure(call, model, parseFilter(viewOf(call.principal, model).spec, filter, { lookup }))
}

function secure(call: Call, model: LiveModel, condition: Condition): Condition {
  switch (condition.type) {
    case 'and':
      return and(...condition.of.map((part) => secure(call, model, part)))
    case 'or':
      return or(...condition.of.map((part) => secure(call, model, part)))
    case 'not':
      return not(secure(call, model, condition.of))
    case 'through': {
      const { hop, target } = follow(model, condition.hop)
      const where = and(
        secure(call, target, condition.where),
        or(...readableBranches(call, target)),
      )
      return and(guardOf(call, model, condition.hop), { type: 'through', hop, where })
    }
    default: {
      const operand = placeOperand(model, condition.operand)
      return and(guardOf(call, model, condition.operand), { ...condition, operand })
    }
  }
}

export function secureSort(call: Call, model: LiveModel, sort: unknown): Order[] {
  const keys = parseSort(viewOf(call.principal, model).spec, sort, lookupFrom(call, model))
  return keys.map((key) => {
    const { hops, operand, guards } = guardPath(call, model, key)
    return { hops, operand, descending: key.descending, guards }
  })
}

export function securePath(call: Call, model: LiveModel, path: string): GuardedPath {
  const { spec } = viewOf(call.principal, model)
  return guardPath(call, model, parsePath(spec, path, lookupFrom(call, model)))
}

function guardPath(call: Call, model: LiveModel, { hops: named, operand }: Path): GuardedPath {
  const hops: Hop[] = []
  const guards: Condition[] = []
  let reached = model
  let isReadable = ALWAYS
  for (const step of named) {
    guards.push(and(guardOf(call, reached, step), isReadable))
    const { hop, target } = follow(reached, step)
    hops.push(hop)
    reached = target
    isReadable = or(...readableBranches(call, target))
  }
  guards.push(and(guardOf(call, reached, operand), isReadable))
  return { hops, operand: placeOperand(reached, operand), guards }
}

function guardOf({ principal }: Call, model: LiveModel, { name, field }: Operand | Hop): Condition {
  return field === DYNAMIC_FIELD ? ALWAYS : viewOf(principal, model).guardOf(name)
}

function follow(model: LiveModel, { name, field }: Hop): { hop: Hop; target: LiveModel } {
  const target = model.targets[name] as LiveModel
  return { hop: { name: columnOf(model, name), field, model: target.table.name }, target }
}
