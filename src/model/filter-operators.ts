import { type Comparison, type Condition, compare, NEVER, not, oneOf, or } from './condition.js'
import { fieldError } from './errors.js'
import { isScalar, own, parseJson, type Scalar } from './json.js'
import * as LIMITS from './limits.js'
import { isInJson, type Operand, type Path } from './path.js'
import { ANY_RUN, type Pattern, parseLike } from './pattern.js'
import type { FieldKind } from './schema.js'
import { fold, lowerCase } from './text.js'
import { keyOf, parseKind, parseText } from './values.js'

type Operator = (name: string, path: Path, argument: unknown) => Condition

const OPERATORS: Record<string, Operator> = {
  $eq: (name, path, value) => isAnyOf(name, path, [value]),
  $ne: (name, path, value) => not(isAnyOf(name, path, [value])),
  $in: isAnyOf,
  $nin: (name, path, values) => not(isAnyOf(name, path, values)),
  $gt: ordered('>'),
  $gte: ordered('>='),
  $lt: ordered('<'),
  $lte: ordered('<='),
  $like: textual(parseLike),
  $ilike: textual(parseLike, { ignoreCase: true }),
  $startsWith: textual((text) => [...text, ANY_RUN]),
  $endsWith: textual((text) => [ANY_RUN, ...text]),
  $contains: contains,
}

export const FILTER_OPERATORS: readonly string[] = Object.keys(OPERATORS)

/** The condition for one `{ name: { operator: argument } }`. */
export function parseOperator(
  name: string,
  path: Path,
  operator: string,
  argument: unknown,
): Condition {
  const parse = own(OPERATORS, operator)
  if (parse) return parse(name, path, argument)
  const message = `has the unknown operator ${operator.slice(0, 50)}; use one of`
  throw fieldError(name, 'unknown_operator', `${message} ${FILTER_OPERATORS.join(' ')}`)
}

/** A test at the end of a path holds if some record reached along the path passes it. */
function along({ hops }: Path, test: Condition): Condition {
  if (test === NEVER) return NEVER
  return hops.reduceRight<Condition>((where, hop) => ({ type: 'through', hop, where }), test)
}

function isAnyOf(name: string, path: Path, values: unknown): Condition {
  if (!Array.isArray(values)) throw fieldError(name, 'type', 'needs a list for $in and $nin')
  if (values.length > LIMITS.filterListLength) {
    throw fieldError(name, 'too_large', `lists more than ${LIMITS.filterListLength} values`)
  }
  const { operand } = path
  const keys = values
    .filter((value) => value !== null)
    .map((value) => parseKey(name, operand, value))
  const absent = values.includes(null) ? not(along(path, { type: 'present', operand })) : NEVER
  return or(along(path, oneOf(operand, keys)), absent)
}

function parseKey(name: string, operand: Operand, value: unknown): Scalar {
  const { field } = operand
  if (isInJson(operand)) {
    if (isScalar(value)) return parseJson(value, name) as Scalar
    throw fieldError(name, 'type', 'can be compared only with text, a number, a boolean or null')
  }
  if (field.kind === 'point') throw fieldError(name, 'type', `needs ${name}.lat or ${name}.lon`)
  if (field.kind === 'file') throw fieldError(name, 'type', 'can be compared only with null')
  if (field.kind === 'ref' || field.kind === 'refs') return parseText(value, name)
  return keyOf(field, parseKind(field, value, name) as Scalar)
}

function ordered(comparison: Comparison): Operator {
  return (name, path, value) => {
    if (path.operand.field.kind === 'refs') throw fieldError(name, 'type', 'has no order')
    return along(path, compare(path.operand, comparison, parseKey(name, path.operand, value)))
  }
}

const TEXTUAL_KINDS: readonly FieldKind[] = ['text', 'choice', 'date', 'datetime', 'ref', 'json']

function textual(toPattern: (text: string) => Pattern, { ignoreCase = false } = {}): Operator {
  return (name, path, argument) => {
    const { operand } = path
    if (!TEXTUAL_KINDS.includes(operand.field.kind)) {
      throw fieldError(name, 'type', 'is not text, so it cannot be matched against a pattern')
    }
    const text = parseText(argument, name)
    if (text.length > LIMITS.patternLength) {
      throw fieldError(name, 'too_large', `has a pattern over ${LIMITS.patternLength} characters`)
    }
    // A folded key has no case left to ignore.
    if (operand.field.fold) {
      return along(path, {
        type: 'like',
        operand,
        pattern: toPattern(fold(text)),
        ignoreCase: false,
      })
    }
    const pattern = toPattern(ignoreCase ? lowerCase(text) : text)
    return along(path, { type: 'like', operand, pattern, ignoreCase })
  }
}

const containsText = textual((text) => [ANY_RUN, ...text, ANY_RUN])

/** A substring of text, or an item of a list. Inside JSON it is whichever the value allows. */
function contains(name: string, path: Path, value: unknown): Condition {
  const { operand } = path
  if (operand.field.kind !== 'refs' && operand.field.kind !== 'json') {
    return containsText(name, path, value)
  }
  const values = [parseKey(name, operand, value)]
  const asItem = along(path, { type: 'holds', operand, values })
  const mayBeText = operand.field.kind === 'json' && typeof value === 'string'
  return mayBeText ? or(asItem, containsText(name, path, value)) : asItem
}
