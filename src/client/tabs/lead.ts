import { OutstationError } from '../../model/errors.js'
import type { Connection } from '../syncer.js'

/** What only the leader does, for itself and for the other tabs. `refresh` is the refused token. */
export type Task = 'round' | 'sync' | { refresh: string }

export interface Duties {
  /** This tab leads from now on, or has been resumed while leading. */
  begin(): void
  end(): void
  perform(task: Task): Promise<void>
  /** For a tab that does not lead: the state of the leader's connection. */
  show(connection: Partial<Connection>): void
}

/** Decides which of a store's clients talks to the server. */
export interface Lead {
  /** Whether this client is running, and leaves the duties to another. */
  readonly isFollowing: boolean
  start(): void
  stop(): void
  /** Has the leader perform the task. What it stored can be read here when this resolves. */
  run(task: Task): Promise<void>
  /** Passes on a change of the leader's own connection. */
  share(connection: Partial<Connection>): void
}

/** For a store with one client at a time. */
export function soleLead({ begin, end, perform }: Duties): Lead {
  return { isFollowing: false, start: begin, stop: end, run: perform, share() {} }
}

export function pausedError(): OutstationError {
  return new OutstationError('offline', 'Sync is paused')
}
