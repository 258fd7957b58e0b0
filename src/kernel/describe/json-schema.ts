import { ID_PATTERN } from '../../model/ids.js'
import type { JsonObject } from '../../model/json.js'

/** JSON Schema 2020-12, the dialect of OpenAPI 3.1. A keyword that is `undefined` is not sent. */
export interface JsonSchema {
  type?: string | string[]
  description?: string
  enum?: readonly unknown[]
  properties?: Properties
  required?: readonly string[]
  $defs?: Properties
  examples?: readonly (JsonObject | string)[]
  [keyword: string]: unknown
}

export type Properties = Record<string, JsonSchema>

export const TEXT: JsonSchema = { type: 'string' }
export const ID: JsonSchema = { type: 'string', pattern: ID_PATTERN.source, examples: ['id'] }

/** An object with no other properties. All of them are required unless `required` says which. */
export function objectOf(
  properties: Properties,
  required: readonly string[] = Object.keys(properties),
): JsonSchema {
  return {
    type: 'object',
    properties,
    required: required.length > 0 ? required : undefined,
    additionalProperties: false,
  }
}

export function listOf(items: JsonSchema): JsonSchema {
  return { type: 'array', items }
}

export function orNull(schema: JsonSchema): JsonSchema {
  if (schema.type === undefined) return schema
  return { ...schema, type: [schema.type, 'null'].flat(), enum: schema.enum?.concat(null) }
}
