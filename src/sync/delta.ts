import { audited, idsIn } from '../kernel/audit/audit.js'
import type { Credentials } from '../kernel/auth/callers.js'
import { atVersions, type Call, passGate } from '../kernel/call.js'
import type { Kernel } from '../kernel/kernel.js'
import { fieldError } from '../model/errors.js'
import type { VersionChoice } from '../model/protocol.js'
import type { LiveUpdates } from './live.js'
import { CURSOR_LENGTH } from './messages.js'
import type { Part } from './page-parts.js'
import { auditSent, type Reading } from './reading.js'
import { readStretch, type Stretch } from './stretch.js'
import { subscribeTo } from './subscription.js'

export interface DeltaRequest {
  model: string
  where: unknown
  /** Empty at first. */
  since: string
  choice?: VersionChoice
  /** A reset brings no records: only later changes follow it. */
  changesOnly?: boolean
}

interface Delta extends Pick<Part, 'records' | 'removed' | 'deleted'> {
  reset: boolean
  since: string
  more: boolean
}

/** A pull of one model for a caller with no queue, as JSON text in the shape of a list. */
export async function listDelta(
  kernel: Kernel,
  call: Call,
  credentials: Credentials,
  request: DeltaRequest,
): Promise<string> {
  const { operations } = call.runtime.catalog.model(request.model)
  const reading = await audited(
    call,
    { operation: operations.read.name },
    () => readDelta(kernel, credentials, request),
    ({ delta }) => ({ records: idsIn(delta.records) }),
  )
  return reading.json
}

/** Delta lists as they come, until `signal` ends them. The next is read only once it is asked for. */
export async function* followDelta(
  { kernel, live }: { kernel: Kernel; live: LiveUpdates },
  credentials: Credentials,
  request: DeltaRequest,
  signal: AbortSignal,
): AsyncGenerator<string> {
  let { since } = request
  // The first list says that the stream has begun, and one with `more` promises another.
  let isOwed = true
  const read = async (quietUntil: number): Promise<Reading> => {
    while (true) {
      const reading = await readDelta(kernel, credentials, { ...request, since }, quietUntil)
      const hasNews = reading.hasNews || isOwed
      since = reading.delta.since
      if (hasNews) {
        isOwed = reading.delta.more
        await auditSent(reading)
      }
      if (hasNews || !reading.delta.more) return { ...reading, hasNews }
    }
  }
  while (true) {
    const json = await live.watch(read, signal)
    if (json === undefined) return
    yield json
  }
}

async function readDelta(
  kernel: Kernel,
  credentials: Credentials,
  { model: name, where, since, choice = {}, changesOnly }: DeltaRequest,
  quietUntil = 0,
): Promise<Reading & { delta: Delta }> {
  if (since.length > CURSOR_LENGTH) throw fieldError('since', 'cursor', 'is too long for a cursor')
  return kernel.callers.inSnapshot(credentials, async (caller, snapshot) => {
    const call = atVersions(caller, choice)
    const model = call.runtime.catalog.model(name)
    passGate(call, model.operations.read)
    const subscriptions = [subscribeTo(call, model, where)]
    const asked = { subscriptions, cursor: since, quietUntil, reconciles: changesOnly }
    const stretch = await readStretch(call, snapshot, asked)
    const { changes, isReset, hasMoved, position } = stretch
    const delta = deltaOf(changesOnly && isReset ? { ...stretch, more: false } : stretch)
    const { records, ...rest } = delta
    const json = `{"items":[${records.join()}],"next":null,${JSON.stringify(rest).slice(1)}`
    const hasNews = isReset || (changes.length > 0 && hasMoved)
    return { json, delta, hasNews, position, call, subscriptions, changes }
  })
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
