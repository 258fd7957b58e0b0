import type { Call } from '../kernel/call.js'
import { readableSelection } from '../kernel/records/read.js'
import { and, ID, oneOf } from '../model/condition.js'
import * as LIMITS from '../model/limits.js'
import { BY_ID } from '../model/sort.js'
import type { Change, Snapshot } from '../store/store.js'
import type { Progress } from './cursor.js'
import { includes, type Subscription } from './subscription.js'

const RECORDS_PER_PAGE = 2000

/** A model's part of a page, with each record still the JSON text that the store built. */
export interface Part {
  model: string
  records: string[]
  removed: string[]
  /** Those of `removed` that were deleted while the subscription held them. */
  deleted: string[]
}

/** The next stretch of a full sync. The result has no `scan` once every subscription is read. */
export async function scan(
  call: Call,
  subscriptions: readonly Subscription[],
  { position, scan: start }: Progress,
  parts: Part[],
): Promise<Progress> {
  let room = RECORDS_PER_PAGE
  let size = 0
  for (const [index, { model, where }] of subscriptions.entries()) {
    if (!start || index < start.index) continue
    if (room === 0 || size > LIMITS.pageSize) return { position, scan: { index } }
    const after = index === start.index && start.after !== undefined ? [start.after] : undefined
    const selection = {
      ...readableSelection(call, model, where),
      sort: [BY_ID],
      after,
      limit: room,
    }
    const { records, last, more } = await call.reader.select(selection)
    parts.push({ model: model.name, records, removed: [], deleted: [] })
    if (more) return { position, scan: { index, after: last?.[0] as string } }
    room -= records.length
    for (const json of records) size += json.length
  }
  return { position }
}

/** The next stretch of the log. `stop` is where it ended, unless that was the end of the log. */
export async function readLog(
  call: Call,
  snapshot: Snapshot,
  subscriptions: readonly Subscription[],
  after: number,
): Promise<{ parts: Part[]; stop: number | undefined }> {
  const models = subscriptions.map(({ model }) => model.table.name)
  let { changes, more } = await snapshot.changes({ after, models, limit: RECORDS_PER_PAGE })
  while (true) {
    const parts = await partsFor(call, subscriptions, changes)
    if (parts) return { parts, stop: more ? changes.at(-1)?.position : undefined }
    // The records have grown since these entries were written.
    changes = changes.slice(0, Math.ceil(changes.length / 2))
    more = true
  }
}

/**
 * The log only says which records to look at. What is sent is each record as it is now, if the
 * caller can read it now; and a removal only where they could read it before.
 * `undefined` if that is too much for a page, which one record never is.
 */
async function partsFor(
  call: Call,
  subscriptions: readonly Subscription[],
  changes: readonly Change[],
): Promise<Part[] | undefined> {
  const parts: Part[] = []
  let size = 0
  for (const subscription of subscriptions) {
    const { model, where } = subscription
    const own = changes.filter((change) => change.model === model.table.name)
    const idsWhere = (state: 'before' | 'after'): string[] =>
      own.filter((change) => includes(subscription, change[state])).map(({ id }) => id)
    const held = new Set(idsWhere('before'))
    const candidates = [...new Set([...held, ...idsWhere('after')])]
    if (candidates.length === 0) continue
    if (size > LIMITS.pageSize) return undefined

    const current = readableSelection(call, model, and(oneOf(ID, candidates), where))
    const { records, more } = await call.reader.select({
      ...current,
      sort: [BY_ID],
      limit: candidates.length,
    })
    if (more) return undefined
    for (const json of records) size += json.length
    if (held.size > 0) for (const json of records) held.delete(JSON.parse(json).id)
    const deleted = own
      .filter(({ id, before, after }) => !after && held.has(id) && includes(subscription, before))
      .map(({ id }) => id)
    parts.push({ model: model.name, records, removed: [...held], deleted })
  }
  return parts
}
