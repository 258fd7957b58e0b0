import { type JobRun, type Json, OutstationError } from '../../../index.js'
import { type AutomationContext, type Rights, rightsOf } from '../definition.js'
import { TOO_COSTLY } from '../expressions/cel.js'
import { fill } from '../expressions/template.js'
import { isRefusal, reasonOf } from '../guards.js'
import type { Rule, Run, Schedule } from '../models.js'
import {
  checkExecutionsKept,
  conditionHolds,
  executionFor,
  isTriggered,
  readSources,
  scopeOf,
  stepsOf,
} from '../rules/logic.js'
import { stopIfOftenCostly } from '../rules/stop.js'
import { awaitNext } from '../schedules/occur.js'
import {
  ended,
  enqueueRun,
  LONGEST_PROGRESS,
  outcomesOf,
  type Progress,
  progressOf,
  runsIn,
  type StepOutcome,
} from './records.js'

export const ATTEMPTS = 5
const TOO_LARGE_TO_KEEP = 'It was interrupted, and its sources and results were too large to keep'

type JobContext = AutomationContext & { job: JobRun }
type Ending = ReturnType<typeof ended>

/** The run was deleted, or another node has gone on with it. */
class Superseded extends Error {}

/** Carries a run out from where it was left. `byHand` gives it the rights of the job's caller. */
export async function perform(ctx: JobContext, byHand: boolean): Promise<void> {
  const run = await ctx.transaction((inner) => begin(inner, ctx.job.id))
  if (run) await new Performance(ctx, run, byHand).toEnd()
}

async function begin(ctx: AutomationContext, job: string): Promise<Run | undefined> {
  const runs = runsIn(ctx)
  const [run] = await runs.list({ where: { job }, limit: 1 })
  if (!run || run.endedAt) return undefined
  // A debounce may have put it off since its job was enqueued.
  const isDue = Date.parse(run.dueAt) <= Date.now()
  if (isDue) return runs.update(run.id, { state: 'running' })
  await runs.update(run.id, { job: await enqueueRun(ctx, run) })
  return undefined
}

class Performance {
  private readonly outcomes: StepOutcome[]
  /** Whose rights apply. They come from the schedule or the rule, which only that user could set. */
  private user: string | null = null

  constructor(
    private readonly ctx: JobContext,
    private readonly run: Run,
    private readonly byHand: boolean,
  ) {
    this.outcomes = outcomesOf(run)
  }

  async toEnd(): Promise<void> {
    try {
      await this.end(await this.follow())
    } catch (error) {
      if (error instanceof Superseded) return
      this.rethrowIfPassing(error)
      const isCostly = error instanceof OutstationError && error.code === TOO_COSTLY
      await this.end(ended('failed', reasonOf(error)), isCostly)
    }
  }

  private async follow(): Promise<Ending> {
    const { schedule: scheduleId, rule: ruleId } = this.run
    const owner = this.ctx.asOwner()
    const schedule = scheduleId && (await owner.data('schedule').get(scheduleId))
    if (schedule && schedule.tenant === this.ctx.tenant) return this.followSchedule(schedule)
    const rule = ruleId && (await owner.data('rule').get(ruleId))
    if (!rule || rule.tenant !== this.ctx.tenant || rule.createdBy !== this.run.user) {
      return ended('skipped', 'It was deleted first')
    }
    if (rule.enabled) return this.followRule(rule)
    // Unless it is part of a loop, it is still wanted, and can be tried again once the rule is mended.
    const isWanted = rule.stoppedBecause !== null && this.run.repeats === 0
    return ended(isWanted ? 'failed' : 'skipped', 'The rule was switched off first')
  }

  /** Its executions have nothing to do with each other, so one that fails does not stop the rest. */
  private async followSchedule({ executions, runBy }: Schedule): Promise<Ending> {
    this.user = runBy
    for (const execution of executions) {
      if (this.outcomes.some((outcome) => outcome.execution === execution)) continue
      let name: string | null = null
      try {
        const saved = await executionFor(this.rightsIn(this.ctx), execution)
        name = saved.name
        await this.execute(saved)
      } catch (error) {
        this.rethrowIfPassing(error)
        const outcome = { execution, name, error: reasonOf(error) }
        await this.ctx.transaction((inner) => this.note(inner, outcome))
        this.outcomes.push(outcome)
      }
    }
    const failed = this.outcomes.find(({ error }) => error)
    return failed
      ? ended('failed', `${failed.name ?? failed.execution}: ${failed.error}`)
      : ended('done')
  }

  private async followRule(rule: Rule): Promise<Ending> {
    this.user = rule.createdBy
    const rights = this.rightsIn(this.ctx)
    const progress = await progressOf(this.ctx, this.run.id)
    if (!progress) return ended('failed', TOO_LARGE_TO_KEEP)
    checkExecutionsKept(rule)
    if (!progress.sources) {
      // Changes that a debounce has joined may add up to one that does not count.
      if (!(await isTriggered(rights, rule, progress.firing))) return ended('skipped')
      progress.sources = await readSources(rights, rule, progress.firing)
      if (!conditionHolds(rule, scopeOf(progress))) return ended('skipped')
    }
    for (const step of stepsOf(rule).slice(this.outcomes.length)) {
      const saved = await executionFor(rights, step.execution)
      const input = step.input === undefined ? undefined : fill(step.input, scopeOf(progress))
      const keep = (result: Json): Progress => {
        if (step.name) progress.results[step.name] = result
        return progress
      }
      await this.execute(saved, input, keep).catch((error: unknown) => {
        if (!isRefusal(error)) throw error
        throw new OutstationError(error.code, `${saved.name}: ${error.message}`)
      })
    }
    return ended('done')
  }

  /** Where it can, the call commits together with the note that it was made, and so happens exactly once. */
  private async execute(
    { id, name, operation }: { id: string; name: string; operation: string },
    input?: Json,
    keep?: (result: Json) => Progress,
  ): Promise<void> {
    const { ctx } = this
    ctx.job.signal.throwIfAborted()
    const outcome = { execution: id, name, error: null }
    const call = async (within: AutomationContext): Promise<Json> =>
      (await this.rightsIn(within).call('core/runExecution', { id, input })) as Json
    if (ctx.registry.isTransactional(operation)) {
      await ctx.transaction(async (inner) => {
        const result = await call(inner)
        await this.note(inner, outcome, keep?.(result))
      })
    } else {
      const result = await call(ctx)
      await ctx.transaction((inner) => this.note(inner, outcome, keep?.(result)))
    }
    this.outcomes.push(outcome)
  }

  private async note(inner: AutomationContext, outcome: StepOutcome, progress?: Progress) {
    if (!(await this.isCurrent(inner))) throw new Superseded()
    const text = JSON.stringify(progress)
    // What does not fit still reaches the next step, but the run cannot be taken up again.
    const kept = progress && { progress: text.length <= LONGEST_PROGRESS ? text : null }
    await runsIn(inner).update(this.run.id, { steps: [...this.outcomes, outcome], ...kept })
  }

  private end(ending: Ending, isCostly = false): Promise<void> {
    const { id, schedule, rule } = this.run
    return this.ctx.transaction(async (inner) => {
      if (await this.isCurrent(inner)) await runsIn(inner).update(id, ending)
      if (rule && isCostly) await stopIfOftenCostly(inner, rule, ending.error as string)
      if (schedule) await awaitNext(inner, await inner.asOwner().data('schedule').get(schedule))
    })
  }

  private async isCurrent(inner: AutomationContext): Promise<boolean> {
    const stored = await runsIn(inner).get(this.run.id)
    return stored?.state === 'running' && outcomesOf(stored).length === this.outcomes.length
  }

  private rightsIn(within: AutomationContext): Rights {
    return this.byHand ? within : rightsOf(within, this.user)
  }

  /** Then the job is tried again. */
  private rethrowIfPassing(err: unknown): void {
    const { job, log } = this.ctx
    if (isRefusal(err)) return
    if (err instanceof Superseded || job.attempt < ATTEMPTS || job.signal.aborted) throw err
    log.error({ err, run: this.run.id }, 'A run failed for the last time')
  }
}
