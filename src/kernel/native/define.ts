import type { z } from 'zod'
import type { Audience } from '../../model/schema.js'
import type { Call } from '../call.js'
import type { DeclaredAction, DeclaredJob } from '../modules/declaration.js'
import type { JobRun } from '../modules/job-types.js'

// Actions and jobs of `core` that need the kernel's own tables. They are gated, described, audited
// and run like any module's, and get the call in place of a `ctx`.

/** Where a `ctx` keeps its call. */
export const CALL = Symbol('call')

interface NativeAction<Input extends z.ZodType> {
  description?: string
  input?: Input
  output?: z.ZodType
  /** Omitted: administrators. */
  access?: Audience
  scope?: 'tenant' | 'server'
  target?: DeclaredAction['target']
  transaction?: boolean
  joinsTransaction?: boolean
  run(input: z.output<Input>, call: Call): unknown
}

export function nativeAction<Input extends z.ZodType = z.ZodVoid>({
  access,
  run,
  scope = 'tenant',
  transaction = true,
  ...described
}: NativeAction<Input>): DeclaredAction {
  return {
    ...described,
    access: access ? [access] : [],
    scope,
    runAs: 'caller',
    transaction,
    run: (input, ctx) => run(input as z.output<Input>, (ctx as { [CALL]: Call })[CALL]),
  }
}

interface NativeJob<Input extends z.ZodType> extends Partial<Omit<DeclaredJob, 'input' | 'run'>> {
  input?: Input
  run(input: z.output<Input>, call: Call, job: JobRun): unknown
}

export function nativeJob<Input extends z.ZodType>({
  run,
  ...options
}: NativeJob<Input>): DeclaredJob {
  return {
    timeZone: 'UTC',
    scope: 'tenant',
    runAs: 'owner',
    attempts: 10,
    retrySeconds: 10,
    timeoutSeconds: 900,
    transaction: false,
    ...options,
    run(input, given) {
      const ctx = given as { [CALL]: Call; job: JobRun }
      return run(input as z.output<Input>, ctx[CALL], ctx.job)
    },
  }
}

/** Runs once a day for the whole server. `step` does a little, and says whether there may be more. */
export function housekeepingJob(step: (call: Call) => Promise<boolean>): DeclaredJob {
  return nativeJob({
    cron: '17 3 * * *',
    scope: 'server',
    attempts: 3,
    timeoutSeconds: 3600,
    async run(_input, call, { signal }) {
      while (await step(call)) signal.throwIfAborted()
    },
  })
}
