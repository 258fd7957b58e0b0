import { loadPrincipal } from '../../access/load-principal.js'
import { anonymous, owner, type Principal } from '../../access/principal.js'
import { OutstationError } from '../../model/errors.js'
import { type Call, newCall, transact } from '../call.js'
import { parseInput } from '../input.js'
import { runModuleCode } from '../module-code.js'
import { inputOf } from './job-record.js'
import type { Lease } from './lease.js'

export interface Signals {
  /** Asks the job's code to stop. */
  stop: AbortSignal
  /** Says that nobody waits for it any more, which ends its `ctx`. */
  abandoned: AbortSignal
}

export function leaseLost(): OutstationError {
  return new OutstationError('conflict', 'The job was deleted, or taken over by another node')
}

/** Runs a job's code. One with a transaction is completed in it. */
export async function perform(lease: Lease, signals: Signals): Promise<void> {
  const { runtime, job, record } = lease
  const run = { id: record.id, attempt: record.attempts, signal: signals.stop }
  const runCode = (call: Call): Promise<unknown> =>
    runModuleCode({ ...call, signal: signals.abandoned }, job.module, job.name, async (ctx) => {
      const input = await parseInput(job.input, inputOf(runtime, record))
      return job.run(input, Object.assign(ctx, { job: run }))
    })

  const outer = { ...newCall(runtime, await principalOf(lease)), causes: record.causes ?? [] }
  if (!job.transaction) return void (await runCode(outer))
  await transact(outer, async (call) => {
    if (!(await lease.complete(call.transaction))) throw leaseLost()
    await runCode(call)
    signals.abandoned.throwIfAborted()
  })
}

/** Rights are those of now, not of when the job was enqueued. */
function principalOf({ runtime, record }: Lease): Promise<Principal> {
  const { tenant, createdBy, runAs, delegation } = record
  return runtime.store.snapshot(async (snapshot) => {
    const user = createdBy && (await snapshot.load(runtime.core.user, createdBy))
    const member = user ? await loadPrincipal(snapshot, runtime, user, tenant) : undefined
    if (runAs !== 'user') {
      return owner(tenant, { user: member?.user ?? null, isOperator: runAs === 'operator' })
    }
    if (createdBy === null) return anonymous(tenant)
    if (member && delegation) {
      const scope = delegation.scope ? new Set(delegation.scope) : undefined
      const service = delegation.service ?? undefined
      return { ...member, isOperator: false, isDelegated: true, scope, service }
    }
    if (member) return member
    throw new OutstationError('forbidden', 'Whoever enqueued the job is no longer an active member')
  })
}
