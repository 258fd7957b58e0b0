import { OutstationError } from '../../model/errors.js'
import type { JsonObject } from '../../model/json.js'
import type { Row } from '../../model/schema.js'
import { seenBy } from '../../store/placed.js'
import { type Transaction, Unavailable } from '../../store/store.js'
import type { Call, WritingCall } from '../call.js'
import type { LiveModel } from '../live.js'
import { type AuditEvent, auditEntry, changesOf } from './entry.js'
import { isAlwaysAudited } from './rules.js'

/** Records an event whatever becomes of the call's transaction. Outside one, it resolves once that is stored. */
export async function audit(call: Call, event: AuditEvent): Promise<void> {
  const { store, catalog } = call.runtime
  const entry = auditEntry(call, event)
  const insert = (transaction: Transaction): Promise<void> =>
    transaction.insert(catalog.core.audit, entry)
  if (call.afterwards) call.afterwards.push({ write: insert })
  else await store.transaction(insert, call.actor)
}

/** Records an event that has happened exactly if `transaction` commits. */
export function auditIn(transaction: Transaction, call: Call, event: AuditEvent): Promise<void> {
  return transaction.insert(call.runtime.catalog.core.audit, auditEntry(call, event))
}

export async function isAudited(call: Call, operation: string, tenant?: string): Promise<boolean> {
  return isAlwaysAudited(operation) || isSwitchedOn(call, operation, tenant)
}

async function isSwitchedOn(
  { runtime: { auditRules }, principal }: Call,
  operation: string,
  tenant = principal.tenant,
): Promise<boolean> {
  if (!auditRules.isReady) await auditRules.load()
  return auditRules.isSwitchedOn(tenant, operation)
}

/** Every stored change passes here, so those of hooks and cascades are recorded too. */
export async function auditWrite(
  call: WritingCall,
  named: LiveModel,
  before: Row | null,
  after: Row | null,
): Promise<void> {
  const { id, tenant, _model } = (before ?? after) as Row
  const model = named.descendants.get(_model) ?? named
  const verb = before ? (after ? 'update' : 'delete') : 'create'
  // A rule on a model covers the models that extend it.
  for (let ruled: LiveModel | undefined = model; ruled; ruled = ruled.parent) {
    const { name } = ruled.operations[verb]
    if (call.runtime.auditRules.rulesOut(tenant, name)) continue
    if (!(await isAudited(call, name, tenant))) continue
    const changesIn = (view: LiveModel): JsonObject =>
      changesOf(view, before && seenBy(view, before), after && seenBy(view, after))
    // The record's own model may extend a version that lacks the fields which were written.
    const changes = { ...changesIn(model), ...(model === named ? {} : changesIn(named)) }
    const operation = model.operations[verb].name
    return auditIn(call.transaction, call, { operation, tenant, record: id, changes })
  }
}

/** Runs an operation and records its failure. `onSuccess` gives the event of a success, unless `auditWrite` does. */
export function audited<Result>(
  call: Call,
  event: AuditEvent,
  work: () => Promise<Result>,
  onSuccess?: (result: Result) => Partial<AuditEvent>,
): Promise<Result> {
  if (call.runtime.auditRules.rulesOut(call.principal.tenant, event.operation)) return work()
  return work().then(
    async (result) => {
      if (onSuccess && (await isAudited(call, event.operation))) {
        await audit(call, { ...event, ...onSuccess(result) })
      }
      return result
    },
    async (error: unknown) => {
      if (await isWorthRecording(call, event, error)) await audit(call, { ...event, error })
      throw error
    },
  )
}

/** An outage decides nothing, and strangers must not be able to fill a trail that nobody switched on. */
async function isWorthRecording(
  call: Call,
  { operation }: AuditEvent,
  error: unknown,
): Promise<boolean> {
  if (error instanceof Unavailable) return false
  const isStranger = error instanceof OutstationError && error.code === 'unauthenticated'
  return isStranger ? isSwitchedOn(call, operation) : isAudited(call, operation)
}

/** Records that the caller is given these records by another route than reading them by name. */
export async function auditReads(
  call: Call,
  model: LiveModel,
  records: readonly string[],
): Promise<void> {
  const operation = model.operations.read.name
  if (records.length === 0 || !(await isAudited(call, operation))) return
  await audit(call, { operation, records: idsIn(records) })
}

export function idsIn(records: readonly string[]): string[] {
  return records.map((json) => JSON.parse(json).id)
}
