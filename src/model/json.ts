import { fieldError } from './errors.js'
import * as LIMITS from './limits.js'
import { checkText } from './text.js'

export type Scalar = string | number | boolean
export type Json = Scalar | null | Json[] | { [key: string]: Json }
export type JsonObject = { [key: string]: Json }

/** True for what `{}` and `JSON.parse` make; false for arrays, dates and class instances. */
export function isObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  const prototype = Object.getPrototypeOf(value)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

export function isScalar(value: unknown): value is Scalar {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean'
}

/** Reads a key that came from outside, never finding what objects inherit. */
export function own<Value>(
  object: Readonly<Record<string, Value>>,
  key: string,
): Value | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined
}

export function expectObject(value: unknown, name: string): Record<string, unknown> {
  if (!isObject(value)) throw fieldError(name, 'type', 'must be an object')
  return value
}

/** Returns a private copy of `value` that every engine stores and gives back unchanged. */
export function parseJson(value: unknown, name: string, depth = 0): Json {
  if (value === null || typeof value === 'boolean') return value
  if (typeof value === 'string') return checkText(value, name)
  if (typeof value === 'number') return parseJsonNumber(value, name)
  if (depth >= LIMITS.jsonDepth) {
    throw fieldError(name, 'too_deep', `is nested more than ${LIMITS.jsonDepth} levels deep`)
  }
  if (Array.isArray(value)) return Array.from(value, (item) => parseJson(item, name, depth + 1))
  if (!isObject(value)) throw fieldError(name, 'type', 'must hold only JSON values')

  const copy: JsonObject = {}
  for (const [key, item] of Object.entries(value)) {
    if (key === '__proto__') throw fieldError(name, 'reserved', 'must not have a __proto__ key')
    if (item !== undefined) copy[checkText(key, name)] = parseJson(item, name, depth + 1)
  }
  return copy
}

function parseJsonNumber(value: number, name: string): number {
  // Beyond 2^53 the parser has already rounded the digits that were sent.
  if (!(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) {
    throw fieldError(name, 'unsafe_integer', 'holds a number beyond ±(2^53 - 1); send it as text')
  }
  return value === 0 ? 0 : value
}

export function jsonEqual(a: Json | undefined, b: Json | undefined): boolean {
  if (a === b) return true
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((item, index) => jsonEqual(item, b[index]))
  }
  if (!isObject(a) || !isObject(b)) return false
  const keys = Object.keys(a)
  return (
    keys.length === Object.keys(b).length && keys.every((key) => jsonEqual(a[key], own(b, key)))
  )
}

/** A path segment made of digits addresses an array; any other, an object. */
export function isArrayIndex(segment: string): boolean {
  return /^(0|[1-9]\d{0,8})$/.test(segment)
}

export function valueAt(root: Json | undefined, path: readonly string[]): Json {
  let value = root
  for (const segment of path) {
    if (isArrayIndex(segment)) value = Array.isArray(value) ? value[Number(segment)] : null
    else value = isObject(value) ? own(value, segment) : null
  }
  return value ?? null
}
