import { auditReads } from '../kernel/audit/audit.js'
import type { Credentials } from '../kernel/auth/callers.js'
import { atVersions, type Call } from '../kernel/call.js'
import type { Kernel } from '../kernel/kernel.js'
import { readableSelection } from '../kernel/records/read.js'
import { ALWAYS, and, compare, ID } from '../model/condition.js'
import { digestOf } from '../model/digest.js'
import { OutstationError } from '../model/errors.js'
import { type IdRange, PROTOCOL, type ReconcileResponse } from '../model/protocol.js'
import type { Row } from '../model/schema.js'
import { BY_ID } from '../model/sort.js'
import { Cursors } from './cursor.js'
import { requireMember } from './manifest.js'
import { parseMessage, reconcileShape } from './messages.js'
import { parseSubscriptions } from './subscription.js'

const RECORDS_PER_COMPARISON = 2000

/**
 * One stretch of a full sync, less the ranges of ids that the client already has. Digests are taken
 * of what would have been sent, so a comparison tells the caller nothing that a pull would not.
 */
export async function reconcile(
  kernel: Kernel,
  credentials: Credentials,
  input: unknown,
): Promise<ReconcileResponse> {
  const { call, model, ranges, records, more } = await kernel.callers.inSnapshot(
    credentials,
    (inner) => readRanges(inner, input),
  )
  const rows = records.map((json): Row => JSON.parse(json))
  const answer = await compareRanges(ranges, rows, more)
  const sent = new Set(answer.records)
  await auditReads(
    call,
    model,
    records.filter((_, index) => sent.has(rows[index] as Row)),
  )
  return answer
}

async function readRanges(caller: Call, input: unknown) {
  requireMember(caller)
  const request = parseMessage(reconcileShape, input)
  const call = atVersions(caller, request)
  const { subscriptions } = parseSubscriptions(call, request.subscriptions)
  const subscription = subscriptions.find(({ model }) => model.name === request.model)
  // The log is read from this cursor afterwards, which is only right under the same rights.
  if (!subscription || !new Cursors(call, subscriptions).read(request.cursor)) {
    throw new OutstationError('stale', 'The cursor no longer fits. Pull again')
  }
  const { model, where } = subscription
  const { after, ranges } = request
  const end = ranges.at(-1)?.last
  const page = await call.reader.select({
    ...readableSelection(call, model, and(where, end ? compare(ID, '<=', end) : ALWAYS)),
    sort: [BY_ID],
    after: after === null ? undefined : [after],
    limit: RECORDS_PER_COMPARISON,
  })
  return { call, model, ranges, ...page }
}

/** With `more`, the server has further records in the last range that `rows` reach. */
async function compareRanges(
  ranges: readonly IdRange[],
  rows: readonly Row[],
  more: boolean,
): Promise<ReconcileResponse> {
  const answer: ReconcileResponse = { protocol: PROTOCOL, same: [], records: [], through: null }
  let start = 0
  for (const [index, { last, digest }] of ranges.entries()) {
    let end = start
    while (end < rows.length && (last === null || (rows[end] as Row).id <= last)) end++
    const inRange = rows.slice(start, end)
    if (more && end === rows.length) {
      // The next request begins with this range, and may then find it equal.
      if (index > 0) return answer
      return { ...answer, records: inRange, through: (inRange.at(-1) as Row).id }
    }
    if ((await digestOf(inRange)) === digest) answer.same.push(index)
    else answer.records.push(...inRange)
    answer.through = last
    start = end
  }
  return answer
}
