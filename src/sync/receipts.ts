import { hash } from 'node:crypto'
import type { Call, WritingCall } from '../kernel/call.js'
import { CLIENTS } from '../kernel/system-tables.js'
import type { JsonObject } from '../model/json.js'
import {
  type Outcome,
  PROTOCOL,
  type PushResponse,
  type ReceiptsResponse,
} from '../model/protocol.js'
import { newRow } from '../model/record.js'
import type { Row } from '../model/schema.js'
import { requireMember } from './manifest.js'
import { type Envelope, parseMessage, receiptsShape } from './messages.js'

/** What the server knows of one client's queue. */
export interface Receipt extends PushResponse {
  stored: Row | undefined
}

/** A client id means something only together with its user, so nobody can use up another's numbers. */
export function clientKey({ principal }: Call, client: string): string {
  return hash(
    'sha256',
    `${principal.user?.id ?? principal.service} ${principal.tenant} ${client}`,
    'base64url',
  ).slice(0, 22)
}

export async function loadReceipt(call: Call, { client, settled }: Envelope): Promise<Receipt> {
  const stored = await call.reader.load(CLIENTS, clientKey(call, client))
  const outcomes = (stored?.outcomes ?? []) as unknown as Outcome[]
  return {
    stored,
    protocol: PROTOCOL,
    // A client that is ahead has outlived this database's memory of it, and simply goes on.
    processed: Math.max(Number(stored?.processed ?? 0), settled),
    outcomes: outcomes.filter(({ number }) => number > settled),
  }
}

/** How far the server has come with each of the caller's clients, whatever they think themselves. */
export async function listReceipts(call: Call, input: unknown): Promise<ReceiptsResponse> {
  requireMember(call)
  const { epoch } = call.runtime.store
  const processed: [string, number][] = []
  for (const client of parseMessage(receiptsShape, input).clients) {
    processed.push([client, (await loadReceipt(call, { client, settled: 0 })).processed])
  }
  return { protocol: PROTOCOL, epoch, processed: Object.fromEntries(processed) }
}

export async function saveReceipt(
  call: WritingCall,
  client: string,
  receipt: Receipt,
): Promise<void> {
  const { stored, processed, outcomes } = receipt
  const values = { processed, outcomes } as unknown as JsonObject
  if (stored)
    return call.transaction.update(CLIENTS, stored, {
      ...values,
      updatedAt: new Date().toISOString(),
    })
  const origin = {
    id: clientKey(call, client),
    tenant: call.principal.tenant,
    createdBy: call.actor,
  }
  return call.transaction.insert(CLIENTS, newRow(CLIENTS, origin, values))
}
