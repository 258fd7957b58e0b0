import { loadMember } from '../access/load-principal.js'
import { creatorOf, isOwner, owner, type Principal } from '../access/principal.js'
import { fieldError, OutstationError } from '../model/errors.js'
import { isObject, type Json, own } from '../model/json.js'
import type { Row } from '../model/schema.js'
import type { Reader } from '../store/store.js'
import { type Call, runtimeOf } from './call.js'
import { invoke } from './invoke.js'

// A `core/execution` lends its creator's rights to whoever may run it, for one fixed call.

/** The caller has been allowed to run it. The audit trail keeps them as the one who did. */
export async function runExecution(call: Call, execution: Row, more?: Json): Promise<unknown> {
  if (more !== undefined) checkMayChangeInput(call, execution)
  const runtime = await runtimeOf(call.runtime, call.reader, execution.tenant)
  const principal = await rightsFor(call, execution)
  const operation = runtime.catalog.invokable(execution.operation as string)
  return invoke({ ...call, runtime, principal }, operation, merged(execution.input ?? null, more))
}

/** Its creator could make the changed call anyway. Anyone else would gain their rights. */
function checkMayChangeInput({ principal }: Call, { tenant, createdBy }: Row): void {
  const isCreator = createdBy === null ? isOwner(principal) : createdBy === creatorOf(principal)
  if (isCreator && tenant === principal.tenant && !principal.isDelegated) return
  const message = 'can be given only by the creator of the execution, with a sign-in of their own'
  throw fieldError('input', 'forbidden', message, 'forbidden')
}

/** Objects are merged key by key. Any other value replaces the saved one. */
function merged(saved: Json, more: Json | undefined): Json {
  if (more === undefined) return saved
  if (!isObject(saved) || !isObject(more)) return more
  const changed = Object.entries(more).map(([key, value]) => [
    key,
    merged(own(saved, key) ?? null, value),
  ])
  return { ...saved, ...Object.fromEntries(changed) }
}

async function rightsFor(call: Call, execution: Row): Promise<Principal> {
  const { runtime, transaction, principal: runner } = call
  const { tenant, createdBy } = execution
  // Only module code, acting as the owner, makes one without a creator.
  if (createdBy === null) return owner(tenant, { user: null, isOperator: false })
  const load = (reader: Reader) => loadMember(reader, runtime, createdBy, tenant)
  const creator = await (transaction ? load(transaction) : runtime.store.snapshot(load))
  if (!creator) {
    throw new OutstationError('forbidden', 'Its creator is no longer an active member')
  }
  // A guest also reads what other tenants share with them, which is not this one's to see.
  if (creator.isGuest && runner.user?.id !== createdBy) {
    throw new OutstationError('forbidden', 'Only the guest who saved this execution can run it')
  }
  return { ...creator, isDelegated: true, isOperator: creator.isOperator && runner.isOperator }
}
