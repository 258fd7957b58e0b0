import type { JsonObject } from '../api/types'
import type { Field } from '../forms/fields'

/** A filter may have 200 tests, and the user's own conditions need some of them. */
const MOST_TESTS = 150

export function isEmpty(filter: JsonObject): boolean {
  return Object.keys(filter).length === 0
}

export function allOf(...filters: JsonObject[]): JsonObject {
  const [first = {}, ...others] = filters.filter((filter) => !isEmpty(filter))
  return others.length === 0 ? first : { $and: [first, ...others] }
}

/** The `$ilike` pattern for text that holds `part`, in which `%` and `_` stand for themselves. */
export function containing(part: string): string {
  return `%${part.replace(/[\\%_]/g, '\\$&')}%`
}

/** Matches the record with that id, and those that have each word in one of their text fields. */
export function searchFilter(fields: readonly Field[], typed: string): JsonObject {
  const text = typed.trim()
  if (text === '') return {}
  const searched = fields.filter(({ kind }) => kind === 'text').slice(0, MOST_TESTS)
  if (searched.length === 0) return { id: text }

  const words = text.split(/\s+/)
  const parts = words.length * searched.length <= MOST_TESTS ? words : [text]
  const anywhere = (part: string): JsonObject => ({
    $or: searched.map(({ name }) => ({ [name]: { $ilike: containing(part) } })),
  })
  return { $or: [{ id: text }, allOf(...parts.map(anywhere))] }
}
