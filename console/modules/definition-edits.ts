import type { JsonObject } from '../api/types'
import { isSame } from '../forms/paths'
import type { Draft } from '../forms/use-draft'
import type { ModelDefinition } from './definition'

/** Options that any kind of field may have, and the form does not ask for. */
const KEPT_ACROSS_KINDS = ['renamedFrom']

/**
 * `before` with what was changed in the form. An option that was not touched stays exactly as it
 * is, since code can say things that the form cannot, such as `unique: 'server'` or `readBy: []`.
 */
export function withChanges(before: object, draft: Draft): JsonObject {
  const entries = Object.entries({ ...before, ...draft.changes() })
  return Object.fromEntries(entries.filter(([, value]) => value !== null))
}

/** A field's options as its form leaves them, without the name. */
export function fieldOptions(before: JsonObject | undefined, draft: Draft): JsonObject {
  const values = draft.values()
  const isSameKind = before !== undefined && before.kind === values.kind
  const kept = Object.entries(before ?? {}).filter(([option]) => KEPT_ACROSS_KINDS.includes(option))
  const { name: _, ...options } = isSameKind
    ? withChanges(before, draft)
    : { ...Object.fromEntries(kept), ...values }
  return options
}

/** Adds a field, or puts it in the place of the one that was called `previous`. */
export function withField(
  model: ModelDefinition,
  name: string,
  options: JsonObject,
  previous = name,
): ModelDefinition {
  if (previous === name) return { ...model, fields: { ...model.fields, [name]: options } }
  const rename = (field: string): string => (field === previous ? name : field)
  const fields = Object.entries(model.fields).map(([field, old]) => {
    return field === previous ? [name, { ...options, renamedFrom: previous }] : [field, old]
  })
  return {
    ...mapIndexes(model, (all) => all.map((index) => index.map(rename))),
    fields: Object.fromEntries(fields),
  }
}

export function withoutField(model: ModelDefinition, name: string): ModelDefinition {
  const { [name]: _, ...fields } = model.fields
  return { ...mapIndexes(model, (all) => all.filter((index) => !index.includes(name))), fields }
}

export function withoutIndex(model: ModelDefinition, index: string[]): ModelDefinition {
  return mapIndexes(model, (all) => all.filter((other) => !isSame(other, index)))
}

function mapIndexes(
  model: ModelDefinition,
  change: (all: string[][]) => string[][],
): ModelDefinition {
  return { ...model, indexes: change(model.indexes ?? []), unique: change(model.unique ?? []) }
}
