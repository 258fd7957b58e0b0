import type { OutstationError, Problem } from '../model/errors.js'
import type { Fields } from '../model/fields.js'
import type { Json, JsonObject } from '../model/json.js'
import type { Identity } from '../model/protocol.js'
import type { Row } from '../model/schema.js'
import type {
  ActionsOf,
  BuiltInModels,
  CreateInput,
  FieldsOf,
  Filter,
  Models,
  ModelsOf,
  ModuleTypes,
  OwnFilter,
  Query,
  RecordOf,
  SeenFrom,
  Update,
} from '../model/types.js'
import type { ClientStore } from './store.js'

export type Modules = readonly ModuleTypes[]

/** Without a list of modules, any model and action may be named, and records are loosely typed. */
export type KnownModels<List extends Modules> = Modules extends List
  ? Models
  : ModelsOf<List[number]> & BuiltInModels
export type KnownActions<List extends Modules> = Modules extends List
  ? Record<string, { input: unknown; output: unknown }>
  : ActionsOf<List[number]>

export type ActionPart<
  List extends Modules,
  Name extends keyof KnownActions<List>,
  Part extends string,
> = KnownActions<List>[Name] extends Record<Part, infer Type> ? Type : never

/** An action that takes no input can be called without one. */
export type InputArgument<Input> = undefined extends Input ? [input?: Input] : [input: Input]

interface ConflictIn<Name, Shape> {
  model: Name
  id: string
  /** The dotted paths that both sides changed. The rest of the update has been applied. */
  paths: string[]
  /** The record with the values that the user started from. */
  base: Shape
  /** The record with the user's values. */
  mine: Shape
  /** The record as the server has it. */
  theirs: Shape
}

type AllKeys<Union> = Union extends unknown ? keyof Union : never
type RecordsOf<Known> = { [Name in keyof Known]: RecordOf<FieldsOf<Known, Name>> }[keyof Known]

/** Lets a resolver name a field before it has narrowed `model`; in other models it is `undefined`. */
type Padded<Shape, Known> = Shape & {
  [Key in Exclude<AllKeys<RecordsOf<Known>>, keyof Shape>]?: undefined
}

export type Conflict<List extends Modules = Modules> = Modules extends List
  ? ConflictIn<string, Row>
  : {
      [Name in keyof KnownModels<List>]: ConflictIn<
        Name,
        Padded<RecordOf<FieldsOf<KnownModels<List>, Name>>, KnownModels<List>>
      >
    }[keyof KnownModels<List>]

/** An update to write on top of the server's record. Nothing, or `{}`, leaves the server's values. */
// biome-ignore lint/suspicious/noConfusingVoidType: a resolver may have no return statement
type Resolution = Record<string, unknown> | null | undefined | void

export interface ConnectOptions<List extends Modules = Modules> {
  url: string
  store: ClientStore
  /** The name of the tenant to sign in to. Default: the account's own. */
  tenant?: string
  /** Signs in with this in place of `login`. Its first use needs the network. It is never stored. */
  apiKey?: string
  /** Version ranges by module. Without one, the client keeps the version that it has while the tenant does. */
  versions?: Record<string, string>
  /** What to keep on the device. Default: all that the user can read of the project's modules. */
  sync?: {
    [Name in keyof KnownModels<List>]?: { where?: OwnFilter<FieldsOf<KnownModels<List>, Name>> }
  }
  /** Settles a clash on the same field. Without it, the update is kept as rejected. */
  onConflict?: (
    conflict: Conflict<List>,
    /** `signal` is aborted when no answer is wanted any more, as when another tab has given one. */
    question: { signal: AbortSignal },
  ) => Resolution | Promise<Resolution>
  /** Starts as if `pause` had been called. */
  paused?: boolean
  /** How long the server may stay silent on a request, in milliseconds. Default: 60,000. */
  timeout?: number
  /** Makes the HTTP requests. Default: the global `fetch`. */
  fetch?: typeof fetch
}

export interface Status {
  /** Whether the server answered the last time it was tried. */
  readonly online: boolean
  /** The number of writes that the server has not yet confirmed. */
  readonly pending: number
  /** The number of refused writes that `rejected` lists. */
  readonly rejected: number
  /** Why the last attempt to sync failed; `null` once one succeeds. */
  readonly lastError: OutstationError | null
  /** Set while a sync of several pages is arriving. */
  readonly progress: { readonly received: number } | null
}

type QueuedWrite =
  | { op: 'create' | 'update'; model: string; id: string; data: JsonObject }
  | { op: 'delete'; model: string; id: string }

export type QueuedMutation =
  | QueuedWrite
  | { op: 'batch'; writes: readonly QueuedWrite[] }
  | { op: 'call'; action: string; input: Json }

/** A write that the server refused. It has been undone on the device. */
export interface Rejection {
  readonly id: string
  readonly mutation: QueuedMutation
  readonly error: Problem
  /** The id of an earlier rejection that was to create a record which this one names. */
  readonly dependsOn?: string
}

export interface Events {
  /** After signing in or out, in this tab or another, and after a refresh that changed it. */
  identity: Identity | null
  status: Status
  /** The server has applied it, but for any part that went to `onConflict`. */
  confirmed: { readonly mutation: QueuedMutation }
  rejected: Rejection
}

export interface LiveState {
  /** True until the first sync has finished, or until the server has sent a remote window. */
  readonly loading: boolean
  /** Why the query cannot run, why the first sync has not finished, or why a remote window is not current. */
  readonly error: OutstationError | null
  readonly hasMore: boolean
  readonly hasPrev: boolean
}

/** A sorted window onto a collection. */
export interface LiveQuery<Shape> {
  /**
   * Calls `listener` at once and after each change of the rows, of which of them are pending, or of
   * the state. Returns unsubscribe.
   */
  subscribe(listener: (rows: readonly Shape[]) => void): () => void
  /** Grows the window by one page. */
  more(): Promise<void>
  next(): Promise<void>
  prev(): Promise<void>
  readonly state: LiveState
}

/** One model's records, on the device or on the server. They are frozen. */
export interface Collection<F extends Fields = Fields, Known = Models> {
  get(id: string): Promise<RecordOf<F> | undefined>
  /** Every match, unless the query has a `limit`. */
  list(query?: Query<F, Known>): Promise<RecordOf<F>[]>
  count(query?: { where?: Filter<F, Known> }): Promise<number>
  live(query?: Query<F, Known>): LiveQuery<RecordOf<F>>
  /** Whether the record has a write that the server has not yet confirmed. */
  isPending(id: string): boolean
  /** Like `update` and `delete`, resolves once the write is stored. */
  create(data: CreateInput<F>): Promise<RecordOf<F>>
  /**
   * `base` is the record that a form was opened with, as this client returned it. What others have
   * changed since then clashes, instead of being overwritten unseen.
   */
  update(id: string, update: Update<F>, options?: { base?: RecordOf<F> }): Promise<RecordOf<F>>
  delete(id: string): Promise<void>
}

type WriteTo<Name, F extends Fields> =
  | { op: 'create'; model: Name; id?: string; data: CreateInput<F> }
  | { op: 'update'; model: Name; id: string; data: Update<F> }
  | { op: 'delete'; model: Name; id: string }

export type BatchWrite<List extends Modules = Modules> = {
  [Name in keyof KnownModels<List>]: WriteTo<Name, FieldsOf<KnownModels<List>, Name>>
}[keyof KnownModels<List>]

export interface App<List extends Modules = Modules> {
  /** Who is signed in, as of the last sign-in or token refresh. */
  readonly identity: Identity | null
  readonly status: Status

  /** Needs the network. Another user's records and queue are set aside until they return. */
  login(credentials: {
    login: string
    password: string
    tenant?: string
    code?: string
  }): Promise<Identity>
  /** Resolves with the address of the provider's page, which leads back to `redirectUri`. */
  beginOidcLogin(options: { provider: string; redirectUri: string }): Promise<string>
  /** `url` is where the provider sent the browser. It needs the store that began the sign-in. */
  finishOidcLogin(url: string): Promise<Identity>
  /** Works offline. With unsent writes it refuses, unless told to `discard` or to `keep` them. */
  logout(options?: { discard?: boolean; keep?: boolean }): Promise<void>

  model<Name extends keyof KnownModels<List> & string>(
    name: Name,
  ): Collection<FieldsOf<KnownModels<List>, Name>, SeenFrom<KnownModels<List>, Name>>

  /** Queues the writes as one: the server applies all or none. A delete's result is `null`. */
  batch(writes: readonly BatchWrite<List>[]): Promise<(Row | null)[]>

  /** Queues the action behind the writes made so far. It runs once; its result is not returned. */
  call<Name extends keyof KnownActions<List> & string>(
    action: Name,
    input: ActionPart<List, Name, 'input'>,
    options: { queue: true },
  ): Promise<void>
  /** Queued or not, as `queue` says. */
  call<Name extends keyof KnownActions<List> & string>(
    action: Name,
    input: ActionPart<List, Name, 'input'>,
    options: { queue?: boolean },
  ): Promise<ActionPart<List, Name, 'output'> | undefined>
  /** Sends the writes made so far, runs the action, and pulls what it changed. Rejects if offline. */
  call<Name extends keyof KnownActions<List> & string>(
    action: Name,
    ...input: InputArgument<ActionPart<List, Name, 'input'>>
  ): Promise<ActionPart<List, Name, 'output'>>

  /** Resolves when the queue is drained and the store has caught up. Rejects if offline. */
  sync(): Promise<void>
  /** Works offline on purpose, until `resume`. */
  pause(): void
  resume(): void

  rejected(): Promise<Rejection[]>
  /** Queues a rejected write again, on top of the current record. `data` replaces its data, writes or input. */
  retry(id: string, data?: unknown): Promise<void>
  dismiss(id: string): Promise<void>

  /** Returns unsubscribe. */
  on<Event extends keyof Events>(event: Event, listener: (value: Events[Event]) => void): () => void
  close(): Promise<void>
}
