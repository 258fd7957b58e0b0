import { fieldError, type Json, OutstationError } from '../../../index.js'
import type { AutomationContext } from '../definition.js'
import { faultIn } from '../expressions/cel.js'
import { checkTemplate } from '../expressions/template.js'
import { actingUser, changedOf, guardBookkeeping, isRefusal, requireOwnSignIn } from '../guards.js'
import { LOGIC_FIELDS, type Logic, type Rule } from '../models.js'
import {
  changesOf,
  checkIsRead,
  executionFor,
  executionsOf,
  sourcesOf,
  stepsOf,
  type Use,
} from './logic.js'

/** Each is tested in the transaction of every write to that model. */
const MOST_PER_SOURCE = 100
const LONGEST_JSON = 100_000
/** A search can take its own length times the text's, and a writer waits for it. */
const LONGEST_SEARCHES = 300
const SEARCHES = ['$like', '$ilike', '$endsWith', '$contains']
const LOGIC = Object.keys(LOGIC_FIELDS)

/** Others may rename, switch off and delete a rule. Anything more would lend them its creator's rights. */
export async function guardRule(rule: Rule, ctx: AutomationContext, previous?: Rule) {
  const isEnabling = rule.enabled && !previous?.enabled
  if (isEnabling) rule.stoppedBecause = null
  guardBookkeeping(
    isEnabling ? ['tokenHash'] : ['tokenHash', 'stoppedBecause'],
    rule,
    previous ?? {},
    ctx,
  )
  const changed = changedOf(LOGIC, rule, previous ?? {})
  if (previous && !isEnabling && changed.length === 0) return
  // As when that is deleted, which the rule must not stand in the way of.
  if (previous && `${changed}` === 'schedule' && rule.schedule === null) {
    Object.assign(rule, { enabled: false, stoppedBecause: 'Its schedule is gone' })
    return
  }

  requireCreator(rule, ctx)
  await checkLogic(rule, ctx)
  await checkRoom(rule, ctx)
  rule.executions = executionsOf(rule)
}

async function checkRoom(rule: Rule, ctx: AutomationContext): Promise<void> {
  const field = rule.schedule ? 'schedule' : 'source'
  if (!rule[field]) return
  const others = { tenant: rule.tenant, [field]: rule[field], id: { $ne: rule.id } }
  if ((await ctx.asOwner().data('rule').count({ where: others })) < MOST_PER_SOURCE) return
  throw fieldError(field, 'max', `has ${MOST_PER_SOURCE} rules already`)
}

export function requireCreator(rule: Rule, ctx: AutomationContext): void {
  if (rule.createdBy !== actingUser(ctx) || rule.tenant !== ctx.tenant) {
    throw new OutstationError('forbidden', 'Only its creator can change a rule, or switch it on')
  }
  requireOwnSignIn(ctx, 'Setting a rule')
}

/** Refuses what could never work for the caller. */
export async function checkLogic(rule: Logic, ctx: AutomationContext): Promise<void> {
  for (const field of ['steps', 'sources', 'where', 'whereBefore'] as const) {
    if (JSON.stringify(rule[field]).length <= LONGEST_JSON) continue
    throw fieldError(field, 'max', `must have at most ${LONGEST_JSON} characters of JSON`)
  }
  await checkTrigger(rule, ctx)
  const fault = rule.condition?.trim() && faultIn(rule.condition)
  if (fault) throw fieldError('condition', 'type', `is wrong: ${fault}`)
  for (const [name, source] of Object.entries(sourcesOf(rule))) {
    await at('sources', `at ${name}: `, async () => checkIsRead(await checkUse(source, ctx)))
  }
  for (const [index, step] of stepsOf(rule).entries()) {
    await at('steps', `at step ${index + 1}: `, () => checkUse(step, ctx))
  }
}

async function checkTrigger(rule: Logic, ctx: AutomationContext): Promise<void> {
  const { trigger, source } = rule
  const isChange = trigger === 'change'
  const needs = { schedule: trigger === 'schedule', source: isChange || trigger === 'event' }
  const takes = {
    ...needs,
    on: isChange,
    where: isChange,
    whereBefore: isChange,
    becomes: isChange,
  }
  for (const [field, isTaken] of Object.entries(takes)) {
    const isSet = Boolean(rule[field as keyof Logic])
    if (isSet && !isTaken)
      throw fieldError(field, 'unused', `has no meaning for the trigger ${trigger}`)
    if (!isSet && isTaken && field in needs) throw fieldError(field, 'required', 'is required')
  }
  const known = isChange ? ctx.registry.models() : ctx.registry.events()
  if (source && !known.includes(source)) {
    throw fieldError('source', 'not_found', 'must be a name from automation/listTriggers')
  }
  if (trigger === 'event' && !ctx.isAdministrator) {
    throw fieldError('trigger', 'forbidden', 'can be event only for administrators', 'forbidden')
  }
  if (isChange) await checkFilters(rule, ctx)
}

async function checkFilters(rule: Logic, ctx: AutomationContext): Promise<void> {
  changesOf(rule)
  if (rule.becomes && !rule.where) throw fieldError('becomes', 'required', 'needs where')
  for (const field of ['where', 'whereBefore'] as const) {
    await at(field, '', () => ctx.matches(rule.source as string, rule[field] ?? {}, {}))
    if (searchedLength(rule[field]) <= LONGEST_SEARCHES) continue
    throw fieldError(field, 'max', `must search for at most ${LONGEST_SEARCHES} characters in all`)
  }
}

function searchedLength(filter: Json, key = ''): number {
  if (typeof filter === 'string') return SEARCHES.includes(key) ? filter.length : 0
  if (filter === null || typeof filter !== 'object') return 0
  return Object.entries(filter).reduce((sum, [name, part]) => sum + searchedLength(part, name), 0)
}

async function checkUse({ execution: id, input }: Use, ctx: AutomationContext) {
  const execution = await executionFor(ctx, id)
  if (!(await ctx.can('core/runExecution', 'core/execution', id))) {
    throw new OutstationError('forbidden', `You cannot run ${execution.name}`)
  }
  if (input === undefined) return execution
  if (execution.createdBy !== actingUser(ctx)) {
    throw new OutstationError(
      'forbidden',
      `Only the creator of ${execution.name} can fill its input`,
    )
  }
  checkTemplate(input)
  return execution
}

/** Turns a refusal into one of that field. */
async function at(field: string, place: string, check: () => Promise<unknown>): Promise<void> {
  await check().catch((error: unknown) => {
    throw isRefusal(error)
      ? fieldError(field, error.code, `is wrong: ${place}${error.message}`)
      : error
  })
}
