// What the compiler infers from `defineModule` and its steps. Nothing here exists at run time.
import type { z } from 'zod'
import type { Fields, None } from '../../model/fields.js'
import type { BuiltInModels, Intersect, Models, ModelsOf, ModuleTypes } from '../../model/types.js'
import type { Authenticator } from './authenticator-types.js'
import type { AnyJobs, Context } from './context-types.js'
import type { InputsOf, Job, JobBuilder } from './job-types.js'
import type { Model, ModelHooks } from './model-types.js'
import type { Observer } from './observer-types.js'
import type {
  Action,
  ActionBuilder,
  HealthCheck,
  Route,
  SocketEndpoint,
} from './operation-types.js'

/** A version range that also carries the types of the module that it is for. */
export type Use<Used extends ModuleTypes> = string & { readonly '~uses': Used }

/** Something that other modules can each implement as an `Implementation`. */
export interface ExtensionPoint<Implementation = unknown> {
  readonly '~types'?: Implementation
}

export type Qualified<Name extends string, Members> = {
  [Member in keyof Members & string as `${Name}/${Member}`]: Members[Member]
}

/** A module in `uses` that was given without its types. */
interface Untyped<Name extends string> {
  '~types'?: {
    models: Record<`${Name}/${string}`, Fields>
    actions: None
    services: Record<string, (...args: unknown[]) => unknown>
    points: Record<`${Name}/${string}`, unknown>
    events: Record<`${Name}/${string}`, unknown>
  }
}

type UsedModules<Uses> = {
  [Name in keyof Uses & string]: Uses[Name] extends Use<infer Used> ? Used : Untyped<Name>
}

type Offered<Used, Part extends string> = Used extends { '~types'?: Record<Part, infer Type> }
  ? Type
  : None

type UsedPart<Uses, Part extends string> = Intersect<
  Offered<UsedModules<Uses>[keyof Uses & string], Part>
>

type UsedModels<Uses> = ModelsOf<UsedModules<Uses>[keyof Uses & string]>

/** A model's own fields, and those that it inherits. */
type AllFields<Declared, Used, Own> =
  Own extends Model<infer F, infer Parent>
    ? Parent extends keyof Declared
      ? F & AllFields<Declared, Used, Declared[Parent]>
      : Parent extends keyof Used
        ? F & Used[Parent]
        : Parent extends 'core/user' | 'core/role'
          ? F & BuiltInModels[Parent & keyof BuiltInModels]
          : F
    : never

type AsFields<Type> = Type extends Fields ? Type : never

export type Schemas = Record<string, z.ZodType>

/** What is known of a module from its options alone. */
export interface Declares {
  name: string
  models: Models
  usedModels: unknown
  settings: unknown
  points: object
  events: Schemas
  usedServices: object
  usedPoints: unknown
  usedEvents: unknown
}

export interface DeclaredBy<
  Name extends string,
  Declared extends Record<string, Model>,
  Uses,
  Settings extends z.ZodType,
  Points extends Record<string, ExtensionPoint>,
  Events extends Schemas,
> {
  name: Name
  models: {
    [Key in keyof Declared]: AsFields<AllFields<Declared, UsedModels<Uses>, Declared[Key]>>
  }
  usedModels: UsedModels<Uses>
  settings: z.output<Settings>
  points: { [Key in keyof Points]: Exclude<Points[Key]['~types'], undefined> }
  events: Events
  usedServices: { [Key in keyof Uses & string]: Offered<UsedModules<Uses>[Key], 'services'> }
  usedPoints: UsedPart<Uses, 'points'>
  usedEvents: UsedPart<Uses, 'events'>
}

type Reachable<Has extends Declares> = Has['models'] &
  Qualified<Has['name'], Has['models']> &
  Has['usedModels'] &
  BuiltInModels

type ContextIn<Has extends Declares, Jobs, Services> = Context<
  Reachable<Has>,
  Jobs,
  {
    settings: Has['settings']
    services: Has['usedServices'] & Record<Has['name'], Services>
    points: Has['points']
    events: { [Key in keyof Has['events']]: z.input<Has['events'][Key]> }
  }
>

type Heard<Has extends Declares> = { [Key in keyof Has['events']]: z.output<Has['events'][Key]> }

/** Each step returns a new module, whose type knows what the step added. */
export interface Module<
  Has extends Declares = Declares,
  Actions extends Record<string, Action> = None,
  Jobs = None,
  Services = None,
> {
  readonly name: Has['name']
  readonly version: string
  readonly '~types'?: {
    models: Qualified<Has['name'], Has['models']>
    context: ContextIn<Has, Jobs, Services>
    actions: Qualified<Has['name'], { [Key in keyof Actions]: NonNullable<Actions[Key]['~types']> }>
    services: Services
    points: Qualified<Has['name'], Has['points']>
    events: Qualified<Has['name'], Heard<Has>>
  }

  hooks(
    hooks: {
      [Key in keyof Has['models']]?: ModelHooks<Has['models'][Key], ContextIn<Has, Jobs, Services>>
    },
  ): Module<Has, Actions, Jobs, Services>

  actions<Added extends Record<string, Action>>(
    define: (action: ActionBuilder<Reachable<Has>, ContextIn<Has, Jobs, Services>>) => Added,
  ): Module<Has, Actions & Added, Jobs, Services>

  /** Put this before the steps that enqueue the jobs, so that they know their types. */
  jobs<Added extends Record<string, Job>>(
    define: (job: JobBuilder<ContextIn<Has, AnyJobs, Services>>) => Added,
  ): Module<Has, Actions, Jobs & InputsOf<Added>, Services>

  /** What the modules that use this one get from `ctx.service`. No caller can reach it directly. */
  services<Added extends object>(
    make: (ctx: ContextIn<Has, Jobs, Services>) => Added,
  ): Module<Has, Actions, Jobs, Services & Added>

  /** By extension point, any number of named implementations. */
  implement(
    implementations: Implementations<
      Has['points'] & Has['usedPoints'],
      ContextIn<Has, Jobs, Services>
    >,
  ): Module<Has, Actions, Jobs, Services>

  /** Listeners by event. They run in the transaction that emits it: throwing undoes that. */
  on(
    listeners: Listeners<Heard<Has> & Has['usedEvents'], ContextIn<Has, Jobs, Services>>,
  ): Module<Has, Actions, Jobs, Services>

  /** Hears of those changes and events, of any module, that a tenant's records ask for. */
  observe(observer: Observer<ContextIn<Has, Jobs, Services>>): Module<Has, Actions, Jobs, Services>

  /** HTTP routes of its own, for what an action cannot send or receive. */
  routes(
    routes: Record<string, Route<ContextIn<Has, Jobs, Services>>>,
  ): Module<Has, Actions, Jobs, Services>

  /** WebSocket endpoints, at `/api/sockets/MODULE/NAME`. */
  sockets(
    sockets: Record<string, SocketEndpoint<ContextIn<Has, Jobs, Services>>>,
  ): Module<Has, Actions, Jobs, Services>

  /** Each runs once, as the owner of each tenant, in the transaction that first loads it. */
  migrations(
    migrations: Record<string, (ctx: ContextIn<Has, Jobs, Services>) => unknown>,
  ): Module<Has, Actions, Jobs, Services>

  /** Checks the credentials of a sign-in that no local password matches. */
  authenticators(
    authenticators: Record<string, Authenticator<ContextIn<Has, Jobs, Services>>>,
  ): Module<Has, Actions, Jobs, Services>

  /** Adds to what `/api/health` reports. */
  checks(
    checks: Record<string, HealthCheck<ContextIn<Has, Jobs, Services>>>,
  ): Module<Has, Actions, Jobs, Services>
}

type Implementations<Points, Ctx> = {
  [Point in keyof Points]?: Record<string, (ctx: Ctx) => Points[Point]>
}

type Listeners<Events, Ctx> = {
  [Event in keyof Events]?: (payload: Events[Event], ctx: Ctx) => unknown
}

/** The type of `ctx` in a module's hooks and actions, for functions that they pass it to. */
export type ContextOf<Defined extends { '~types'?: { context: unknown } }> = NonNullable<
  Defined['~types']
>['context']

/** Any module, whatever its types. */
export interface AnyModule {
  readonly name: string
  readonly version: string
}
