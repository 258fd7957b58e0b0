import { fieldError, type Json, OutstationError, reference, z } from '../../../index.js'
import type { AutomationContext } from '../definition.js'
import type { Scope } from '../expressions/cel.js'
import { fill } from '../expressions/template.js'
import { isRefusal } from '../guards.js'
import type { Logic } from '../models.js'
import { checkLogic } from './check.js'
import {
  conditionHolds,
  executionFor,
  type Firing,
  isTriggered,
  readSources,
  scopeOf,
  stepsOf,
  type Use,
} from './logic.js'

const json = z.json().default(null)
const text = (longest: number) => z.string().max(longest).nullable().default(null)
const values = z.record(z.string(), z.json())

const logicShape = z.object({
  trigger: z.enum(['change', 'event', 'schedule', 'webhook']),
  source: text(200),
  on: json,
  where: json,
  whereBefore: json,
  becomes: z.boolean().default(false),
  schedule: text(64),
  sources: json,
  condition: text(5000),
  steps: json,
  debounceSeconds: z.int().default(0),
})

export const trialInput = z.strictObject({
  rule: reference('rule').optional(),
  draft: logicShape.optional().describe('In place of a rule: the fields of an unsaved one.'),
  before: values.nullable().default(null),
  after: values.nullable().default(null),
  payload: json,
  results: values.default({}).describe('What steps would answer, by their names.'),
})

const triedStep = z.object({
  name: z.string(),
  operation: z.string(),
  input: z.json().describe("What would be merged over the execution's own."),
  error: z.string().nullable(),
})

export const trialOutput = z.object({
  fires: z.boolean(),
  reason: z.string().nullable().describe('Why it would not.'),
  sources: values,
  steps: z.array(triedStep),
})

type Trial = z.output<typeof trialInput>

/** Reads the sources with the caller's rights, and runs no step. */
export async function tryRule(
  ctx: AutomationContext,
  trial: Trial,
): Promise<z.input<typeof trialOutput>> {
  const rule = await logicOf(ctx, trial)
  const firing = firingOf(rule, trial)
  let sources: Record<string, Json> = {}
  const stays = (reason: string) => ({ fires: false, reason, sources, steps: [] })
  try {
    if (!(await isTriggered(ctx, rule, firing)))
      return stays(`This ${firing.type} does not pass the filters`)
    sources = await readSources(ctx, rule, firing)
    const scope = scopeOf({ firing, sources, results: trial.results })
    if (!conditionHolds(rule, scope)) return stays('The condition is false')
    const steps = []
    for (const step of stepsOf(rule)) steps.push(await tryStep(ctx, step, scope))
    return { fires: true, reason: null, sources, steps }
  } catch (error) {
    if (isRefusal(error)) return stays(error.message)
    throw error
  }
}

async function tryStep(ctx: AutomationContext, { execution, input = null }: Use, scope: Scope) {
  const { name, operation } = await executionFor(ctx, execution)
  try {
    return { name, operation, input: fill(input, scope), error: null }
  } catch (error) {
    if (!isRefusal(error) || error.code !== 'expression') throw error
    return { name, operation, input, error: error.message }
  }
}

async function logicOf(ctx: AutomationContext, { rule, draft }: Trial): Promise<Logic> {
  if (draft) await checkLogic(draft, ctx)
  else if (!rule) throw fieldError('rule', 'required', 'or draft is required')
  const logic = draft ?? (await ctx.data('rule').get(rule as string))
  if (logic) return logic
  throw new OutstationError('not_found', 'There is no such rule')
}

function firingOf({ trigger, source, schedule }: Logic, { before, after, payload }: Trial): Firing {
  const known = { source: source ?? schedule, at: new Date().toISOString(), before, after, payload }
  if (trigger !== 'change') return { ...known, type: trigger }
  if (before) return { ...known, type: after ? 'update' : 'delete' }
  if (after) return { ...known, type: 'create' }
  throw fieldError('after', 'required', 'or before is required, as a sample of the record')
}
