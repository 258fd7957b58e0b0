import { affectedBy, EVERYONE } from '../access/load-principal.js'
import { runAction } from '../kernel/actions.js'
import { atVersions, type Call, transact, type WritingCall } from '../kernel/call.js'
import type { DeviceState } from '../kernel/monitor/devices.js'
import { loadReadable } from '../kernel/records/authorize.js'
import { createRecord } from '../kernel/records/create.js'
import { deleteRecord } from '../kernel/records/delete.js'
import { passwordsIn } from '../kernel/records/early-hashes.js'
import { parseShape } from '../kernel/zod-errors.js'
import { fieldError, fromProblem, inBatch, OutstationError, toProblem } from '../model/errors.js'
import { newId } from '../model/ids.js'
import { own } from '../model/json.js'
import * as LIMITS from '../model/limits.js'
import {
  MUTATIONS_PER_PUSH,
  type Outcome,
  type PushResponse,
  type VersionChoice,
} from '../model/protocol.js'
import { withId } from '../model/record.js'
import { type PendingChange, Unavailable } from '../store/store.js'
import { isMeantBy, mergeUpdate } from './conflicts.js'
import { requireMember } from './manifest.js'
import {
  mutationShape,
  type ParsedMutation,
  type ParsedWrite,
  parseMessage,
  pushShape,
  writeShape,
} from './messages.js'
import { clientKey, loadReceipt, saveReceipt } from './receipts.js'

/** A push gives way to other writers after this long. The client sends the rest again. */
const TURN_MILLISECONDS = 500

/**
 * Applies each mutation once. The receipt is written in the same transaction as the mutations, so
 * a push that is repeated, for whatever reason, gets the answer that the first one had.
 */
export async function push(outer: Call, input: unknown): Promise<PushResponse> {
  requireMember(outer)
  const request = parseMessage(pushShape, input)

  const deviceId = request.device ?? request.client
  const device = clientKey(outer, deviceId)
  const response = await transact({ ...asQueued(outer, request), device }, async (call) => {
    // Saving this receipt would cover up the client's confirmed writes that the server has lost.
    if (request.epoch !== undefined && request.epoch !== call.runtime.store.epoch) {
      throw new OutstationError('new_epoch', 'The server may have lost writes. Pull first')
    }
    const receipt = await loadReceipt(call, request)
    const turnEnds = performance.now() + TURN_MILLISECONDS
    let outcomesSize = JSON.stringify(receipt.outcomes).length

    for (const mutation of request.mutations) {
      const { number } = mutation
      if (number <= receipt.processed) continue
      if (number > receipt.processed + 1) {
        throw new OutstationError(
          'out_of_order',
          `Mutation ${receipt.processed + 1} must come before ${number}`,
        )
      }
      // Outcomes are kept until the client has settled them, so it cannot run ahead without end.
      if (number > request.settled + MUTATIONS_PER_PUSH || outcomesSize > LIMITS.recordSize) break

      const { written } = call.transaction
      const writtenBefore = written.length
      const outcome = await attempt(call, mutation)
      receipt.processed = number
      call.checkpoints?.push(written.length)
      if (outcome) {
        receipt.outcomes.push({ number, ...outcome })
        outcomesSize += JSON.stringify(outcome).length
      }
      // The next push runs with the rights that this mutation has left.
      if (written.slice(writtenBefore).some((change) => changesRightsOf(call, change))) break
      if (performance.now() > turnEnds) break
    }

    await saveReceipt(call, request.client, receipt)
    const { protocol, processed, outcomes } = receipt
    return { protocol, processed, outcomes }
  })
  noteRejection(outer.runtime.devices.seen(outer, deviceId), request.mutations, response)
  return response
}

function noteRejection(
  device: DeviceState,
  mutations: readonly Record<string, unknown>[],
  { outcomes }: PushResponse,
): void {
  const { number, error } = outcomes.findLast((outcome) => outcome.error) ?? {}
  const mutation = mutations.find((sent) => sent.number === number)
  if (!mutation || !error) return
  const parts = [mutation.action ?? mutation.model, mutation.action ? undefined : mutation.op]
  const operation = parts.filter((part) => typeof part === 'string').join('.')
  device.rejected({ operation, code: error.code, detail: error.detail })
}

/** Queued writes were made for the versions that the client holds, even if its app now asks for others. */
function asQueued(call: Call, { versions = {}, held = {} }: VersionChoice): Call {
  const { catalog } = call.runtime
  const isGone = ([name]: [string, string]): boolean =>
    !catalog.versionsOf(name).some(({ version }) => version === own(held, name))
  return atVersions(call, {
    held,
    versions: Object.fromEntries(Object.entries(versions).filter(isGone)),
  })
}

function changesRightsOf({ actor }: Call, change: PendingChange): boolean {
  const affected = affectedBy(change)
  return affected === EVERYONE || affected === actor
}

/** A refusal is an outcome. Only a failure that may pass stops the push, to be tried again. */
async function attempt(
  call: WritingCall,
  mutation: unknown,
): Promise<Omit<Outcome, 'number'> | undefined> {
  try {
    return await apply(call, parseShape(mutationShape, mutation, 'mutation'))
  } catch (error) {
    if (error instanceof Unavailable) throw error
    const problem = toProblem(error)
    if (problem.status < 500) return { error: problem }
    // An outcome outlives its request, so it gets an id of its own to be found by.
    const requestId = newId()
    call.runtime.log.error({ err: error, requestId }, 'A pushed mutation failed')
    return { error: { ...problem, requestId } }
  }
}

async function apply(
  call: WritingCall,
  mutation: ParsedMutation,
): Promise<Omit<Outcome, 'number'> | undefined> {
  const { catalog } = call.runtime
  if (mutation.op === 'oversize') {
    throw new OutstationError(
      'too_large',
      'The write is too large for a proxy on the way to the server',
    )
  }
  if (mutation.op === 'call') {
    await runAction(call, catalog.action(mutation.action), mutation.input)
    return undefined
  }
  if (mutation.op !== 'batch') return applyWrite(call, mutation)
  await transact(call, (inner) => applyAll(inner, mutation.writes))
  return undefined
}

/** No part of a batch can be left to a resolver, so a clash refuses it whole. */
async function applyAll(call: WritingCall, writes: readonly unknown[]): Promise<void> {
  for (const [index, given] of writes.entries()) {
    try {
      const write = parseShape(writeShape, given, 'write')
      // Hashing a thousand of them would keep all other writers waiting.
      if (passwordsIn(call, write).length > 0) {
        throw fieldError('data', 'write_only', 'has a password, which a queued batch cannot set')
      }
      const whole = write.op === 'update' ? { ...write, resolves: false } : write
      const outcome = await applyWrite(call, whole)
      if (outcome?.error) throw fromProblem(outcome.error)
    } catch (error) {
      throw error instanceof Unavailable ? error : inBatch(error, index)
    }
  }
}

async function applyWrite(
  call: WritingCall,
  mutation: ParsedWrite,
): Promise<Omit<Outcome, 'number'> | undefined> {
  const model = call.runtime.catalog.model(mutation.model)
  if (mutation.op === 'update') return mergeUpdate(call, model, mutation)
  if (mutation.op === 'create') {
    await createRecord(call, model, withId(mutation.data, mutation.id))
    return undefined
  }
  // A record that is already gone is just what a delete asked for.
  const stored = await loadReadable(call, model, mutation.id)
  if (stored && isMeantBy(call, mutation, stored)) await deleteRecord(call, model, mutation.id)
  return undefined
}
