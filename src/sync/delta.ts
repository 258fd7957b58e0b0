import { audited, idsIn } from '../kernel/audit/audit.js'
import type { Credentials } from '../kernel/auth/callers.js'
import { passGate } from '../kernel/call.js'
import type { Kernel } from '../kernel/kernel.js'
import { fieldError } from '../model/errors.js'
import { CURSOR_LENGTH } from './messages.js'
import type { Part } from './page-parts.js'
import { readStretch, type Stretch } from './stretch.js'
import { subscribeTo } from './subscription.js'

export interface DeltaRequest {
  model: string
  where: unknown
  /** Empty at first. */
  since: string
}

/** A pull of one model for a caller with no queue, as JSON text in the shape of a list. */
export async function listDelta(
  kernel: Kernel,
  credentials: Credentials,
  { model: name, where, since }: DeltaRequest,
): Promise<string> {
  if (since.length > CURSOR_LENGTH) throw fieldError('since', 'cursor', 'is too long for a cursor')
  const call = await kernel.callers.resolve(credentials)
  const { operations } = call.runtime.catalog.model(name)
  const read = (): Promise<Delta> =>
    kernel.callers.inSnapshot(credentials, async (inner, snapshot) => {
      const model = inner.runtime.catalog.model(name)
      passGate(inner, model.operations.read)
      const subscriptions = [subscribeTo(inner, model, where)]
      return deltaOf(await readStretch(inner, snapshot, { subscriptions, cursor: since }))
    })
  const { records, ...rest } = await audited(
    call,
    { operation: operations.read.name },
    read,
    (delta) => ({ records: idsIn(delta.records) }),
  )
  return `{"items":[${records.join()}],"next":null,${JSON.stringify(rest).slice(1)}`
}

interface Delta extends Pick<Part, 'records' | 'removed' | 'deleted'> {
  reset: boolean
  since: string
  more: boolean
}

/** The end of a scan and the log after it can share a page. Only the log has removals. */
function deltaOf({ changes, isReset, cursor, more }: Stretch): Delta {
  const last = changes.at(-1)
  const deleted = new Set(last?.deleted)
  const records = changes.flatMap((part) => part.records)
  return {
    // Both were read from one snapshot, so a record that is in both has the same text in each.
    records: [...new Set(records)],
    deleted: [...deleted],
    removed: last?.removed.filter((id) => !deleted.has(id)) ?? [],
    reset: isReset,
    since: cursor,
    more,
  }
}
