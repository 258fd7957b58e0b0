import type { Json } from '../../../index.js'
import type { AutomationContext } from '../definition.js'
import type { Rule, Run } from '../models.js'
import type { Firing } from '../rules/logic.js'

/** That of any text field. */
export const LONGEST_PROGRESS = 1_000_000

export const UNFINISHED = { $in: ['waiting', 'running'] as Run['state'][] }

/** What a rule's run needs in order to go on after an interruption. */
export interface Progress {
  firing: Firing
  /** Set once the condition has held. */
  sources?: Record<string, Json>
  results: Record<string, Json>
}

/** A deleted rule's id may be taken by someone else's, to which its runs are nothing. */
export function runsOf({ tenant, id, createdBy }: Rule) {
  return { tenant, rule: id, user: createdBy }
}

export type StepOutcome = { execution: string; name: string | null; error: string | null }

type NewRun = Pick<Run, 'name' | 'user' | 'dueAt'> &
  Partial<Pick<Run, 'schedule' | 'rule' | 'subject' | 'origin' | 'repeats'>> & { progress?: string }

export interface Start {
  /** Its job then has the caller's rights. */
  byHand?: boolean
  causes?: readonly string[]
}

export function runsIn(ctx: AutomationContext) {
  return ctx.asOwner().data('run')
}

export async function createRun(ctx: AutomationContext, values: NewRun, start: Start) {
  const job = await enqueueRun(ctx, values, start)
  return (await runsIn(ctx).create({ ...values, state: 'waiting', job })).id
}

/** Resolves with the id of the job, which the run must be given: the job finds it by that. */
export function enqueueRun(
  ctx: AutomationContext,
  { dueAt }: Pick<Run, 'dueAt'>,
  { byHand = false, causes }: Start = {},
): Promise<string> {
  return (byHand ? ctx : ctx.asOwner()).enqueue(
    'automation/perform',
    { byHand },
    { at: dueAt, causes },
  )
}

/** A run whose job is gone is marked as failed, and does not count. */
export async function hasUnfinished(
  ctx: AutomationContext,
  where: { schedule: string } | ReturnType<typeof runsOf>,
): Promise<boolean> {
  const query = { where: { ...where, tenant: ctx.tenant, state: UNFINISHED }, limit: 1 }
  const [run] = await runsIn(ctx).list(query)
  return run !== undefined && !(await failIfAbandoned(ctx, run))
}

export async function failIfAbandoned(ctx: AutomationContext, run: Run): Promise<boolean> {
  const error = await whyAbandoned(ctx, run.job)
  if (error) await runsIn(ctx).update(run.id, ended('failed', error))
  return error !== undefined
}

export async function whyAbandoned(ctx: AutomationContext, id: string | null) {
  const job = id ? await ctx.asOwner().data('core/job').get(id) : undefined
  if (!job) return 'Its job was deleted'
  return job.state === 'failed' ? (job.error ?? 'Its job has failed') : undefined
}

/** A failed run keeps its progress, to be tried again from there. */
export function ended(state: 'done' | 'skipped' | 'failed', error: string | null = null) {
  const values = { state, error, endedAt: new Date().toISOString() }
  return state === 'failed' ? values : { ...values, progress: null }
}

export async function progressOf(ctx: AutomationContext, id: string): Promise<Progress | null> {
  return JSON.parse((await runsIn(ctx).reveal(id, 'progress')) ?? 'null')
}

export function outcomesOf({ steps }: Pick<Run, 'steps'>): StepOutcome[] {
  return (steps ?? []) as StepOutcome[]
}
