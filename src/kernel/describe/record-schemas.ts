import {
  type FieldSpec,
  isReference,
  isWriteOnly,
  type ModelSpec,
  SYSTEM_FIELDS,
} from '../../model/schema.js'
import { fieldSchema } from './field-schema.js'
import { ID, type JsonSchema, listOf, objectOf, orNull, type Properties } from './json-schema.js'

export const SYSTEM_PROPERTIES: Properties = Object.fromEntries(
  Object.entries(SYSTEM_FIELDS).map(([name, field]) => {
    const schema = fieldSchema({ ...field, readOnly: true })
    return [name, field.required ? schema : orNull(schema)]
  }),
)

/** A record whose model is known only once it has arrived. */
export const ANY_RECORD: JsonSchema = {
  ...objectOf(SYSTEM_PROPERTIES),
  additionalProperties: true,
}

/** A record as a read answers it, whatever `fields` and `expand` ask for. */
export function recordSchema(model: ModelSpec): JsonSchema {
  const properties = recordProperties(model, (field) =>
    isReference(field) ? expandable(field) : fieldSchema(field),
  )
  const description = 'Every property is present unless the `fields` parameter leaves it out.'
  return { ...objectOf(properties, ['id']), ...openness(model), description }
}

/** A record as a write answers it. */
export function writtenSchema(model: ModelSpec): JsonSchema {
  return {
    ...objectOf(recordProperties(model, fieldSchema)),
    ...openness(model),
    description: 'A writer who cannot read the record gets `null` for what they did not send.',
  }
}

/** A record may have dynamic properties, or the fields of a model that extends this one. */
function openness({ dynamic, extendedBy }: ModelSpec): JsonSchema {
  return { additionalProperties: dynamic === true || extendedBy !== undefined }
}

/** Even a required field can be `null`: in a record older than it, or shared from another tenant. */
function recordProperties(
  model: ModelSpec,
  schemaOf: (field: FieldSpec) => JsonSchema,
): Properties {
  const properties: Properties = { id: ID }
  for (const [name, field] of Object.entries(model.fields)) {
    if (!isWriteOnly(field)) properties[name] = orNull(schemaOf(field))
  }
  return { ...properties, ...SYSTEM_PROPERTIES }
}

function expandable(field: FieldSpec & { to: string }): JsonSchema {
  const target = { ...ID, type: ['string', 'object'] }
  const note = `An id of ${field.to}, or that record if \`expand\` names this field.`
  if (field.kind === 'refs') {
    return { ...fieldSchema(field), ...listOf({ ...target, description: note }) }
  }
  return { ...fieldSchema(field), ...target, description: field.description ?? note }
}
