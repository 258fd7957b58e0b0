import type { Json, JsonObject } from '../../model/json.js'

/** What someone may know of a change or an event. */
export interface Seen {
  /** `null` for a create, and if they could not read the record then. */
  before: JsonObject | null
  /** `null` for a delete. */
  after: JsonObject | null
  /** Of an event. */
  payload: Json
}

/** One write to one record, or one event of a module. */
export interface Happening {
  type: 'create' | 'update' | 'delete' | 'event'
  /** The record's model and those that it extends, or the event. */
  sources: readonly string[]
  /**
   * As a member sees it through one of `sources`; `null` stands for the owner. There is nothing if they
   * cannot read the record, or nothing that they can read has changed. Only administrators see events.
   */
  seenBy(user: string | null, source: string): Promise<Seen | undefined>
}

/** Hears of what happens in a tenant, as its owner, just before that commits. */
export interface Observer<Ctx> {
  /** Each of its records names, in the text field `field`, a model or an event to hear of. */
  model: string
  field: string
  /**
   * Is asked once a transaction, with the names of all that had any, also where it turns out that no record
   * names one. It answers with what to call for each happening, if it cares. Throwing undoes them.
   */
  run(
    sources: readonly string[],
    ctx: Ctx,
  ): Promise<((happening: Happening, ctx: Ctx) => unknown) | undefined>
}

/** What the tenant's modules have, whether or not this one uses them. */
export interface Registry {
  /** Those that can be observed. */
  models(): string[]
  events(): string[]
  /** Whether an action or a model's operation can run inside a transaction. */
  isTransactional(operation: string): boolean
}
