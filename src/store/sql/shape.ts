import type { Condition, Test } from '../../model/condition.js'
import { entryOf } from '../../model/memo.js'
import type { Operand } from '../../model/path.js'
import { hasKey } from '../../model/values.js'
import type { Aggregation } from '../aggregation.js'
import type { GuardedPath, Scope, Selection, Shown } from '../store.js'
import type { Table } from '../table.js'

/** A query split in two: what decides its SQL, and the tests whose values are its parameters. */
export interface Shape {
  key: string
  tests: Test[]
}

export function shapeOfScope({ model, where, branches }: Scope): Shape {
  const shape: Shape = { key: model, tests: [] }
  addCondition(shape, where)
  if (branches) addRemembered(shape, branches, addBranches)
  return shape
}

export function shapeOfSelection(selection: Selection): Shape {
  const shape = shapeOfScope(selection)
  if (selection.shown) addRemembered(shape, selection.shown, addShown)
  for (const order of selection.sort) addPath(shape, order.descending ? 'desc' : 'asc', order)
  if (selection.after) shape.key += `>${selection.after.map(typeOfKey)}`
  return shape
}

export function shapeOfAggregation(aggregation: Aggregation): Shape {
  const shape = shapeOfScope(aggregation)
  for (const group of aggregation.groups) addPath(shape, group.unit ?? 'by', group)
  for (const measure of aggregation.measures) addPath(shape, measure.statistic, measure)
  shape.key += JSON.stringify(aggregation.sort)
  return shape
}

const tableKeys = new WeakMap<Table, string>()
let tablesSeen = 0

/** Tells apart a table before and after a migration. */
export function shapeOfTable(table: Table): string {
  return entryOf(tableKeys, table, () => `table${++tablesSeen}`)
}

const remembered = new WeakMap<object, Shape>()

/** A caller's branches and fields are the same arrays on every request. */
function addRemembered<Part extends object>(
  shape: Shape,
  part: Part,
  add: (shape: Shape, part: Part) => void,
): void {
  const known = entryOf(remembered, part, () => {
    const fresh: Shape = { key: '', tests: [] }
    add(fresh, part)
    return fresh
  })
  shape.key += known.key
  shape.tests.push(...known.tests)
}

function addBranches(shape: Shape, branches: readonly Condition[]): void {
  shape.key += '|'
  for (const branch of branches) addCondition(shape, branch)
}

function addShown(shape: Shape, shown: readonly Shown[]): void {
  for (const { name = '', operand, guard } of shown) {
    shape.key += `+${name}=${operandKey(operand)}`
    if (guard) addCondition(shape, guard)
  }
}

function addPath(shape: Shape, use: string, { hops, operand, guards = [] }: GuardedPath): void {
  shape.key += ` ${use} `
  for (const hop of hops) shape.key += `${hop.name}>`
  shape.key += operandKey(operand)
  for (const guard of guards) addCondition(shape, guard)
}

function addCondition(shape: Shape, condition: Condition): void {
  shape.key += `(${condition.type} `
  switch (condition.type) {
    case 'and':
    case 'or':
      for (const part of condition.of) addCondition(shape, part)
      break
    case 'not':
      addCondition(shape, condition.of)
      break
    case 'through':
      shape.key += condition.hop.name
      addCondition(shape, condition.where)
      break
    default:
      shape.key += operandKey(condition.operand)
      if (condition.type === 'compare') shape.key += condition.comparison + typeof condition.value
      if (condition.type === 'like' && condition.ignoreCase) shape.key += '~'
      shape.tests.push(condition)
  }
  shape.key += ')'
}

function operandKey({ name, field, inside }: Operand): string {
  // A place inside JSON is the caller's text: quoted, it cannot imitate another shape.
  if (inside.length > 0) return name + JSON.stringify(inside)
  return hasKey(field) ? `${name}$` : name
}

function typeOfKey(key: unknown): string {
  return key === null ? 'null' : typeof key
}
