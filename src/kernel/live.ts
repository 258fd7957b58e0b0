// Modules as they run: linked to each other and to their tables. None of it changes once it is made.
import type { Gate } from '../access/gate.js'
import type { GuardedModel } from '../access/rules.js'
import type { Condition } from '../model/condition.js'
import type { Hop, Operand } from '../model/path.js'
import type { FieldSpec } from '../model/schema.js'
import type { Table } from '../store/table.js'
import type { JsonSchema } from './describe/json-schema.js'
import type { Context } from './modules/context-types.js'
import type {
  DeclaredAction,
  DeclaredAuthenticator,
  DeclaredCheck,
  DeclaredJob,
  DeclaredRoute,
  DeclaredSocket,
  HookName,
} from './modules/declaration.js'
import type { Observer } from './modules/observer-types.js'
import type { LoadedModule } from './modules/order.js'

export const VERBS = ['read', 'create', 'update', 'delete'] as const
export type Verb = (typeof VERBS)[number]

export interface ModelOperation extends Gate {
  type: 'model'
  /** `module/model.verb` */
  name: string
  operation: Verb
  model: LiveModel
}

/** Code of a module that callers can run. `name` is `module/name`. */
type CodeOperation<Type, Declared> = Gate &
  Omit<Declared, 'access'> & { type: Type; name: string; module: LiveModule }

export type ActionOperation = CodeOperation<'action', DeclaredAction> & {
  /** The model that `target` names. */
  targetModel?: LiveModel
  /** Of an external service, which describes and checks its input itself. */
  schemas?: { input: JsonSchema; output: JsonSchema }
  /** Of an external service: it can also be read as a list. */
  isList?: boolean
}
export type RouteOperation = CodeOperation<'route', DeclaredRoute>
export type SocketOperation = CodeOperation<'socket', DeclaredSocket>
/** What takes and gives only JSON, as routes and sockets do not. */
export type Invokable = ModelOperation | ActionOperation
export type Operation = ModelOperation | ActionOperation | RouteOperation | SocketOperation

/** `name` is `module/name`. */
export type OfModule<Declared> = Declared & { name: string; module: LiveModule }
export type LiveJob = OfModule<DeclaredJob>
export type LiveCheck = OfModule<DeclaredCheck>
export type LiveAuthenticator = OfModule<DeclaredAuthenticator>

/** One version of a module. What it holds is filed under full names. */
export interface LiveModule {
  name: string
  version: string
  declared: LoadedModule
  /** What its code can reach: itself, `core`, and the version that it got of each module in `uses`. */
  reachable: Map<string, LiveModule>
  models: Map<string, LiveModel>
  operations: Map<string, Operation>
  jobs: Map<string, LiveJob>
  checks: Map<string, LiveCheck>
  authenticators: Map<string, LiveAuthenticator>
  observers: LiveObserver[]
}

export interface LiveObserver {
  /** Where its records name what it is to hear of. */
  table: string
  column: Operand
  run: Observer<Context>['run']
}

export type HookFunction = (...args: unknown[]) => unknown

/** A hook sees records as the model that it was written for has them. */
export interface Hook {
  model: LiveModel
  run: HookFunction
}

export type Hooks = Partial<Record<HookName, Hook[]>>

/** A reference, under the name that `model` has for it. */
export interface Referrer {
  model: LiveModel
  name: string
  field: FieldSpec
}

/** One version of a model. Its fields include those that it inherits. */
export interface LiveModel extends GuardedModel {
  label?: string
  description?: string
  module: LiveModule
  parent?: LiveModel
  table: Table
  /** Which of the table's records are its own, or those of the models that extend it. */
  records: Condition
  operations: Record<Verb, ModelOperation>
  /** Its parent's come first. */
  hooks: Hooks
  /** By field, the model that a reference leads to. */
  targets: Record<string, LiveModel>
  /** The newest version of each model that extends it. */
  descendants: Map<string, LiveModel>
  /** The columns that number its records, whichever version declares them. */
  serials: string[]
  /** The fields, of any model, that point into its table. */
  referrers: Referrer[]
  /** Those of them that are their model's `accessFollows`. */
  followers: Referrer[]
  follows?: { hop: Hop; parent: LiveModel }
}

/** `core` has one version and extends nothing, so each of its models can stand for its table. */
export type CoreModel = LiveModel & Table

/** What the kernel adds to the `core` module. */
export interface Natives {
  actions: Record<string, DeclaredAction>
  jobs: Record<string, DeclaredJob>
  addUserHooks(user: LiveModel): void
}

/** The model, and all that extend it. */
export function familyOf(model: LiveModel): LiveModel[] {
  return [model, ...model.descendants.values()]
}

/** The model at the top of those that it extends, whose table it shares. */
export function rootOf(model: LiveModel): LiveModel {
  return model.parent ? rootOf(model.parent) : model
}

/** Whether it is a model of `core`, or extends one. */
export function isOfCore(model: LiveModel): boolean {
  return rootOf(model).module.name === 'core'
}
