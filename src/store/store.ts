import type { Condition } from '../model/condition.js'
import { OutstationError } from '../model/errors.js'
import type { JsonObject, Scalar } from '../model/json.js'
import type { Operand, Path } from '../model/path.js'
import type { Row } from '../model/schema.js'
import type { Position, SortKey } from '../model/sort.js'
import type { Aggregation } from './aggregation.js'
import type { Layout } from './layout.js'
import type { Table } from './table.js'

/** The store cannot serve just now. The same work may succeed later, so it must not count as refused. */
export class Unavailable extends OutstationError {
  constructor(message: string, cause?: unknown) {
    super('unavailable', message, { cause })
  }
}

/** Which records: those that match `where` and one of the branches. */
export interface Scope {
  /** The name of a table. */
  model: string
  where: Condition
  /** Alternatives that exclude each other. Each is searched with an index of its own. */
  branches?: readonly Condition[]
}

/** A value that is `null` in records that fail the guard. */
export interface Shown {
  /** Default: the operand's. */
  name?: string
  operand: Operand
  guard?: Condition
}

export interface GuardedPath extends Path {
  /** One for each record along the path, starting with this one. Failing any gives no value. */
  guards?: readonly Condition[]
}

export interface Order extends SortKey, GuardedPath {}

export interface Selection extends Scope {
  /** Omitted: the whole stored record. */
  shown?: readonly Shown[]
  /** Makes the answer from what is shown, where the database cannot build it. */
  finish?(record: Row): Row
  /** Ends with `id`, or is empty where the order does not matter. */
  sort: readonly Order[]
  after?: Position
  offset?: number
  limit: number
}

export interface Page {
  /** Each record as JSON text, built by the database. */
  records: string[]
  /** The position of the last record, if there is one. */
  last: Position | undefined
  more: boolean
}

/** What one transaction did to one record, without secrets. */
export interface Change {
  /** Of two changes to one record, the later one has the higher position. */
  position: number
  /** The name of its table. */
  model: string
  id: string
  /** `null` for a create. */
  before: Row | null
  /** `null` for a delete. */
  after: Row | null
}

/** A change that has no position yet. */
export type PendingChange = Omit<Change, 'position'>

export interface Reader {
  /** May stop short of `limit` to keep the page within `LIMITS.pageSize`, but never at none. */
  select(selection: Selection): Promise<Page>
  count(scope: Scope): Promise<number>
  /** A row for each group: the value of each of `groups`, the count, then each of `measures`. */
  aggregate(aggregation: Aggregation): Promise<(Scalar | null)[][]>
  /** The whole stored record. */
  load(table: Table, id: string): Promise<Row | undefined>
}

/** Records together with the log that led to them. */
export interface Snapshot extends Reader {
  /**
   * No change at or before this position will appear later; 0 before the first. Changes past it
   * may be visible already, while one between them is still being committed.
   */
  head(): Promise<number>
  /** The log no longer holds the changes up to this position. */
  trimmed(): Promise<number>
  /** Changes in log order. Like `select`, it may stop short; `more` says whether any remain. */
  changes(query: ChangeQuery): Promise<{ changes: Change[]; more: boolean }>
}

export interface ChangeQuery {
  after: number
  /** Omitted: all. */
  models?: readonly string[]
  limit: number
}

/** Reads see the transaction's own writes. Every method rejects once it has ended. */
export interface Transaction extends Reader {
  /** Its writes so far, with those of nested work that has ended well. */
  readonly written: readonly PendingChange[]
  /** Rejects with the code `taken` if the id or a unique value is in use. */
  insert(table: Table, row: Row): Promise<void>
  /** `before` is the record as `load` gave it in this transaction. */
  update(table: Table, before: Row, changes: JsonObject): Promise<void>
  delete(table: Table, before: Row): Promise<void>
  /**
   * Outside `nested`, a write may resolve before the database has taken it, and fail the transaction
   * later. This waits for those, and is for work that must not be done after a refused write.
   */
  confirmWrites(): Promise<void>
  /** Logs a change in what a record carries for access decisions, and stores nothing. */
  touch(table: Table, before: Row, after: Row): void
  /** 1, 2, 3, ... for each name, without gaps. */
  nextNumber(counter: string): Promise<number>
  /** Undoes what `work` wrote if it throws. Calls on one transaction run one after another. */
  nested<Result>(work: (inner: Transaction) => Promise<Result>): Promise<Result>
}

/** Follows the commits of every node. No method may throw. */
export interface CommitListener {
  /** Gets each committed change once, in log order. */
  heard(changes: readonly Change[]): void
  /** Commits may have gone unheard, so whatever was derived from the data is in doubt. */
  lostTrack(): void
  /** Whether a writer on this node must wait until this change of theirs has been heard. */
  isUrgent?(change: PendingChange): boolean
}

export interface MigrateOptions {
  /** What the tables were planned on. If that is no longer the layout, it rejects with `LayoutMoved`. */
  basis?: Layout
  /** Runs on the new tables, and commits with them. It may be run again. */
  work?(transaction: Transaction): Promise<void>
  actor?: string | null
}

/** Its own `Snapshot` methods each see the latest commit. */
export interface Store extends Snapshot {
  /** Names this history of changes: positions from different epochs cannot be compared. */
  readonly epoch: string
  layout(): Promise<Layout>
  /**
   * Adds what `tables` need, all or nothing, and refuses a change that would harm data. No other
   * transaction of any node runs beside it, and all later ones write by the new layout.
   */
  migrate(tables: readonly Table[], options?: MigrateOptions): Promise<void>
  /** Every read in `work` sees the same commit. `work` may be broken off by an error and run again. */
  snapshot<Result>(work: (snapshot: Snapshot) => Promise<Result>): Promise<Result>
  /**
   * All or nothing, as if no other transaction ran beside it, and on disk before it resolves.
   * `work` may be run again after a conflict. The log records `actor` as the author.
   */
  transaction<Result>(
    work: (transaction: Transaction) => Promise<Result>,
    actor?: string | null,
  ): Promise<Result>
  listen(listener: CommitListener): void
  /** Drops some of the oldest changes, made before `time`. Resolves with whether it found any. */
  trimLog(time: string): Promise<boolean>
  /** Lets queued transactions finish first. */
  close(): Promise<void>
}
