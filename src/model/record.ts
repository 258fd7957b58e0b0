import { checkEach, fieldError } from './errors.js'
import { parseId } from './ids.js'
import { expectObject, type JsonObject, own } from './json.js'
import * as LIMITS from './limits.js'
import {
  type FieldSpec,
  findField,
  isServerAssigned,
  isSystemField,
  type ModelSpec,
  type Row,
} from './schema.js'
import { parseValue } from './values.js'

/** The field that a caller may name in a write, or an error that says why not. */
export function writableField(model: ModelSpec, name: string): FieldSpec {
  const field = findField(model, name)
  if (isSystemField(name) || (field && isServerAssigned(field))) {
    throw fieldError(name, 'read_only', 'is set by the server')
  }
  if (!field) throw fieldError(name, 'unknown_field', `is not a field of ${model.name}`)
  return field
}

export interface NewRecord {
  id: string | undefined
  /** Every field of the model: as given, or else its default, or else `null`. */
  values: JsonObject
  /** The fields that the caller gave a value for. */
  given: string[]
}

/**
 * Validates the input of a create. A required field that callers cannot set is left `null` here:
 * a hook has to fill it, and the record is checked again afterwards.
 */
export function parseNewRecord(model: ModelSpec, input: unknown): NewRecord {
  const data = expectObject(input, 'data')
  const record: NewRecord = { id: undefined, values: {}, given: [] }
  checkEach(new Set([...Object.keys(model.fields), ...Object.keys(data)]), (name) => {
    const value = own(data, name)
    const field = own(model.fields, name)
    if (name === 'id') {
      if (value !== undefined && value !== null) record.id = parseId(value, name)
    } else if (value !== undefined) {
      record.values[name] = parseValue(writableField(model, name), value, name)
      if (value !== null) record.given.push(name)
    } else if (field) {
      const lenient = isServerAssigned(field) ? { ...field, required: false } : field
      record.values[name] = parseValue(lenient, null, name)
    }
  })
  return record
}

export function checkRecordSize(record: JsonObject): void {
  if (JSON.stringify(record).length > LIMITS.recordSize) {
    const message = `is larger than ${LIMITS.recordSize} characters of JSON`
    throw fieldError('record', 'too_large', message, 'too_large')
  }
}

export interface Origin {
  id: string
  tenant: string
  createdBy: string | null
}

/** A record at its first revision. */
export function newRow(
  model: ModelSpec,
  { id, tenant, createdBy }: Origin,
  values: JsonObject,
  at = new Date().toISOString(),
): Row {
  return {
    id,
    ...values,
    tenant,
    createdBy,
    createdAt: at,
    updatedAt: at,
    _model: model.name,
    _rev: 1,
  }
}

/** The input of a create whose id was given beside its data. */
export function withId(data: unknown, id: unknown): unknown {
  if (id === undefined) return data
  const fields = expectObject(data, 'data')
  if (fields.id !== undefined && fields.id !== id)
    throw fieldError('id', 'overlap', 'is given twice')
  return { ...fields, id }
}
