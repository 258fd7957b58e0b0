import { checkEach, fieldError } from './errors.js'
import { expectObject, isObject, type Json, type JsonObject, parseJson } from './json.js'
import * as LIMITS from './limits.js'
import { checkInside, isInJson, type Operand, splitPath } from './path.js'
import { writableField } from './record.js'
import type { FieldKind, ModelSpec } from './schema.js'
import { parseKind, parseValue } from './values.js'

const UPDATE_OPERATORS = ['$set', '$unset', '$inc', '$push', '$pull'] as const
type UpdateOperator = (typeof UPDATE_OPERATORS)[number]

/** One step of an update. For `$push` and `$pull` the value is the list of items. */
export interface Edit extends Operand {
  operator: UpdateOperator
  /** The dotted path, as the caller wrote it. */
  path: string
  value: Json
}

type RawEdit = [operator: UpdateOperator, path: string, argument: unknown]

/** Validates an update from outside. No two of the edits touch the same value. */
export function parseUpdate(model: ModelSpec, input: unknown): Edit[] {
  const rawEdits = Object.entries(expectObject(input, 'data')).flatMap(readEntry)
  if (rawEdits.length > LIMITS.editsPerUpdate) {
    throw fieldError('data', 'too_large', `has more than ${LIMITS.editsPerUpdate} edits`)
  }
  const edits: Edit[] = []
  checkEach(rawEdits, ([operator, path, argument]) => {
    if (argument === undefined) return
    const edit = parseEdit(model, operator, path, argument)
    if (edits.some((other) => other.name === edit.name && overlaps(other.path, path))) {
      throw fieldError(path, 'overlap', 'is changed twice in one update')
    }
    edits.push(edit)
  })
  return edits
}

/** True where one path is the other or lies inside it. */
export function overlaps(a: string, b: string): boolean {
  return a === b || a.startsWith(`${b}.`) || b.startsWith(`${a}.`)
}

/** True for edits that replace a value, and so can clash with someone else's. */
export function overwrites({ operator }: Edit): boolean {
  return operator === '$set' || operator === '$unset'
}

function readEntry([key, value]: [string, unknown]): RawEdit[] {
  if (!key.startsWith('$')) return [['$set', key, value]]
  const operator = UPDATE_OPERATORS.find((known) => known === key)
  if (!operator) {
    throw fieldError(key, 'unknown_operator', `is not one of ${UPDATE_OPERATORS.join(' ')}`)
  }
  if (value === undefined) return []
  if (operator === '$unset' && Array.isArray(value)) {
    return value.map((path) => [operator, typeof path === 'string' ? path : '', true])
  }
  return Object.entries(expectObject(value, key)).map(([path, argument]) => [
    operator,
    path,
    argument,
  ])
}

function parseEdit(
  model: ModelSpec,
  operator: UpdateOperator,
  path: string,
  argument: unknown,
): Edit {
  const [name = '', ...inside] = splitPath(path)
  const field = writableField(model, name)
  checkInside(field, inside, path)
  const value = parseArgument({ name, field, inside }, operator, path, argument)
  return { name, field, inside, operator, path, value }
}

const COUNTABLE_KINDS: readonly FieldKind[] = ['integer', 'number', 'decimal']

function parseArgument(
  operand: Operand,
  operator: UpdateOperator,
  path: string,
  argument: unknown,
): Json {
  const { field, inside } = operand
  switch (operator) {
    case '$set':
      return inside.length > 0 ? parseJson(argument, path) : parseValue(field, argument, path)
    case '$unset':
      if (argument === false) throw fieldError(path, 'type', 'needs true in $unset')
      return inside.length > 0 ? null : parseValue(field, null, path)
    case '$inc':
      if (isInJson(operand)) return parseKind({ kind: 'number' }, argument, path)
      if (COUNTABLE_KINDS.includes(field.kind)) return parseKind(field, argument, path)
      throw fieldError(path, 'type', 'is not a number, so $inc cannot change it')
    default:
      if (field.kind === 'refs') return parseKind(field, itemsOf(argument, path).flat(), path)
      if (field.kind === 'json') return parseJson(itemsOf(argument, path), path)
      throw fieldError(path, 'type', `is not a list, so ${operator} cannot change it`)
  }
}

/** One item, or several as `{ $each: [...] }`. */
function itemsOf(argument: unknown, path: string): unknown[] {
  if (!isObject(argument) || !Object.hasOwn(argument, '$each')) return [argument]
  if (Array.isArray(argument.$each) && Object.keys(argument).length === 1) return argument.$each
  throw fieldError(path, 'type', 'needs a list, and nothing else, in $each')
}

/** The update that `parseUpdate` reads back as the same edits. */
export function formatUpdate(edits: readonly Edit[]): JsonObject {
  const update: JsonObject = {}
  for (const { operator, path, value } of edits) {
    if (operator === '$set') {
      update[path] = value
      continue
    }
    update[operator] ??= {}
    const paths = update[operator] as JsonObject
    if (operator === '$unset') paths[path] = true
    else paths[path] = operator === '$inc' ? value : { $each: value }
  }
  return update
}
