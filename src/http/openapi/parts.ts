import type { JsonSchema } from '../../kernel/describe/json-schema.js'
import type { Endpoint } from './endpoints.js'

export interface Reference extends JsonSchema {
  $ref: string
}

/** By media type. */
type Content = Record<string, { schema: JsonSchema }>

export interface Answer {
  description: string
  content?: Content
  headers?: Record<string, Reference>
}

export interface Parameter {
  name: string
  in: 'path' | 'query'
  required?: boolean
  description?: string
  schema: JsonSchema
}

/** An OpenAPI operation, with the place where it goes. */
export interface Route extends Endpoint {
  operationId: string
  tags: [string]
  summary: string
  description?: string
  parameters?: (Reference | Parameter)[]
  requestBody?: { required: boolean; content: Content }
  responses: Record<string, Answer | Reference>
  /** Omitted: a bearer token is needed. */
  security?: Record<string, []>[]
}

export function component(
  section: 'schemas' | 'parameters' | 'responses' | 'headers',
  name: string,
): Reference {
  return { $ref: `#/components/${section}/${name}` }
}

export function parameters(...names: string[]): Reference[] {
  return names.map((name) => component('parameters', name))
}

export function jsonBody(schema: JsonSchema, required = true): Route['requestBody'] {
  return { required, content: { 'application/json': { schema } } }
}

export function jsonAnswer(description: string, schema: JsonSchema, ...headers: string[]): Answer {
  const answer: Answer = { description, content: { 'application/json': { schema } } }
  if (headers.length === 0) return answer
  const references = headers.map((name) => [name, component('headers', name)])
  return { ...answer, headers: Object.fromEntries(references) }
}

/** `module/model` as the name of a component or an operation, which cannot hold a slash. */
export function dotted(name: string): string {
  return name.replace('/', '.')
}
