// Everything that the compiler infers from a module value. Nothing here exists at run time.
import type { Field, Fields, None } from './fields.js'
import type { Json, JsonObject, Scalar } from './json.js'
import type { Row, SystemFields } from './schema.js'

/** Fields by `module/model`. */
export type Models = Record<string, Fields>

/** The models of built-in modules, which each adds to this interface. */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be added to from elsewhere
export interface BuiltInModels {}

/** The part of a module that types are inferred from. */
export interface ModuleTypes {
  readonly '~types'?: {
    models: Models
    actions: Record<string, { input: unknown; output: unknown }>
  }
}

export type Intersect<Union> = (Union extends unknown ? (item: Union) => void : never) extends (
  item: infer All,
) => void
  ? All
  : never

type TypesOf<Module extends ModuleTypes> = NonNullable<Module['~types']>
export type ModelsOf<Module extends ModuleTypes> = Intersect<TypesOf<Module>['models']>
export type ActionsOf<Module extends ModuleTypes> = Intersect<TypesOf<Module>['actions']>

type Flatten<Type> = { [Key in keyof Type]: Type[Key] } & {}
type ValueOf<F extends Field> = NonNullable<F['~types']>['value']
type OptionsOf<F extends Field> = NonNullable<F['~types']>['options']

/** True for a model whose fields the compiler does not know. */
type IsUnknown<F> = string extends keyof F ? true : false

/** Marks the fields of a `dynamic` model. Its options keep it out of every other type. */
export type Dynamic = { '~dynamic': Field<'boolean', never, { transient: true; readOnly: true }> }
type Undeclared<F, Value> = '~dynamic' extends keyof F ? { [name: string]: Value } : unknown

type OfKind<F extends Fields, Kind> = {
  [Name in keyof F]: F[Name]['kind'] extends Kind ? Name : never
}[keyof F] &
  string
type With<F extends Fields, Option> = {
  [Name in keyof F]: OptionsOf<F[Name]> extends Option ? Name : never
}[keyof F] &
  string

type WriteOnly<F extends Fields> = OfKind<F, 'secret'> | With<F, { transient: true }>
type Readable<F extends Fields> = Exclude<keyof F & string, WriteOnly<F>>
type Restricted<F extends Fields> = With<F, { readBy: unknown }>
type Assigned<F extends Fields> = OfKind<F, 'serial'> | With<F, { readOnly: true }>
type Writable<F extends Fields> = Exclude<keyof F & string, Assigned<F>>
type Mandatory<F extends Fields> = Exclude<
  With<F, { required: true }>,
  With<F, { default: unknown }> | Assigned<F>
>

type Held<F extends Field> =
  OptionsOf<F> extends { required: true } | { default: unknown } ? ValueOf<F> : ValueOf<F> | null

/** A record as callers get it. Fields with `readBy` are missing for those who may not see them. */
export type RecordOf<F extends Fields> =
  IsUnknown<F> extends true
    ? Row
    : Flatten<
        SystemFields & { [Name in Exclude<Readable<F>, Restricted<F>>]: Held<F[Name]> } & {
          [Name in Readable<F> & Restricted<F>]?: Held<F[Name]>
        }
      > &
        Undeclared<F, Json | undefined>

/** A record as hooks get it: every field, and the write-only ones that this write sets. */
export type HookRecord<F extends Fields> = Flatten<
  Readonly<SystemFields> & { [Name in Readable<F>]: Held<F[Name]> } & {
    [Name in Exclude<WriteOnly<F>, keyof Dynamic>]?: ValueOf<F[Name]> | null
  }
> &
  Undeclared<F, Json | undefined>

export type CreateInput<F extends Fields> =
  IsUnknown<F> extends true
    ? Record<string, unknown>
    : Flatten<
        { id?: string } & { [Name in Mandatory<F>]: ValueOf<F[Name]> } & {
          [Name in Exclude<Writable<F>, Mandatory<F>>]?: Held<F[Name]>
        }
      > &
        Undeclared<F, unknown>

type JsonPath<F extends Fields, Name> = `${OfKind<F, 'json'> & Name}.${string}`
type PointPath<F extends Fields, Name> = `${OfKind<F, 'point'> & Name}.${'lat' | 'lon'}`

type Assignments<F extends Fields> = { [Name in Writable<F>]?: Held<F[Name]> } & {
  [Path in JsonPath<F, Writable<F>>]?: Json
} & { [Path in PointPath<F, Writable<F>>]?: number }

type Clearable<F extends Fields> = Exclude<Writable<F>, Mandatory<F>> | JsonPath<F, Writable<F>>

/** An empty mapped type would accept any object. */
type AtMost<Type> = keyof Type extends never ? Record<string, never> : Type

type Increments<F extends Fields> = AtMost<
  { [Name in OfKind<F, 'integer' | 'number' | 'decimal'> & Writable<F>]?: ValueOf<F[Name]> } & {
    [Path in JsonPath<F, Writable<F>>]?: number
  }
>

type ListItems<F extends Fields> = AtMost<
  { [Name in OfKind<F, 'refs'> & Writable<F>]?: string | { $each: string[] } } & {
    [Path in (OfKind<F, 'json'> & Writable<F>) | JsonPath<F, Writable<F>>]?: Json
  }
>

/** True where any name may stand in a filter, a sort or an update. */
type IsOpen<F> = '~dynamic' extends keyof F ? true : IsUnknown<F>

export type Update<F extends Fields> =
  IsOpen<F> extends true
    ? Record<string, unknown>
    : Assignments<F> & {
        $set?: Assignments<F>
        $unset?: readonly Clearable<F>[] | { [Path in Clearable<F>]?: true }
        $inc?: Increments<F>
        $push?: ListItems<F>
        $pull?: ListItems<F>
      }

interface Equality<Value> {
  $eq?: Value | null
  $ne?: Value | null
  $in?: readonly (Value | null)[]
  $nin?: readonly (Value | null)[]
}

interface Ordering<Value> extends Equality<Value> {
  $gt?: Value
  $gte?: Value
  $lt?: Value
  $lte?: Value
}

interface Matching<Item = string> {
  $like?: string
  $ilike?: string
  $startsWith?: string
  $endsWith?: string
  $contains?: Item
}

type Tests<Value, Operators> = Value | null | (Operators & { $not?: Tests<Value, Operators> })
type AnyTests = Tests<Scalar, Ordering<Scalar> & Matching<Scalar>>
type TextTests<Value> = Tests<Value, Ordering<Value> & Matching>

type TestsOf<F extends Field> = F['kind'] extends 'json'
  ? AnyTests
  : F['kind'] extends 'refs'
    ? Tests<string, Equality<string> & { $contains?: string }>
    : F['kind'] extends 'point' | 'file'
      ? Tests<never, Equality<never>>
      : F['kind'] extends 'text' | 'choice' | 'date' | 'datetime' | 'ref'
        ? TextTests<ValueOf<F>>
        : Tests<ValueOf<F>, Ordering<ValueOf<F>>>

/** The tests that fit each path within one record. */
type OwnPaths<F extends Fields> = { [Name in Readable<F>]: TestsOf<F[Name]> } & {
  [Name in Exclude<keyof SystemFields, '_rev'>]: TextTests<string>
} & { [Path in PointPath<F, Readable<F>> | '_rev']: Tests<number, Ordering<number>> } & {
  [Path in JsonPath<F, Readable<F>>]: AnyTests
}

/** The paths through one reference. Past the first hop the compiler stops checking. */
type PathsThrough<Name extends string, Target> = Target extends Fields
  ? { [Path in keyof OwnPaths<Target> & string as `${Name}.${Path}`]: OwnPaths<Target>[Path] } & {
      [Path in `${Name}.${OfKind<Target, 'ref' | 'refs'>}.${string}`]: AnyTests
    }
  : { [Path in `${Name}.${string}`]: AnyTests }

type TargetOf<F extends Field, Known> =
  OptionsOf<F> extends { to: infer To extends keyof Known } ? Known[To] : undefined

type Paths<F extends Fields, Known, Kind> = OwnPaths<F> &
  Intersect<
    { [Name in OfKind<F, Kind>]: PathsThrough<Name, TargetOf<F[Name], Known>> }[OfKind<F, Kind>]
  >

type Logic<Leaves> = Leaves & {
  $and?: readonly Logic<Leaves>[]
  $or?: readonly Logic<Leaves>[]
  $not?: Logic<Leaves>
}

/** `Known` holds the models that references may lead to, under the names the references use. */
export type Filter<F extends Fields, Known = None> =
  IsOpen<F> extends true ? Record<string, unknown> : Logic<Partial<Paths<F, Known, 'ref' | 'refs'>>>

/** A filter on the record's own fields, as subscriptions need. */
export type OwnFilter<F extends Fields> =
  IsOpen<F> extends true ? Record<string, unknown> : Logic<Partial<OwnPaths<F>>>

export type Variable = '$user' | '$tenant' | '$roles' | `$user.attributes.${string}`
type VariableTests = Variable | { [Operator in keyof Ordering<never> | '$contains']?: Variable }

/** A filter on the record's own fields that may also compare them with the caller. */
export type RuleFilter<F extends Fields> =
  IsOpen<F> extends true
    ? JsonObject
    : Logic<{ [Path in keyof OwnPaths<F>]?: OwnPaths<F>[Path] | VariableTests }>

type SortPath<F extends Fields, Known> = Exclude<
  keyof Paths<F, Known, 'ref'> & string,
  OfKind<F, 'refs' | 'point' | 'file'>
>

export type Sort<F extends Fields, Known = None> =
  IsOpen<F> extends true
    ? readonly string[]
    : readonly (SortPath<F, Known> | `-${SortPath<F, Known>}`)[]

export interface Query<F extends Fields, Known = None> {
  where?: Filter<F, Known>
  sort?: Sort<F, Known>
  limit?: number
  offset?: number
}

export type FieldsOf<Known, Name extends keyof Known> = Known[Name] extends Fields
  ? Known[Name]
  : never

/** `Known`, with the models of `Name`'s own module also under their short names. */
export type SeenFrom<Known, Name> = Name extends `${infer Module}/${string}`
  ? Known & {
      [Other in keyof Known as Other extends `${Module}/${infer Short}`
        ? Short
        : never]: Known[Other]
    }
  : Known

export type SecretField<F extends Fields> = IsUnknown<F> extends true ? string : OfKind<F, 'secret'>
export type ReferenceField<F extends Fields> = OfKind<F, 'ref' | 'refs'>
export type FieldName<F extends Fields> = Readable<F> | keyof SystemFields
