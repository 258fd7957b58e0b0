// A filter as the lines of the filter builder, and back.
import type { Json, JsonObject } from '../api/types'
import { BadEntry, type Entry, toEntry, toValue } from '../forms/entries'
import type { Field, Kind } from '../forms/fields'
import { isObject, isSame } from '../forms/paths'
import { containing } from './filters'

export interface Test {
  label: string
  operator: string
  /** Of a test that asks for no value. */
  operand?: Json
}

export interface Condition {
  field: Field
  test: Test
  entry: Entry
}

export interface Conditions {
  joint: '$and' | '$or'
  list: Condition[]
}

const IS: Test = { label: 'is', operator: '$eq' }
const IS_NOT: Test = { label: 'is not', operator: '$ne' }
const CONTAINS: Test = { label: 'contains', operator: '$ilike' }
const EMPTINESS: Test[] = [
  { label: 'is empty', operator: '$eq', operand: null },
  { label: 'is not empty', operator: '$ne', operand: null },
]
const EQUALITY = [IS, IS_NOT, ...EMPTINESS]
const ORDER: Test[] = [
  IS,
  IS_NOT,
  { label: '>', operator: '$gt' },
  { label: '≥', operator: '$gte' },
  { label: '<', operator: '$lt' },
  { label: '≤', operator: '$lte' },
  ...EMPTINESS,
]

const TESTS: Partial<Record<Kind, Test[]>> = {
  text: [CONTAINS, { label: 'starts with', operator: '$startsWith' }, ...EQUALITY],
  choice: EQUALITY,
  ref: EQUALITY,
  refs: [
    { label: 'includes', operator: '$contains' },
    { label: 'does not include', operator: '$ne' },
  ],
  boolean: [
    { label: 'is on', operator: '$eq', operand: true },
    { label: 'is off', operator: '$ne', operand: true },
  ],
  json: EMPTINESS,
  point: EMPTINESS,
  file: EMPTINESS,
}

export function testsFor({ kind }: Field): Test[] {
  return TESTS[kind] ?? ORDER
}

export function newCondition(field: Field): Condition {
  return { field, test: testsFor(field)[0] as Test, entry: '' }
}

/** The input for what a field is compared with. */
export function operandField({ kind, choices, references }: Field): Field {
  const single = kind === 'refs' ? 'ref' : kind
  return { name: 'value', label: 'Value', kind: single, choices, references, isRequired: true }
}

/** Throws `BadEntry` for a value that is missing or malformed. */
export function filterOf({ field, test, entry }: Condition): JsonObject {
  if (test.operand !== undefined) return { [field.name]: { [test.operator]: test.operand } }
  const value = toValue(operandField(field), entry)
  if (value === null) throw new BadEntry('is required')
  const operand = test === CONTAINS ? containing(String(value)) : value
  return { [field.name]: { [test.operator]: operand } }
}

export function joinedFilter({ joint, list }: Conditions): JsonObject {
  const filters = list.map(filterOf)
  return filters.length > 1 ? { [joint]: filters } : (filters[0] ?? {})
}

/** `undefined` for a filter that says more than the builder's lines can. */
export function conditionsOf(fields: readonly Field[], filter: JsonObject): Conditions | undefined {
  const [onlyKey, ...otherKeys] = Object.keys(filter)
  const isList = (onlyKey === '$and' || onlyKey === '$or') && otherKeys.length === 0
  const parts = isList
    ? filter[onlyKey]
    : Object.entries(filter).map(([name, test]) => ({ [name]: test }))
  if (!Array.isArray(parts) || (isList && parts.length === 0)) return undefined
  const list = parts.map((part) => conditionOf(fields, part))
  if (!list.every((condition) => condition !== undefined)) return undefined
  return { joint: isList ? onlyKey : '$and', list }
}

/** A line stands for a test only if it gives back that very test. */
function conditionOf(fields: readonly Field[], part: Json): Condition | undefined {
  const [[name, given] = [], ...others] = isObject(part) ? Object.entries(part) : []
  const field = fields.find((candidate) => candidate.name === name)
  if (!field || others.length > 0) return undefined
  const wanted = isObject(given) ? given : { $eq: given ?? null }

  const candidates = testsFor(field).map((test): Condition => {
    const operand = wanted[test.operator]
    const value = test === CONTAINS ? containedIn(String(operand)) : operand
    const entry = test.operand === undefined ? toEntry(operandField(field), value) : ''
    return { field, test, entry }
  })
  return candidates.find(
    (candidate) => !mistakeIn(candidate) && isSame(filterOf(candidate), { [field.name]: wanted }),
  )
}

export function mistakeIn(condition: Condition): string | undefined {
  try {
    filterOf(condition)
    return undefined
  } catch (error) {
    if (error instanceof BadEntry) return `The value ${error.message}`
    throw error
  }
}

function containedIn(pattern: string): string {
  return pattern.slice(1, -1).replace(/\\(.)/g, '$1')
}
