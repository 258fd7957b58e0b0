// What a record's form shows, and what its values mean for the record.
import { OutstationError } from 'outstation/client'
import type { Model } from '../api/model'
import type { Json, JsonObject, Row } from '../api/types'
import type { Field } from '../forms/fields'
import { isObject, isSame } from '../forms/paths'

/** A dynamic model's properties, as one field. No real one can have this name. */
export const OTHERS: Field = {
  name: '$others',
  label: 'Other properties',
  kind: 'json',
  description: 'Any that the model does not declare, as one object.',
}

export function formFields(model: Model, verb: 'create' | 'update'): Field[] {
  const required = model.settableFields('create').filter(({ isRequired }) => isRequired)
  const fields = model.settableFields(verb).map((field): Field => {
    if (verb === 'create') return field
    if (field.kind === 'secret')
      return { ...field, description: 'Never shown. Leave it empty to keep it as it is.' }
    return { ...field, isRequired: required.some(({ name }) => name === field.name) }
  })
  return model.isDynamic ? [...fields, OTHERS] : fields
}

/** The record as its form has it. */
export function withOthers(model: Model, record: Row): JsonObject {
  const others = Object.entries(record).filter(([name]) => !model.field(name))
  return others.length > 0 ? { ...record, [OTHERS.name]: Object.fromEntries(others) } : record
}

export function newRecordOf(model: Model, { $others, ...values }: JsonObject): JsonObject {
  return { ...parseOthers(model, $others), ...values }
}

/** Touches only what was changed, also among the other properties. */
export function updateOf(
  model: Model,
  record: Row,
  { $others, ...changes }: JsonObject,
): JsonObject {
  if ($others === undefined) return changes
  const before = parseOthers(model, withOthers(model, record).$others)
  const after = parseOthers(model, $others)
  const changed = Object.entries(after).filter(([name, value]) => !isSame(value, before[name]))
  return {
    $set: { ...Object.fromEntries(changed), ...changes },
    $unset: Object.keys(before).filter((name) => !Object.hasOwn(after, name)),
  }
}

function parseOthers(model: Model, given: Json | undefined): JsonObject {
  const others = given ?? {}
  if (!isObject(others)) throw refusal('must be an object, such as { "colour": "red" }')
  // In an update, a dot would make a path of the name.
  const misnamed = Object.keys(others).find((name) => model.field(name) || name.includes('.'))
  if (misnamed) throw refusal(`cannot have “${misnamed}”, which is a field or has a dot`)
  return others
}

function refusal(message: string): OutstationError {
  const errors = { [OTHERS.name]: { code: 'invalid', message } }
  return new OutstationError('invalid', 'Check the form', { errors })
}
