import type { Json } from './json.js'
import type { Audience, FieldKind, FieldSpec, OnDelete } from './schema.js'

export type Point = { lat: number; lon: number }

/** What a `file` field holds. The bytes are at `/api/files/ID`. */
export type FileRef = { id: string; name: string; type: string; size: number }

/** A field of a model. `~types` exists only for the compiler, which infers records from it. */
export interface Field<Kind extends FieldKind = FieldKind, Value = unknown, Options = unknown>
  extends FieldSpec {
  kind: Kind
  readonly '~types'?: { value: Value; options: Options }
}

export type Fields = Record<string, Field>

interface Described {
  label?: string
  description?: string
  /** The name that an earlier version gave the field. Both names then stand for the same values. */
  renamedFrom?: string
  /** Who may see the field, besides administrators. Default: whoever may read the record. */
  readBy?: readonly Audience[]
}

interface Writable extends Described {
  required?: boolean
  /** Who may set the field, besides administrators. Default: the same as `readBy`. */
  writeBy?: readonly Audience[]
}

interface Common<Value> extends Writable {
  /** The value whenever none is given. A field with a default is never `null`. */
  default?: Value
  /** Only the default and the model's hooks set it, whatever the caller's rights. */
  readOnly?: boolean
  /** Accepted in a write and shown to hooks, but never stored or returned. */
  transient?: boolean
}

interface Comparable<Value> extends Common<Value> {
  /** `true`: unique within the tenant. `'server'`: unique across all tenants. */
  unique?: boolean | 'server'
}

interface Bounded<Value> extends Comparable<Value> {
  min?: Value
  max?: Value
}

interface Lengths {
  /** The fewest characters. */
  min?: number
  /** The most characters. */
  max?: number
}

interface TextOptions extends Comparable<string>, Lengths {
  /** The source of a regular expression that the text must match. */
  pattern?: string
  /** Compare and sort without case and accents. */
  fold?: boolean
}

interface DecimalOptions extends Bounded<string> {
  /** The number of decimal places: fewer are padded and more are refused. */
  scale?: number
}

interface JsonOptions extends Common<Json> {
  /** A text field of the same model. This holds its texts by language, under its field rules. */
  translates?: string
}

interface Deletion {
  /** What deleting the target does to this record. Default: `restrict`, which refuses it. */
  onDelete?: OnDelete
}

interface RefOptions extends Omit<Comparable<never>, 'default'>, Deletion {}
interface RefsOptions extends Common<readonly []>, Deletion {}

interface SecretOptions extends Omit<Writable, 'readBy'>, Lengths {
  /** Keep an argon2id hash, which can be checked but never revealed. */
  hashed?: boolean
}

interface FileOptions extends Writable {
  /** Only the model's hooks set it. */
  readOnly?: boolean
  maxBytes?: number
  /** Media types, such as `application/pdf` or `image/*`. */
  accept?: readonly string[]
  /** Anyone who knows the file's id can download it, without signing in. */
  public?: boolean
}

/** Generic arguments escape TypeScript's check for misspelt keys; this restores it. */
export type Exact<Given, Allowed> = Given & Record<Exclude<keyof Given, keyof Allowed>, never>

export type None = Record<never, never>

type Builder<Kind extends FieldKind, Value, Allowed> = <
  const Options extends Allowed | None = None,
>(
  options?: Exact<Options, Allowed> & Allowed,
) => Field<Kind, Value, NoInfer<Options>>

function builder<Kind extends FieldKind>(kind: Kind): (options?: object) => { kind: Kind } {
  return (options) => ({ ...options, kind })
}

interface FieldBuilders {
  text: Builder<'text', string, TextOptions>
  /** A whole number within ±(2^53 - 1). */
  integer: Builder<'integer', number, Bounded<number>>
  number: Builder<'number', number, Bounded<number>>
  /** An exact number, written as a string: `'19.90'`. */
  decimal: Builder<'decimal', string, DecimalOptions>
  boolean: Builder<'boolean', boolean, Common<boolean>>
  /** A day without a time zone: `'2026-03-01'`. */
  date: Builder<'date', string, Bounded<string>>
  /** An instant in ISO 8601, kept in UTC to the millisecond. */
  datetime: Builder<'datetime', string, Bounded<string>>
  json: Builder<'json', Json, JsonOptions>
  point: Builder<'point', Point, Common<Point>>
  file: Builder<'file', FileRef, FileOptions>
  /** 1, 2, 3, ... within the tenant, assigned by the server. */
  serial: Builder<'serial', number, Described>
  /** Write-only text, encrypted at rest. */
  secret: Builder<'secret', string, SecretOptions>

  choice<const Choice extends string, const Options extends object = None>(
    choices: readonly Choice[],
    options?: Exact<Options, Comparable<Choice>> & Comparable<NoInfer<Choice>>,
  ): Field<'choice', NoInfer<Choice>, NoInfer<Options>>

  /** The id of one record of `to`: a model of this module, or `module/model`. */
  ref<const To extends string, const Options extends object = None>(
    to: To,
    options?: Exact<Options, RefOptions> & RefOptions,
  ): Field<'ref', string, NoInfer<Options & { to: To }>>

  /** The ids of several records, in order and without repeats. */
  refs<const To extends string, const Options extends object = None>(
    to: To,
    options?: Exact<Options, RefsOptions> & RefsOptions,
  ): Field<'refs', string[], NoInfer<Options & { to: To }>>
}

/** The kinds of field that a model can have. */
export const f: FieldBuilders = {
  text: builder('text'),
  integer: builder('integer'),
  number: builder('number'),
  decimal: builder('decimal'),
  boolean: builder('boolean'),
  date: builder('date'),
  datetime: builder('datetime'),
  json: builder('json'),
  point: builder('point'),
  file: builder('file'),
  serial: builder('serial'),
  secret: builder('secret'),
  choice: (choices, options) => builder('choice')({ ...options, choices }),
  ref: (to, options) => builder('ref')({ ...options, to }),
  refs: (to, options) => builder('refs')({ ...options, to }),
}
