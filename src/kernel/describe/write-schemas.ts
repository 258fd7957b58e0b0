import {
  type FieldKind,
  type FieldSpec,
  isServerAssigned,
  isWriteOnly,
  type ModelSpec,
} from '../../model/schema.js'
import { fieldSchema } from './field-schema.js'
import { ID, type JsonSchema, listOf, objectOf, orNull, type Properties } from './json-schema.js'
import { SYSTEM_PROPERTIES } from './record-schemas.js'

type Fields = [name: string, field: FieldSpec][]

const COUNTABLE_KINDS: readonly FieldKind[] = ['integer', 'number', 'decimal']

export function createSchema(model: ModelSpec): JsonSchema {
  const fields = settableFields(model)
  const id = { ...orNull(ID), description: 'Generated unless you choose one.' }
  const required = fields.filter(([, field]) => needsValue(field))
  return openIfDynamic(
    model,
    objectOf({ id, ...propertiesOf(fields, valueSchema) }, namesOf(required)),
  )
}

export function replaceSchema(model: ModelSpec): JsonSchema {
  const fields = settableFields(model)
  const echoed = Object.entries(model.fields).filter(
    ([, field]) => isServerAssigned(field) && !isWriteOnly(field),
  )
  const properties = {
    ...propertiesOf(fields, valueSchema),
    ...propertiesOf(echoed, (field) => orNull(fieldSchema(field))),
    ...SYSTEM_PROPERTIES,
  }
  const required = fields.filter(([, field]) => needsValue(field) && !isWriteOnly(field))
  return {
    ...openIfDynamic(model, objectOf(properties, namesOf(required))),
    description:
      'Fields left out are cleared, except write-only ones. Read-only ones may be sent unchanged.',
  }
}

export function updateSchema(model: ModelSpec): JsonSchema {
  const fields = settableFields(model)
  // A write-only field can only be set as a whole.
  const readable = fields.filter(([, field]) => !isWriteOnly(field))
  const countable = readable.filter(([, { kind }]) => COUNTABLE_KINDS.includes(kind))
  const lists = readable.filter(([, { kind }]) => kind === 'refs' || kind === 'json')
  const json = readable.filter(([, { kind }]) => kind === 'json')
  const containers = readable.filter(([, { kind }]) => kind === 'json' || kind === 'point')

  // A default here would invite generated clients to reset the fields that an update leaves out.
  const values = propertiesOf(fields, (field) => ({ ...valueSchema(field), default: undefined }))
  const amounts = propertiesOf(countable, ({ kind, scale }) => fieldSchema({ kind, scale }))
  const numbers = { ...amounts, ...propertiesOf(json, () => NUMBER) }
  const items = withPaths(propertiesOf(lists, itemsSchema), json, {})
  const operators = {
    $set: openIfDynamic(model, withPaths(values, containers, {})),
    $unset: { anyOf: [listOf({ type: 'string' }), { type: 'object' }] },
    $inc: openIfDynamic(model, withPaths(numbers, containers, NUMBER)),
    $push: openIfDynamic(model, items),
    $pull: openIfDynamic(model, items),
  }
  return {
    ...openIfDynamic(model, withPaths({ ...values, ...operators }, containers, {})),
    description: 'Plain fields are short for `$set`. A dotted path goes into JSON or a point.',
    examples: [{ $set: {} }],
  }
}

function openIfDynamic({ dynamic }: ModelSpec, schema: JsonSchema): JsonSchema {
  return dynamic ? { ...schema, additionalProperties: true } : schema
}

const NUMBER: JsonSchema = { type: 'number' }

/** Also allows dotted paths into `containers`. */
function withPaths(properties: Properties, containers: Fields, inside: JsonSchema): JsonSchema {
  const schema = objectOf(properties, [])
  if (containers.length === 0) return schema
  return { ...schema, patternProperties: { [`^(${namesOf(containers).join('|')})\\.`]: inside } }
}

function itemsSchema({ kind }: FieldSpec): JsonSchema {
  const description = 'One item, or several as `{ "$each": [...] }`.'
  if (kind === 'json') return { description }
  return { description, anyOf: [ID, listOf(ID), objectOf({ $each: listOf(ID) })] }
}

function settableFields(model: ModelSpec): Fields {
  return Object.entries(model.fields).filter(([, field]) => !isServerAssigned(field))
}

/** `null` stands for the default where there is one. */
function needsValue(field: FieldSpec): boolean {
  return field.required === true && field.default === undefined
}

function valueSchema(field: FieldSpec): JsonSchema {
  return needsValue(field) ? fieldSchema(field) : orNull(fieldSchema(field))
}

function propertiesOf(fields: Fields, schemaOf: (field: FieldSpec) => JsonSchema): Properties {
  return Object.fromEntries(fields.map(([name, field]) => [name, schemaOf(field)]))
}

function namesOf(fields: Fields): string[] {
  return fields.map(([name]) => name)
}
