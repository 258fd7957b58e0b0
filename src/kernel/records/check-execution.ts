import { creatorOf } from '../../access/principal.js'
import { fieldError, OutstationError } from '../../model/errors.js'
import { isObject, jsonEqual, own } from '../../model/json.js'
import type { Row } from '../../model/schema.js'
import { type Call, passGate } from '../call.js'
import type { Invokable } from '../live.js'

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
    const operation = runtime.catalog.invokable(name)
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
