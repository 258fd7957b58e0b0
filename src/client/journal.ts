import { newId } from '../model/ids.js'
import { own } from '../model/json.js'
import type { Mutation, Write } from '../model/protocol.js'
import { bytesOf, type Entry, type Refusal } from './queue.js'
import type { Spaces } from './spaces.js'
import type { StoreStep } from './store.js'

const MOST_ENTRIES = 1000
const MOST_BYTES = 4 * 1024 * 1024

export interface JournalEntry extends Pick<Entry, 'client' | 'number' | 'mutation'> {
  bytes: number
}

/** The last mutation that the server knows of, by client id. */
export type Receipts = Record<string, number>

/** The latest confirmed writes, kept so that those which a restored server lacks can be named. */
export class Journal {
  /** In the order of their numbers. */
  constructor(readonly entries: readonly JournalEntry[] = []) {}

  get clients(): string[] {
    return [...new Set(this.entries.map(({ client }) => client))]
  }

  /** Takes out the writes that `receipts` do not cover. */
  compareWith(receipts: Receipts): { kept: Journal; lost: Refusal[] } {
    const isLost = ({ client, number }: JournalEntry): boolean =>
      number > (own(receipts, client) ?? 0)
    const detail = 'The server confirmed this write, and has since gone back to an earlier state'
    const error = { status: 410, code: 'lost', detail }
    return {
      kept: new Journal(this.entries.filter((entry) => !isLost(entry))),
      lost: this.entries.filter(isLost).map(({ mutation }) => ({ id: newId(), mutation, error })),
    }
  }

  /** The oldest entries make room. */
  with(confirmed: readonly Entry[]): Journal {
    if (confirmed.length === 0) return this
    const added = confirmed.map(({ client, number, mutation: given }) => {
      const mutation = withoutBase(given)
      return { client, number, mutation, bytes: bytesOf(mutation) }
    })
    const entries = [...this.entries, ...added].slice(-MOST_ENTRIES)
    let bytes = entries.reduce((sum, entry) => sum + entry.bytes, 0)
    while (bytes > MOST_BYTES && entries.length > 1) bytes -= entries.shift()?.bytes ?? 0
    return new Journal(entries)
  }

  /** What turns the stored form of `earlier` into that of this journal. */
  stepsFrom(earlier: Journal, spaces: Spaces): StoreStep[] {
    if (earlier === this) return []
    const [before, after] = [new Set(earlier.entries), new Set(this.entries)]
    const dropped = earlier.entries.filter((entry) => !after.has(entry))
    const added = this.entries.filter((entry) => !before.has(entry))
    return [
      ...dropped.map(({ number }) => spaces.delete('journal', number)),
      ...added.map((entry) => spaces.put('journal', entry.number, entry)),
    ]
  }
}

/** A base holds the server's values, which must leave the device when access to them ends. */
function withoutBase(mutation: Mutation): Mutation {
  const strip = (write: Write): Write =>
    write.op === 'update' ? { ...write, base: { rev: 0, values: {} } } : write
  if (mutation.op === 'batch') return { op: 'batch', writes: mutation.writes.map(strip) }
  return mutation.op === 'call' ? mutation : strip(mutation)
}
