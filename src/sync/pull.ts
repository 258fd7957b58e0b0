import type { Credentials } from '../kernel/auth/callers.js'
import { atVersions, type Call } from '../kernel/call.js'
import type { Kernel } from '../kernel/kernel.js'
import type { PullResponse } from '../model/protocol.js'
import type { Snapshot } from '../store/store.js'
import { manifestFor } from './manifest.js'
import { parseMessage, pullShape } from './messages.js'
import type { Part } from './page-parts.js'
import { auditSent, type Reading } from './reading.js'
import { loadReceipt } from './receipts.js'
import { readStretch } from './stretch.js'
import { parseSubscriptions } from './subscription.js'

/**
 * One page of what the client lacks, as a `PullResponse`. Rights, records and the receipt come from one snapshot.
 * `quietUntil` is a position up to which the log is known to hold nothing for this request.
 */
export async function pull(
  kernel: Kernel,
  credentials: Credentials,
  input: unknown,
  quietUntil = 0,
): Promise<Reading> {
  const page = await kernel.callers.inSnapshot(credentials, (call, snapshot) =>
    readPage(call, snapshot, input, quietUntil),
  )
  await auditSent(page)
  return page
}

async function readPage(
  caller: Call,
  snapshot: Snapshot,
  input: unknown,
  quietUntil: number,
): Promise<Reading> {
  const request = parseMessage(pullShape, input)
  const call = atVersions(caller, request)
  const { subscriptions, refused } = parseSubscriptions(call, request.subscriptions)
  const { reconciles } = request
  const { changes, isReset, hasMoved, position, cursor, more } = await readStretch(call, snapshot, {
    subscriptions,
    cursor: request.cursor,
    quietUntil,
    reconciles,
  })

  const { protocol, processed, outcomes } = await loadReceipt(call, request)
  const device = call.runtime.devices.seen(call, request.device ?? request.client)
  device.pulled(subscriptions.length, !more)
  const rest: Omit<PullResponse, 'changes'> = {
    protocol,
    epoch: call.runtime.store.epoch,
    reset: isReset ? manifestFor(call) : undefined,
    reconcile: isReset && reconciles ? subscriptions.map(({ model }) => model.name) : undefined,
    refused,
    cursor,
    more,
    processed,
    outcomes: more ? [] : outcomes,
  }
  return {
    json: `{"changes":[${changes.map(partJson).join()}],${JSON.stringify(rest).slice(1)}`,
    hasNews: more || processed > request.settled || (changes.length > 0 && hasMoved) || isReset,
    position,
    call,
    subscriptions,
    device,
    changes,
  }
}

function partJson({ model, records, removed }: Part): string {
  return `{"model":${JSON.stringify(model)},"removed":${JSON.stringify(removed)},"records":[${records.join()}]}`
}
