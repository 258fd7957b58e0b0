import type { Gate } from '../access/gate.js'
import { owner } from '../access/principal.js'
import { fieldError } from '../model/errors.js'
import { isObject } from '../model/json.js'
import { audit, audited, auditIn, isAudited } from './audit/audit.js'
import type { AuditEvent } from './audit/entry.js'
import { type Call, passGate, transact } from './call.js'
import { answersFile } from './file-results.js'
import { parseInput } from './input.js'
import type { ActionOperation, RouteOperation } from './live.js'
import { runModuleCode } from './module-code.js'
import { loadAllowed } from './records/authorize.js'
import { describeIssues } from './zod-errors.js'

type Gated = Pick<RouteOperation, keyof Gate | 'runAs' | 'transaction'> &
  Pick<ActionOperation, 'joinsTransaction'>

export function runAction(call: Call, action: ActionOperation, given: unknown): Promise<unknown> {
  const record = action.target && isObject(given) ? given[action.target.input] : undefined
  return runGated(call, action, (inner) => perform(inner, action, given), record)
}

/** The way of all module code that callers can run: the gate, its transaction, the audit trail. */
export function runGated<Result>(
  call: Call,
  operation: Gated,
  work: (call: Call) => Promise<Result>,
  record?: unknown,
): Promise<Result> {
  const event = { operation: operation.name, record }
  return audited(call, event, () => admit(call, operation, work, event))
}

export function actingFor(call: Call, { runAs }: Pick<Gated, 'runAs'>): Call {
  const { principal } = call
  return runAs === 'owner' ? { ...call, principal: owner(principal.tenant, principal) } : call
}

async function admit<Result>(
  call: Call,
  action: Gated,
  work: (call: Call) => Promise<Result>,
  event: AuditEvent,
): Promise<Result> {
  passGate(call, action)
  if (action.transaction || (action.joinsTransaction && call.transaction)) {
    return transact(call, async (inner) => {
      const result = await work(inner)
      if (await isAudited(inner, action.name)) await auditIn(inner.transaction, inner, event)
      return result
    })
  }
  if (call.transaction) {
    const message = 'has transaction: false, so it cannot be queued or called inside a transaction'
    throw fieldError(action.name, 'needs_own_transactions', message)
  }
  const result = await work(call)
  if (await isAudited(call, action.name)) await audit(call, event)
  return result
}

async function perform(call: Call, action: ActionOperation, given: unknown): Promise<unknown> {
  // The schemas are the module's code too, so the deadline covers them.
  return runModuleCode(actingFor(call, action), action.module, action.name, async (ctx) => {
    const input = await parseInput(action.input, given)
    if (action.target && action.targetModel) {
      const id = isObject(input) ? input[action.target.input] : undefined
      await loadAllowed(call, action.targetModel, id, action.name)
    }
    return toAnswer(action, await action.run(input, ctx))
  })
}

/** Made before the commit, so that a result which cannot be sent also leaves nothing written. */
async function toAnswer({ name, output }: ActionOperation, returned: unknown): Promise<unknown> {
  const result = await output?.safeParseAsync(returned)
  if (result?.error) {
    throw new Error(
      `${name} returned what its output does not allow: ${describeIssues(result.error)}`,
    )
  }
  if (answersFile({ output })) return returned
  if (returned instanceof Blob) throw new Error(`${name} returned a file without output: z.file()`)
  return JSON.parse(JSON.stringify(result ? result.data : returned) ?? 'null')
}
