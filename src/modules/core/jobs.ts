import { fieldError, OutstationError } from '../../index.js'
import { type Core, type CoreContext, requireAdministrator, requireOperator } from './guards.js'

/** A job runs with other people's rights. */
export function guardJob(ctx: CoreContext, job: Core<'job'>): void {
  requireAdministrator(ctx, job, 'retry or cancel a job')
  if (job.runAs === 'operator') requireOperator(ctx, "retry or cancel the server's own job")
}

/** The one change that a caller can make. The runner's own do not come through hooks. */
export function restartJob(ctx: CoreContext, job: Core<'job'>, previous: Core<'job'>): void {
  guardJob(ctx, job)
  if (job.input !== undefined) throw fieldError('input', 'read_only', 'cannot be changed')
  if (job.state !== 'waiting') throw fieldError('state', 'choice', 'can only be set to waiting')
  if (previous.state === 'running') throw new OutstationError('conflict', 'The job is running')
  job.attempts = 0
  job.runAt = new Date().toISOString()
}
