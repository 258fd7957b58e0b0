import { loadPrincipal } from '../access/load-principal.js'
import { owner, type Principal } from '../access/principal.js'
import { OutstationError } from '../model/errors.js'
import type { Row } from '../model/schema.js'
import { type Call, runtimeOf } from './call.js'
import { invoke } from './invoke.js'

// A `core/execution` lends its creator's rights to whoever may run it, for one fixed call.

/** The caller has been allowed to run it. The audit trail keeps them as the one who did. */
export async function runExecution(call: Call, execution: Row): Promise<unknown> {
  const runtime = await runtimeOf(call.runtime, call.reader, execution.tenant)
  const principal = await rightsFor(call, execution)
  const operation = runtime.catalog.invokable(execution.operation as string)
  return invoke({ ...call, runtime, principal }, operation, execution.input)
}

async function rightsFor({ runtime, principal: runner }: Call, execution: Row): Promise<Principal> {
  const { tenant, createdBy } = execution
  // Only module code, acting as the owner, makes one without a creator.
  if (createdBy === null) return owner(tenant, { user: null, isOperator: false })
  const creator = await runtime.store.snapshot(async (snapshot) => {
    const user = await snapshot.load(runtime.core.user, createdBy)
    return user && loadPrincipal(snapshot, runtime, user, tenant)
  })
  if (!creator) {
    throw new OutstationError('forbidden', 'Its creator is no longer an active member')
  }
  // A guest also reads what other tenants share with them, which is not this one's to see.
  if (creator.isGuest && runner.user?.id !== createdBy) {
    throw new OutstationError('forbidden', 'Only the guest who saved this execution can run it')
  }
  return { ...creator, isDelegated: true, isOperator: creator.isOperator && runner.isOperator }
}
