import { entryOf } from '../model/memo.js'
import type { Change, CommitListener, PendingChange, Reader } from '../store/store.js'
import type { WritingCall } from './call.js'
import type { LiveObserver } from './live.js'
import { NamesByTenant } from './names-by-tenant.js'

/** What each observer's records ask to hear of, so that all other writes cost no query. */
export class Watchlists implements CommitListener {
  private readonly lists = new Map<string, NamesByTenant>()

  constructor(private readonly reader: Reader) {}

  /** For an outermost transaction. `false` is certain. Without `sources`, it is about any. */
  mayInclude(
    { runtime, transaction }: WritingCall,
    tenant: string,
    sources?: readonly string[],
  ): boolean {
    return runtime.library.observers.some((observer) => {
      const list = this.listOf(observer)
      // A writer does not wait for this, and meets any outage by itself.
      if (!list.isReady) list.load().catch(() => {})
      if (!list.isReady || transaction.written.some((change) => list.isUrgent(change))) return true
      const watched = list.of(tenant)
      return sources ? sources.some((source) => watched.has(source)) : watched.size > 0
    })
  }

  isUrgent(change: PendingChange): boolean {
    return [...this.lists.values()].some((list) => list.isUrgent(change))
  }

  heard(changes: readonly Change[]): void {
    for (const list of this.lists.values()) list.heard(changes)
  }

  lostTrack(): void {
    for (const list of this.lists.values()) list.lostTrack()
  }

  private listOf({ table, column }: LiveObserver): NamesByTenant {
    const key = `${table} ${column.name}`
    return entryOf(this.lists, key, () => new NamesByTenant(this.reader, table, column))
  }
}
