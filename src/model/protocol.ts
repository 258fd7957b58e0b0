// The sync protocol's messages, shared by the server and the client. `docs/protocol.md` explains it.
import type { Problem } from './errors.js'
import type { Json, JsonObject } from './json.js'
import type { ModelSpec, Row } from './schema.js'

export const PROTOCOL = 1
export const MUTATIONS_PER_PUSH = 1000
export const RANGES_PER_RECONCILE = 1000
export const CLIENTS_PER_RECEIPTS = 1000

/** What a client needs to validate, filter and sort as the server does. */
export interface Manifest {
  protocol: number
  /** Versions by module name. */
  modules: Record<string, string>
  /** The models as this caller sees them: fields that they cannot read are left out. */
  models: Record<string, ModelSpec>
}

/** What the user saw when they made an update. */
export interface Base {
  /** The `_rev` that the server had last confirmed; 0 for a record that it had not. */
  rev: number
  /** The value of each path that the update sets or unsets. */
  values: JsonObject
}

export type Write =
  | { op: 'create'; model: string; id: string; data: JsonObject }
  | { op: 'update'; model: string; id: string; data: JsonObject; base: Base }
  | { op: 'delete'; model: string; id: string }

interface Meant {
  /**
   * Tells the record that an update or a delete means from another with its id: its `createdAt`,
   * or `null` for one whose create was still in the queue.
   */
  createdAt?: string | null
}

export type Mutation =
  Write | { op: 'batch'; writes: (Write & Meant)[] } | { op: 'call'; action: string; input: Json }

/** `oversize` stands in for a mutation that something on the way refuses to carry. */
export type NumberedMutation = (Mutation | { op: 'oversize' }) &
  Meant & {
    /** Counts up by one for each client, from the `settled` that it first sent. */
    number: number
    /** The client has a resolver: apply what does not clash, and report the rest. */
    resolves?: boolean
  }

/** The paths that someone else changed first, and the record as they left it. */
export interface Clash {
  paths: string[]
  theirs: Row
}

/** What became of a mutation that was not simply applied. */
export interface Outcome {
  number: number
  /** Set if nothing of it was applied. */
  error?: Problem
  clash?: Clash
}

export interface ClientMessage extends VersionChoice {
  protocol: number
  /** Names one sequence of numbers. */
  client: string
  /** Names the queue, which may hold the mutations of several clients. Default: `client`. */
  device?: string
  /** The client has stored the outcomes of its mutations up to this number. */
  settled: number
}

/** Which version of each module a message is about. For one that neither names, the tenant's. */
export interface VersionChoice {
  /** Ranges by module name. The message is refused if the tenant has no version in one. */
  versions?: Record<string, string>
  /** The `modules` of the client's manifest. Each counts for as long as the tenant has it. */
  held?: Record<string, string>
}

export interface PushRequest extends ClientMessage {
  /** The one that the client last stored. In any other, the push is refused with `new_epoch`. */
  epoch?: string
  mutations: NumberedMutation[]
}

export interface PushResponse {
  protocol: number
  /** The number of the last mutation that the server has dealt with. */
  processed: number
  /** Those after `settled`. A processed mutation without an outcome was applied. */
  outcomes: Outcome[]
}

export type Subscriptions = Record<string, { where?: JsonObject }>

export interface PullRequest extends ClientMessage {
  /** Omitted: every model of the project's own modules. */
  subscriptions?: Subscriptions
  cursor: string | null
  /** The client holds records, and would rather compare them than be sent them all. */
  reconciles?: boolean
}

export interface ModelChanges {
  model: string
  records: Row[]
  removed: string[]
}

/**
 * Pages up to and including the first with `more: false` are one step: the client applies them
 * together with that page's `processed` and `outcomes`, or not at all.
 */
export interface PullResponse extends PushResponse {
  /** Changes when the server may have lost writes, as by a restore. */
  epoch: string
  /** Set when a full sync begins: this step replaces all confirmed records. */
  reset?: Manifest
  /** With `reset`: the models to reconcile before the next pull, in place of being sent them. */
  reconcile?: string[]
  changes: ModelChanges[]
  /** Subscriptions that do not fit the caller's models. They hold no records. */
  refused?: Record<string, Problem>
  cursor: string
  more: boolean
}

/** The ids after those of the range before, up to and including `last`. `null` is no end. */
export interface IdRange {
  last: string | null
  /** Of the client's records in it. */
  digest: string
}

export interface ReconcileRequest extends PullRequest {
  model: string
  /** The first range begins after this id. */
  after: string | null
  ranges: IdRange[]
}

export interface ReconcileResponse {
  protocol: number
  /** The last id that this answer covers; `null` if it covers all the rest. */
  through: string | null
  /** The indexes of the ranges in which the client's records are right. */
  same: number[]
  /** All records of the other ranges. */
  records: Row[]
}

export interface ReceiptsResponse {
  protocol: number
  epoch: string
  /** By client id, the number of the last mutation that the server knows of; 0 for none. */
  processed: Record<string, number>
}

/** A page of a list, for a client that keeps no copy of the model. */
export interface WindowQuery {
  model: string
  where?: Json
  sort?: Json
  limit?: number
  offset?: number
  /** An earlier answer's `next`. */
  after?: string
  count?: boolean
}

export interface WindowRequest extends VersionChoice {
  protocol: number
  window: WindowQuery
  /** Of the answer that the client holds. Over the WebSocket, the server waits until it differs. */
  digest?: string
}

export interface WindowResponse {
  protocol: number
  records: Row[]
  next: string | null
  total?: number
  digest: string
}

/** Over the WebSocket, with an `id`: a request that is answered only once there is news. */
export type WatchRequest = (PullRequest | WindowRequest) & { token: string; tenant?: string }

export type WatchResponse<Page> = { id: number; page: Page } | { id: number; error: Problem }

export interface Identity {
  user: Row
  /** The tenant that the caller is acting in. */
  tenant: { id: string; name: string }
  /** The names of the caller's roles there, nested ones included. */
  roles: string[]
}

export interface SignIn extends Identity {
  token: string
  /** `null` where the tenant allows no refresh. */
  refreshToken: string | null
  expiresAt: string
}

export interface OidcStart {
  /** Where to send the browser. */
  url: string
  /** To keep until it comes back. It is sealed, and lasts 15 minutes. */
  flow: string
}
