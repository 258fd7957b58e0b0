import { FRACTION_DIGITS, WHOLE_DIGITS } from '../../model/decimal.js'
import * as LIMITS from '../../model/limits.js'
import {
  type FieldKind,
  type FieldSpec,
  isServerAssigned,
  isWriteOnly,
} from '../../model/schema.js'
import { ID, type JsonSchema, listOf, objectOf } from './json-schema.js'

function text({ min, max, pattern, required }: FieldSpec): JsonSchema {
  // Empty text does not count as a value for a required field.
  const minLength = required ? Math.max(1, Number(min ?? 0)) : min
  return { type: 'string', minLength, maxLength: max, pattern }
}

/** JSON Schema has bounds only for numbers, so those of other kinds are extensions. */
function boundedText({ min, max }: FieldSpec): JsonSchema {
  return { type: 'string', 'x-minimum': min, 'x-maximum': max }
}

function decimal(field: FieldSpec): JsonSchema {
  const { scale = FRACTION_DIGITS } = field
  // Zeros past the scale change nothing, so they are accepted.
  const fraction = scale === 0 ? '0+' : `\\d{1,${scale}}0*`
  return {
    ...boundedText(field),
    pattern: `^-?\\d{1,${WHOLE_DIGITS}}(\\.${fraction})?$`,
    'x-scale': field.scale,
    examples: [String(field.min ?? field.max ?? 0)],
  }
}

const POINT = objectOf({
  lat: { type: 'number', minimum: -90, maximum: 90 },
  lon: { type: 'number', minimum: -180, maximum: 180 },
})

function file({ maxBytes, accept, public: isPublic }: FieldSpec): JsonSchema {
  const text = { type: 'string', maxLength: 255 }
  const size = { type: 'integer', minimum: 0 }
  const properties = { id: ID, name: text, type: text, size }
  return {
    ...objectOf(properties, ['id']),
    'x-max-bytes': maxBytes,
    'x-accept': accept,
    'x-public': isPublic,
  }
}

const BY_KIND: Record<FieldKind, (field: FieldSpec) => JsonSchema> = {
  text,
  secret: (field) => ({ ...text(field), format: 'password' }),
  integer: ({ min, max }) => ({ type: 'integer', minimum: min, maximum: max }),
  serial: () => ({ type: 'integer', minimum: 1 }),
  number: ({ min, max }) => ({ type: 'number', minimum: min, maximum: max }),
  decimal,
  boolean: () => ({ type: 'boolean' }),
  date: (field) => ({ ...boundedText(field), format: 'date' }),
  datetime: (field) => ({ ...boundedText(field), format: 'date-time' }),
  choice: ({ choices }) => ({ type: 'string', enum: choices }),
  json: () => ({ type: ['object', 'array', 'string', 'number', 'boolean'] }),
  point: () => POINT,
  file,
  ref: () => ID,
  refs: () => ({ ...listOf(ID), maxItems: LIMITS.refsLength }),
}

/** A field's values, without `null`: whether that is allowed depends on where the field appears. */
export function fieldSchema(field: FieldSpec): JsonSchema {
  return {
    ...BY_KIND[field.kind](field),
    title: field.label,
    description: field.description,
    default: field.default,
    readOnly: isServerAssigned(field) || undefined,
    writeOnly: isWriteOnly(field) || undefined,
    'x-kind': field.kind,
    'x-references': field.to,
    'x-translates': field.translates,
    'x-unique': field.unique || undefined,
  }
}
