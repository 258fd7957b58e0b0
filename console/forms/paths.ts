import type { Json, JsonObject } from '../api/types'

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** `name` is that of a field: a dotted path, or empty for the whole. */
export function valueAt(whole: Json | undefined, name: string): Json | undefined {
  let value = whole
  for (const key of name === '' ? [] : name.split('.')) {
    value = isObject(value) && Object.hasOwn(value, key) ? value[key] : undefined
  }
  return value
}

/** A copy of `whole` with a value put in or, if it is `undefined`, taken out. */
export function withValueAt(
  whole: Json | undefined,
  name: string,
  value: Json | undefined,
): Json | undefined {
  if (name === '') return value
  const [key = '', ...rest] = name.split('.')
  const inner = withValueAt(valueAt(whole, key), rest.join('.'), value)
  const changed = { ...(isObject(whole) ? whole : {}), [key]: inner as Json }
  const isEmptyGroup = rest.length > 0 && Object.keys(inner ?? {}).length === 0
  if (inner === undefined || isEmptyGroup) delete changed[key]
  return changed
}

export function isSame(a: unknown, b: unknown): boolean {
  return JSON.stringify(a ?? null) === JSON.stringify(b ?? null)
}
