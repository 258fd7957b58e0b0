import { and, type Condition, not, or } from '../model/condition.js'
import { isObject, type Json, type JsonObject, jsonEqual, own } from '../model/json.js'
import type { Operand } from '../model/path.js'
import {
  DYNAMIC_FIELD,
  findField,
  isSystemField,
  type ModelSpec,
  type Row,
} from '../model/schema.js'
import { EXTRA } from './table.js'

// Callers and hooks use the names of one version of a model. Stored records, the log and every
// condition that is tested on them use the names of the table's columns. This translates.

export interface PlacedModel extends ModelSpec {
  /** The column of each field whose name is not its column's. */
  columns: Readonly<Record<string, string>>
}

export function columnOf({ columns }: PlacedModel, name: string): string {
  return own(columns, name) ?? name
}

export function placeOperand(model: PlacedModel, operand: Operand): Operand {
  const { name, field, inside } = operand
  // By the field and not by the name, which may be that of a field that the caller cannot read.
  if (field === DYNAMIC_FIELD) {
    // Such a field hides the property of its name. No property starts with `$`.
    const property = Object.hasOwn(model.fields, name) ? '$hidden' : name
    return { ...EXTRA, inside: [property, ...inside] }
  }
  const column = columnOf(model, name)
  return column === name ? operand : { name: column, field, inside }
}

/** For a condition on the record's own fields. */
export function placeCondition(model: PlacedModel, condition: Condition): Condition {
  switch (condition.type) {
    case 'and':
      return and(...condition.of.map((part) => placeCondition(model, part)))
    case 'or':
      return or(...condition.of.map((part) => placeCondition(model, part)))
    case 'not':
      return not(placeCondition(model, condition.of))
    case 'through':
      throw new Error(`${condition.hop.name} leads out of ${model.name}`)
    default:
      return { ...condition, operand: placeOperand(model, condition.operand) }
  }
}

/** The dynamic properties of a stored record, less those whose names the model has given to fields. */
export function extrasOf(model: ModelSpec, stored: JsonObject): JsonObject {
  const extras = stored[EXTRA.name]
  if (!model.dynamic || !isObject(extras)) return {}
  const entries = Object.entries(extras as JsonObject)
  return Object.fromEntries(entries.filter(([name]) => findField(model, name) === DYNAMIC_FIELD))
}

function isPlain({ columns, dynamic }: PlacedModel): boolean {
  for (const _name in columns) return false
  return !dynamic
}

/** A stored record under the model's own names. It may hold more, so it is not for showing. */
export function seenBy(model: PlacedModel, stored: Row): Row {
  if (isPlain(model)) return stored
  const seen = extrasOf(model, stored)
  for (const name in stored) if (isSystemField(name)) seen[name] = stored[name] as Json
  for (const name in model.fields) seen[name] = stored[columnOf(model, name)] ?? null
  return seen as Row
}

/** `changes` that were made for `base`, for the record as it is now: they keep the properties set since. */
export function rebased(changes: JsonObject, base: Row, current: Row): JsonObject {
  if (changes[EXTRA.name] === undefined) return changes
  const of = (record: JsonObject): JsonObject => ({ ...(record[EXTRA.name] as JsonObject | null) })
  const [old, wanted, extras] = [of(base), of(changes), of(current)]
  for (const name in old) if (!Object.hasOwn(wanted, name)) delete extras[name]
  for (const [name, value] of Object.entries(wanted)) {
    if (!jsonEqual(old[name], value)) extras[name] = value
  }
  return { ...changes, [EXTRA.name]: extras }
}

/** `values`, which are under the model's own names, as changes to `stored`. */
export function toColumns(model: PlacedModel, stored: JsonObject, values: JsonObject): JsonObject {
  if (isPlain(model)) return values
  const changes: JsonObject = {}
  let extras: JsonObject | undefined
  for (const [name, value] of Object.entries(values)) {
    if (Object.hasOwn(model.fields, name)) {
      changes[columnOf(model, name)] = value
      continue
    }
    extras ??= { ...(stored[EXTRA.name] as JsonObject | null) }
    if (value === null) delete extras[name]
    else extras[name] = value
  }
  return extras ? { ...changes, [EXTRA.name]: extras } : changes
}
