import type { z } from 'zod'

/** The run that a job's code is part of. */
export interface JobRun {
  /** That of its `core/job` record, and the same on every attempt: a key for calls that must not repeat. */
  readonly id: string
  /** 1, 2, 3, ... */
  readonly attempt: number
  /** Aborted when the job has timed out or lost its lease, or the server is stopping. */
  readonly signal: AbortSignal
}

export interface JobOptions<Input extends z.ZodType, Ctx> {
  label?: string
  description?: string
  input?: Input
  /** Also runs it by the clock, once in each tenant: five fields, or six with seconds first. */
  cron?: string
  /** An IANA name, for `cron`. Default: UTC. */
  timeZone?: string
  /** In place of `cron`: runs it again and again, this long apart. */
  everySeconds?: number
  /** Also runs it whenever a node starts. `everySeconds` then counts from that moment. */
  onStart?: boolean
  /** `server`: the clock runs it once for the whole server, as an operator in the first tenant. */
  scope?: 'tenant' | 'server'
  /** How often it is tried before it is kept as failed. Default: 10, or 3 if it recurs. */
  attempts?: number
  /** The pause after the first failure. It doubles each time, up to an hour. Default: 10. */
  retrySeconds?: number
  /** After this long an attempt has failed, and its `ctx` is dead. Default: 900. */
  timeoutSeconds?: number
  /** `true` commits its writes together with its end, so exactly once, within the deadline of a transaction. */
  transaction?: boolean
  /** Default: with the rights that whoever enqueued it has when it runs. */
  runAs?: 'caller' | 'owner'
  run(input: z.output<Input>, ctx: Ctx & { readonly job: JobRun }): unknown
}

export interface Job<Input = unknown> {
  readonly '~types'?: { input: Input }
}

export type JobBuilder<Ctx> = <Input extends z.ZodType = z.ZodVoid>(
  options: JobOptions<Input, Ctx>,
) => Job<z.input<Input>>

export type InputsOf<Jobs extends Record<string, Job>> = {
  [Name in keyof Jobs]: NonNullable<Jobs[Name]['~types']>['input']
}
