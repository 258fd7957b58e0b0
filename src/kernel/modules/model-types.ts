import type { Fields } from '../../model/fields.js'
import type { Audience, ConflictPolicy } from '../../model/schema.js'
import type {
  Dynamic,
  FieldName,
  HookRecord,
  ReferenceField,
  RuleFilter,
} from '../../model/types.js'

/** `*` is every operation; `module/action` is an action that names this model as its `target`. */
export type RecordOperation =
  'read' | 'create' | 'update' | 'delete' | 'share' | '*' | `${string}/${string}`

export interface AccessRule<F extends Fields = Fields> {
  to: Audience
  allow: readonly RecordOperation[]
  /** Which records: a filter on their own fields that may use `$user`, `$roles` and the like. */
  where?: RuleFilter<F>
  /** What a record must look like after a create or an update. */
  check?: RuleFilter<F>
}

/** `Named` are the fields that rules and indexes may name. Inherited ones are checked only at load. */
export interface ModelOptions<F extends Fields, Named extends Fields> {
  label?: string
  description?: string
  fields: F
  indexes?: readonly (readonly NoInfer<FieldName<Named>>[])[]
  /** Sets of fields whose combined value is unique within the tenant. */
  unique?: readonly (readonly NoInfer<FieldName<Named>>[])[]
  /** Who may do what where no stored grant decides. */
  access?: readonly AccessRule<NoInfer<Named>>[]
  /** What the creator of a record may do with it. Default: read, update and delete. */
  creatorAccess?: false | readonly ('read' | 'update' | 'delete' | 'share')[]
  /** A required `ref`. Reading a record then needs `read` on that parent, and writing it `update`. */
  accessFollows?: NoInfer<ReferenceField<F>>
  /** Records can be created but never changed or deleted, by anyone. */
  appendOnly?: boolean
  /** What happens to an offline edit of a value that has changed meanwhile. Default: `merge`. */
  conflicts?: ConflictPolicy
}

export interface Model<F extends Fields = Fields, Parent = unknown> {
  readonly fields: F
  readonly '~extends'?: Parent
}

type WithDynamic<F, IsDynamic> = IsDynamic extends true ? F & Dynamic : F

export function model<
  F extends Fields,
  const Parent extends string | undefined = undefined,
  const IsDynamic extends boolean = false,
>(
  options: ModelOptions<F, Parent extends string ? Fields : WithDynamic<F, IsDynamic>> & {
    /** A model of this module, or `module/model` of one in `uses`, whose fields, hooks and access this has too. */
    extends?: Parent
    /** Keeps the properties that no field declares, and lets filters use them. */
    dynamic?: IsDynamic
  },
): Model<NoInfer<WithDynamic<F, IsDynamic>>, NoInfer<Parent>> {
  return options as never
}

type Hook<Record, Ctx> = (record: Record, ctx: Ctx) => unknown

interface Updating<F extends Fields> {
  /** The record as it was. */
  readonly previous: Readonly<HookRecord<F>>
}

interface Linking<F extends Fields> {
  /** The reference that is being made or removed. */
  readonly link: { readonly field: ReferenceField<F>; readonly id: string }
}

/**
 * Hooks run in the write's transaction: throwing undoes the write. `beforeCreate` and
 * `beforeUpdate` may change the record's fields; what they leave is validated again.
 */
export interface ModelHooks<F extends Fields, Ctx> {
  beforeCreate?: Hook<HookRecord<F>, Ctx>
  afterCreate?: Hook<Readonly<HookRecord<F>>, Ctx>
  beforeUpdate?: Hook<HookRecord<F>, Ctx & Updating<F>>
  afterUpdate?: Hook<Readonly<HookRecord<F>>, Ctx & Updating<F>>
  beforeDelete?: Hook<Readonly<HookRecord<F>>, Ctx>
  afterDelete?: Hook<Readonly<HookRecord<F>>, Ctx>
  beforeLink?: Hook<Readonly<HookRecord<F>>, Ctx & Linking<F>>
  afterLink?: Hook<Readonly<HookRecord<F>>, Ctx & Linking<F>>
  beforeUnlink?: Hook<Readonly<HookRecord<F>>, Ctx & Linking<F>>
  afterUnlink?: Hook<Readonly<HookRecord<F>>, Ctx & Linking<F>>
}
