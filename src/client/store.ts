import { OutstationError } from '../model/errors.js'

/** Where a client keeps its sign-in, records and queue between runs. */
export interface ClientStore {
  /**
   * Unless it has `sharing`, this takes the store over: from now on the writes of whoever opened it
   * earlier are refused. Two clients therefore never give the same number to different mutations.
   */
  open(): Promise<OpenStore>
}

/** JSON values, by space and key. */
export interface OpenStore {
  /** Every value in the space, in any order. */
  read(space: string): Promise<unknown[]>
  /** In order, all or nothing, and durable before it resolves. */
  write(steps: readonly StoreStep[]): Promise<void>
  close(): Promise<void>
  readonly sharing?: Sharing
}

/** Begins the names of spaces that are read only on demand. `News` may leave them out. */
export const BULK = '~'

export type StoreStep =
  | { op: 'put'; space: string; key: string; value: unknown }
  | { op: 'delete'; space: string; key: string }
  | { op: 'clear'; space: string }

/**
 * Of a store that several tabs have open. It refuses a write with `Outdated` while another tab's
 * write has not been caught up with, so each write is made in full knowledge of all before it.
 */
export interface Sharing {
  /** Names a `BroadcastChannel` that only these tabs use. */
  readonly channel: string
  /** What other tabs have written since the last call, from one snapshot; `undefined` if nothing. */
  catchUp(): Promise<News | undefined>
}

export interface News {
  /** Whether `spaces` is all that the store holds, rather than what has changed. */
  isWhole: boolean
  spaces: Map<string, SpaceNews>
}

export interface SpaceNews<Value = unknown> {
  values: Value[]
  deletedKeys: string[]
}

export class Outdated extends Error {}

export function takenOver(): OutstationError {
  return new OutstationError('store_taken_over', 'The store has been opened by another client')
}
