import { loadPrincipal } from '../access/load-principal.js'
import { creatorOf, owner, type Principal } from '../access/principal.js'
import { fieldError, OutstationError } from '../model/errors.js'
import { isObject, jsonEqual, own } from '../model/json.js'
import type { Row } from '../model/schema.js'
import { type Call, passGate, runtimeOf } from './call.js'
import { type Invokable, invokable, invoke } from './invoke.js'

// A `core/execution` lends its creator's rights to whoever may run it, for one fixed call.

export const RUN_EXECUTION = 'core/runExecution'

/** Whoever could change what it does could do anything with its creator's rights. */
export async function checkExecution(call: Call, execution: Row): Promise<void> {
  const { principal, reader, runtime } = call
  const before = await reader.load(runtime.core.execution, execution.id)
  const isSameCall = ['operation', 'input'].every((name) =>
    jsonEqual(before?.[name], execution[name]),
  )
  if (isSameCall) return
  if (execution.createdBy !== creatorOf(principal) || execution.tenant !== principal.tenant) {
    throw new OutstationError('forbidden', 'Only its creator can change what an execution does')
  }
  if (principal.isDelegated) {
    throw new OutstationError('forbidden', 'Saving an execution takes a sign-in of your own')
  }
  const operation = savedOperation(call, execution.operation as string)
  passGate(call, operation)
  if (operation.type === 'model') checkNoSecret(operation, execution.input)
}

function savedOperation({ runtime }: Call, name: string): Invokable {
  try {
    const operation = invokable(runtime.catalog, name)
    if (operation.name !== RUN_EXECUTION) return operation
  } catch (error) {
    if (!(error instanceof OutstationError)) throw error
  }
  const message = `must be an action or a model operation from /api/operations, but not ${RUN_EXECUTION}`
  throw fieldError('operation', 'not_found', message)
}

/** The input is stored, shown and synced as it is. */
function checkNoSecret({ model }: Invokable & { type: 'model' }, input: unknown): void {
  const sets = isObject(input) ? [input, input.$set].filter(isObject) : []
  const secret = sets.flatMap(Object.keys).find((name) => {
    const field = own(model.fields, name)
    return field?.kind === 'secret' || field?.transient
  })
  if (secret)
    throw fieldError(`input.${secret}`, 'secret', 'is a secret, which cannot be saved here')
}

/** The caller has been allowed to run it. The audit trail keeps them as the one who did. */
export async function runExecution(call: Call, execution: Row): Promise<unknown> {
  const runtime = await runtimeOf(call.runtime, call.reader, execution.tenant)
  const principal = await rightsFor(call, execution)
  const operation = invokable(runtime.catalog, execution.operation as string)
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
