import { type Json, own } from './json.js'

export type FieldKind =
  | 'text'
  | 'integer'
  | 'number'
  | 'decimal'
  | 'boolean'
  | 'date'
  | 'datetime'
  | 'choice'
  | 'json'
  | 'point'
  | 'ref'
  | 'refs'
  | 'file'
  | 'serial'
  | 'secret'

/** Whom a rule in code is about. `public` includes callers who have not signed in. */
export type Audience = 'public' | 'authenticated' | `role:${string}`

export type OnDelete = 'restrict' | 'setNull' | 'cascade'
export type ConflictPolicy = 'merge' | 'lastWrite' | 'reject'

/** A field as plain JSON: what the server validates with and what clients get in the manifest. */
export interface FieldSpec {
  kind: FieldKind
  label?: string
  description?: string
  required?: boolean
  default?: Json
  unique?: boolean | 'server'
  readOnly?: boolean
  readBy?: readonly Audience[]
  writeBy?: readonly Audience[]
  transient?: boolean
  min?: number | string
  max?: number | string
  pattern?: string
  fold?: boolean
  scale?: number
  choices?: readonly string[]
  /** The model that a reference points to; `module/model` once the module is loaded. */
  to?: string
  onDelete?: OnDelete
  hashed?: boolean
  maxBytes?: number
  accept?: readonly string[]
  public?: boolean
  /** The text field whose translations it holds. */
  translates?: string
  /** The name that an earlier version gave it. */
  renamedFrom?: string
}

export interface ModelSpec {
  /** `module/model` */
  name: string
  fields: Readonly<Record<string, FieldSpec>>
  appendOnly?: boolean
  conflicts?: ConflictPolicy
  /** Its records may have properties besides its fields. */
  dynamic?: boolean
  /** The models that extend it, directly or not. Their records are its records too. */
  extendedBy?: readonly string[]
}

/** Finds the model that the reference `field` of `from` leads to, as far as the reader may know it. */
export type ModelLookup = (name: string, from?: ModelSpec, field?: string) => ModelSpec | undefined

export type SystemFields = {
  id: string
  tenant: string
  /** `null` for what the server itself or an anonymous caller created. */
  createdBy: string | null
  createdAt: string
  updatedAt: string
  _model: string
  _rev: number
}

/** A record of any model. */
export type Row = SystemFields & { [field: string]: Json }

export const SYSTEM_FIELDS: Readonly<Record<keyof SystemFields, FieldSpec>> = {
  id: { kind: 'text', required: true },
  tenant: { kind: 'text', required: true },
  createdBy: { kind: 'text' },
  createdAt: { kind: 'datetime', required: true },
  updatedAt: { kind: 'datetime', required: true },
  _model: { kind: 'text', required: true },
  _rev: { kind: 'integer', required: true },
}

export function isSystemField(name: string): boolean {
  return Object.hasOwn(SYSTEM_FIELDS, name)
}

export function isWriteOnly(field: FieldSpec): boolean {
  return field.kind === 'secret' || field.transient === true
}

export function isServerAssigned(field: FieldSpec): boolean {
  return field.kind === 'serial' || field.readOnly === true
}

export function isReference(field: FieldSpec): field is FieldSpec & { to: string } {
  return field.to !== undefined
}

/** What each undeclared property of a `dynamic` model counts as. */
export const DYNAMIC_FIELD: FieldSpec = { kind: 'json' }

/** A system field, a declared one or a dynamic one. */
export function findField(model: ModelSpec, name: string): FieldSpec | undefined {
  const field = own(model.fields, name) ?? own<FieldSpec>(SYSTEM_FIELDS, name)
  if (field || !model.dynamic || name in {}) return field
  return /^\p{L}[^."\\\p{C}]{0,199}$/u.test(name) ? DYNAMIC_FIELD : undefined
}

export function readableField(model: ModelSpec, name: string): FieldSpec | undefined {
  const field = findField(model, name)
  return field && !isWriteOnly(field) ? field : undefined
}

/** The names of what a record of `model` shows, in the order in which it shows them. */
export function readableFields(model: ModelSpec): string[] {
  const names = new Set(['id', ...Object.keys(model.fields), ...Object.keys(SYSTEM_FIELDS)])
  return [...names].filter((name) => readableField(model, name))
}

/** The ids in a `ref` or `refs` value. */
export function referencedIds(value: Json | undefined): string[] {
  if (typeof value === 'string') return [value]
  return Array.isArray(value) ? (value as string[]) : []
}
