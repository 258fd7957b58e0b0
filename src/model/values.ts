import { isDate, normalizeDatetime } from './dates.js'
import {
  decimalKey,
  FRACTION_DIGITS,
  fromUnits,
  isDecimal,
  scaleOf,
  toUnits,
  WHOLE_DIGITS,
} from './decimal.js'
import { fieldError } from './errors.js'
import { parseId } from './ids.js'
import { isObject, type Json, parseJson, type Scalar } from './json.js'
import * as LIMITS from './limits.js'
import type { FieldKind, FieldSpec } from './schema.js'
import { checkText, compareText, countCodePoints, fold } from './text.js'

type Parser = (value: unknown, name: string, field: FieldSpec) => Json

function wrongType(name: string, expected: string): never {
  throw fieldError(name, 'type', `must be ${expected}`)
}

export function parseText(value: unknown, name: string): string {
  return typeof value === 'string' ? checkText(value, name) : wrongType(name, 'text')
}

function parseNumber(value: unknown, name: string): number {
  if (typeof value !== 'number' || !Number.isFinite(value)) wrongType(name, 'a finite number')
  return value === 0 ? 0 : value
}

function parseInteger(value: unknown, name: string): number {
  if (!Number.isInteger(value)) wrongType(name, 'a whole number')
  if (!Number.isSafeInteger(value)) {
    throw fieldError(name, 'unsafe_integer', 'must be within ±(2^53 - 1)')
  }
  return parseNumber(value, name)
}

function parseDecimal(value: unknown, name: string, { scale }: FieldSpec): string {
  if (isDecimal(value)) return fromUnits(toUnits(value), scale ?? scaleOf(value))
  const digits = `at most ${WHOLE_DIGITS} digits before the point and ${FRACTION_DIGITS} after it`
  return wrongType(name, `a decimal in a string, such as "19.90", with ${digits}`)
}

function parseDate(value: unknown, name: string): string {
  if (typeof value === 'string' && isDate(value)) return value
  return wrongType(name, 'a date that exists, as YYYY-MM-DD')
}

function parseDatetime(value: unknown, name: string): string {
  const utc = typeof value === 'string' ? normalizeDatetime(value) : undefined
  return utc ?? wrongType(name, 'a time that exists, with its zone, as in 2026-03-01T09:30:00Z')
}

function parseChoice(value: unknown, name: string, { choices = [] }: FieldSpec): string {
  if (typeof value === 'string' && choices.includes(value)) return value
  throw fieldError(name, 'choice', `must be one of: ${choices.join(', ')}`)
}

function parsePoint(value: unknown, name: string): Json {
  if (isObject(value) && Object.keys(value).length === 2) {
    const { lat, lon } = value
    if (typeof lat === 'number' && typeof lon === 'number') {
      if (Math.abs(lat) <= 90 && Math.abs(lon) <= 180) return parseJson({ lat, lon }, name)
    }
  }
  return wrongType(name, '{ lat, lon } with lat within ±90 and lon within ±180')
}

function parseRefs(value: unknown, name: string): string[] {
  if (!Array.isArray(value)) wrongType(name, 'a list of ids')
  if (value.length > LIMITS.refsLength) {
    throw fieldError(name, 'max', `must hold at most ${LIMITS.refsLength} ids`)
  }
  return [...new Set(Array.from(value, (id) => parseId(id, name)))]
}

/** Only the server knows whether the rest is true. */
function parseFile(value: unknown, name: string): Json {
  const file = isObject(value) ? value : { id: value }
  parseId(file.id, name)
  return parseJson(file, name)
}

const PARSERS: Record<FieldKind, Parser> = {
  text: parseText,
  secret: parseText,
  integer: parseInteger,
  serial: parseInteger,
  number: parseNumber,
  decimal: parseDecimal,
  boolean: (value, name) => (typeof value === 'boolean' ? value : wrongType(name, 'true or false')),
  date: parseDate,
  datetime: parseDatetime,
  choice: parseChoice,
  json: (value, name) => parseJson(value, name),
  point: parsePoint,
  ref: parseId,
  refs: parseRefs,
  file: parseFile,
}

/** Checks only that `value` is of the field's kind, and returns it in its one stored form. */
export function parseKind(field: FieldSpec, value: unknown, name: string): Json {
  return PARSERS[field.kind](value, name, field)
}

/** What the field holds after being set to `value`, or an error naming what is wrong. */
export function parseValue(field: FieldSpec, value: unknown, name: string): Json {
  const given = value ?? field.default ?? null
  if (given === null || (given === '' && field.required)) {
    if (field.required) throw fieldError(name, 'required', 'is required')
    return null
  }
  const parsed = parseKind(field, given, name)
  if (field.kind === 'text' || field.kind === 'secret')
    checkTextRules(field, parsed as string, name)
  else checkRange(field, parsed as Scalar, name)
  return parsed
}

function checkTextRules(field: FieldSpec, text: string, name: string): void {
  const min = Number(field.min ?? 0)
  const max = Number(field.max ?? LIMITS.textLength)
  if (text.length > max && countCodePoints(text) > max) {
    throw fieldError(name, 'max', `must have at most ${max} characters`)
  }
  if (min > 0 && countCodePoints(text) < min) {
    throw fieldError(name, 'min', `must have at least ${min} characters`)
  }
  if (field.pattern !== undefined && !new RegExp(field.pattern, 'u').test(text)) {
    throw fieldError(name, 'pattern', `must match ${field.pattern}`)
  }
}

function checkRange(field: FieldSpec, value: Scalar, name: string): void {
  const { min, max, scale } = field
  if (min !== undefined && compareKeys(keyOf(field, value), keyOf(field, min)) < 0) {
    throw fieldError(name, 'min', `must be at least ${min}`)
  }
  if (max !== undefined && compareKeys(keyOf(field, value), keyOf(field, max)) > 0) {
    throw fieldError(name, 'max', `must be at most ${max}`)
  }
  if (scale !== undefined && scaleOf(value as string) > scale) {
    throw fieldError(name, 'scale', `must have at most ${scale} decimal places`)
  }
}

/** True where comparing uses something other than the value itself. */
export function hasKey(field: FieldSpec): boolean {
  return field.kind === 'decimal' || field.fold === true
}

/** What a value compares and sorts by. Stores keep it beside the value, so all engines agree. */
export function keyOf(field: FieldSpec, value: Scalar): Scalar {
  if (field.kind === 'decimal') return decimalKey(value as string)
  return field.fold ? fold(value as string) : value
}

/** The one order of values: no value, then numbers (false and true as 0 and 1), then text. */
export function compareKeys(a: Scalar | null, b: Scalar | null): number {
  if (a === b) return 0
  if (a === null || b === null) return a === null ? -1 : 1
  if (typeof a === 'string') return typeof b === 'string' ? compareText(a, b) : 1
  return typeof b === 'string' ? -1 : Number(a) - Number(b)
}
