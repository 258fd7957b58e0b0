import { type Json, OutstationError, reference, z } from '../../../index.js'
import type { Rights } from '../definition.js'
import { bounded, evaluate, type Scope } from '../expressions/cel.js'
import { fill } from '../expressions/template.js'
import { parseField } from '../guards.js'
import type { Logic, Rule } from '../models.js'

// What a rule makes of what has fired it. A real run and a dry one both go by this.

export const CHANGES = ['create', 'update', 'delete'] as const

type Values = Record<string, Json>

/** What has happened, as the rule's creator sees it. */
export interface Firing {
  type: (typeof CHANGES)[number] | 'event' | 'schedule' | 'webhook'
  /** The model, the event, or the id of the schedule. */
  source: string | null
  at: string
  before: Values | null
  after: Values | null
  payload: Json
}

const name = z.string().regex(/^[a-zA-Z]\w{0,49}$/, 'must be a name of letters and digits')
const use = z.strictObject({ execution: reference('core/execution'), input: z.json().optional() })
const stepsShape = z
  .array(use.extend({ name: name.optional() }))
  .min(1)
  .max(20)
const sourcesShape = z
  .record(name, use)
  .refine((all) => Object.keys(all).length <= 10, 'must be at most 10')
  .default({})
const changesShape = z.array(z.enum(CHANGES)).min(1).max(3).default(['create', 'update'])

export type Use = z.output<typeof use>

export const stepsOf = ({ steps }: Logic) => parseField('steps', stepsShape, steps)
export const sourcesOf = ({ sources }: Logic) => parseField('sources', sourcesShape, sources)
export const changesOf = ({ on }: Logic): string[] => parseField('on', changesShape, on)

export function executionsOf(rule: Logic): string[] {
  const uses = [...Object.values(sourcesOf(rule)), ...stepsOf(rule)]
  return [...new Set(uses.map(({ execution }) => execution))]
}

export function checkExecutionsKept(rule: Rule): void {
  const gone = executionsOf(rule).find((id) => !rule.executions.includes(id))
  if (gone) throw missing(gone)
}

/** Whether a change is one that the rule's filters ask for. Other triggers have none. */
export async function isTriggered(rights: Rights, rule: Logic, firing: Firing): Promise<boolean> {
  if (rule.trigger !== 'change') return true
  const { type, before, after } = firing
  const matches = async (where: Json, record: Values | null): Promise<boolean> =>
    record !== null &&
    (where === null || (await rights.matches(rule.source as string, where, record)))

  if (!changesOf(rule).includes(type) || !(await matches(rule.where, after ?? before))) return false
  if (rule.whereBefore !== null && !(await matches(rule.whereBefore, before))) return false
  return !(rule.becomes && after && (await matches(rule.where, before)))
}

export function scopeOf(known: { firing: Firing; sources?: Values; results?: Values }): Scope {
  const { firing, sources = {}, results = {} } = known
  const { before, after, payload, ...event } = firing
  return { record: after ?? before, before, after, payload, event, sources, results }
}

/** Each can use those before it. */
export async function readSources(rights: Rights, rule: Logic, firing: Firing): Promise<Values> {
  const sources: Values = {}
  for (const [key, { execution: id, input: template }] of Object.entries(sourcesOf(rule))) {
    checkIsRead(await executionFor(rights, id))
    const input = template === undefined ? undefined : fill(template, scopeOf({ firing, sources }))
    sources[key] = (await rights.call('core/runExecution', { id, input })) as Json
  }
  return sources
}

export function checkIsRead({ name, operation }: { name: string; operation: string }): void {
  if (operation.endsWith('.read')) return
  throw new OutstationError('invalid', `${name} is no list or aggregate, so it cannot be a source`)
}

export function conditionHolds({ condition }: Logic, scope: Scope): boolean {
  if (!condition?.trim()) return true
  const value = bounded(() => evaluate(condition, scope))
  if (typeof value === 'boolean') return value
  throw new OutstationError('expression', 'The condition must give true or false')
}

export async function executionFor(rights: Rights, id: string) {
  const execution = await rights.data('core/execution').get(id)
  if (execution) return execution
  throw missing(id)
}

function missing(execution: string): OutstationError {
  return new OutstationError('not_found', `The execution ${execution} is gone, or no longer shared`)
}
