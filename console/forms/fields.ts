import type { Json, Schema } from '../api/types'
import { humanize } from '../ui/format'

export type Kind =
  | 'text'
  | 'secret'
  | 'integer'
  | 'serial'
  | 'number'
  | 'decimal'
  | 'boolean'
  | 'date'
  | 'datetime'
  | 'choice'
  | 'choices'
  | 'texts'
  | 'json'
  | 'point'
  | 'ref'
  | 'refs'
  | 'file'

export interface Choice {
  value: string
  label: string
}

/** One input of a form, or one column of a grid. */
export interface Field {
  /** Dotted, for a property of a nested object. Empty for an input that is no object. */
  name: string
  label: string
  kind: Kind
  description?: string
  isRequired?: boolean
  isReadOnly?: boolean
  isUnique?: boolean
  /** Of text that may well have several lines. */
  isLong?: boolean
  /** Of text that is source code. */
  isCode?: boolean
  /** Of JSON that must be a list. */
  isList?: boolean
  default?: Json
  choices?: readonly (string | Choice)[]
  /** The model that a `ref` or `refs` picks from. */
  references?: string
  /** The text field whose translations it holds. */
  translates?: string
  /** Of a `file`. */
  accept?: string[]
  maxBytes?: number
  isPublic?: boolean
  /** Shows it only while another field has one of these values. */
  when?: [field: string, ...values: string[]]
}

const SHORT_TEXT = 320
const KINDS_BY_FORMAT: Record<string, Kind> = {
  date: 'date',
  'date-time': 'datetime',
  password: 'secret',
}

/** The fields for a JSON Schema, of a model or of an action. What has no better input is entered as JSON. */
export function fieldsOf(given: Schema): Field[] {
  const schema = withoutNull(given)
  if (schema.properties) return propertiesOf(schema, { name: '', label: '', isRequired: true })
  return [{ name: '', label: 'Input', kind: 'json', description: schema.description }]
}

function propertiesOf(
  schema: Schema,
  parent: Pick<Field, 'name' | 'label' | 'isRequired'>,
): Field[] {
  return Object.entries(schema.properties ?? {}).flatMap(([key, given]) => {
    const property = withoutNull(given)
    const label = property.title ?? humanize(key)
    const isListed = schema.required?.includes(key) === true && property.default === undefined
    const place = {
      name: parent.name ? `${parent.name}.${key}` : key,
      label: parent.label ? `${parent.label}: ${label}` : label,
      isRequired: parent.isRequired && isListed && !allowsNull(given),
    }
    const isGroup = property.properties && !property['x-kind']
    return isGroup ? propertiesOf(property, place) : [{ ...place, ...detailsOf(key, property) }]
  })
}

function detailsOf(key: string, schema: Schema): Omit<Field, 'name' | 'label'> {
  const values = schema.enum ?? schema.items?.enum
  const references = schema['x-references'] ?? schema.items?.['x-references']
  return {
    kind: (schema['x-kind'] as Kind | undefined) ?? kindOf(key, schema),
    // The description of a reference in an answer is about the HTTP API.
    description: schema.description?.startsWith('An id of ') ? undefined : schema.description,
    isReadOnly: schema.readOnly,
    isUnique: schema['x-unique'] !== undefined,
    isLong: (schema.maxLength ?? Number.POSITIVE_INFINITY) > SHORT_TEXT && !schema.format,
    isList: schema.type === 'array',
    default: schema.default,
    choices: values?.filter((value) => typeof value === 'string'),
    references,
    accept: schema['x-accept'],
    maxBytes: schema['x-max-bytes'],
    isPublic: schema['x-public'],
    translates: schema['x-translates'],
  }
}

function kindOf(key: string, schema: Schema): Kind {
  const [type, ...others] = [schema.type].flat().filter((name) => name !== 'null')
  if (others.length > 0) return 'json'
  if (type === 'boolean' || type === 'integer' || type === 'number') return type
  if (type === 'array' && schema.items?.type === 'string') {
    if (schema.items['x-references']) return 'refs'
    return schema.items.enum ? 'choices' : 'texts'
  }
  if (type !== 'string') return 'json'
  if (schema['x-references']) return 'ref'
  if (schema.enum) return 'choice'
  return KINDS_BY_FORMAT[schema.format ?? ''] ?? (/password$/i.test(key) ? 'secret' : 'text')
}

function allowsNull({ anyOf = [] }: Schema): boolean {
  return anyOf.some(({ type }) => type === 'null')
}

/** Zod describes a value that may be null as a choice of two schemas. */
function withoutNull(schema: Schema): Schema {
  const [only, ...others] = schema.anyOf?.filter(({ type }) => type !== 'null') ?? []
  return only && others.length === 0 ? { ...only, ...schema, anyOf: undefined } : schema
}
