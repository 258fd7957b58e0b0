// What a rule does: the inputs for that, and how they map to its fields.
import type { Json, JsonObject } from '../api/types'
import type { Field } from '../forms/fields'
import type { Draft } from '../forms/use-draft'
import type { Call } from './executions'

export const USUAL_CHANGES = ['create', 'update']
export const CHANGES = [
  { value: 'create', label: 'Created' },
  { value: 'update', label: 'Changed' },
  { value: 'delete', label: 'Deleted' },
]
export const TRIGGERS = [
  { value: 'change', label: 'A record changes' },
  { value: 'event', label: 'A module announces an event' },
  { value: 'schedule', label: 'A schedule is due' },
  { value: 'webhook', label: 'A webhook comes in' },
]

const when: Field['when'] = ['trigger', 'change']

export const LOGIC_FIELDS: Field[] = [
  { name: 'trigger', label: 'Trigger', kind: 'choice', isRequired: true, default: 'change' },
  {
    name: 'source',
    label: 'A model or an event',
    kind: 'choice',
    isRequired: true,
    when: ['trigger', 'change', 'event'],
  },
  {
    name: 'on',
    label: 'When a record is',
    kind: 'choices',
    isRequired: true,
    choices: CHANGES,
    default: USUAL_CHANGES,
    when,
  },
  { name: 'where', label: 'Filter', kind: 'json', when },
  { name: 'whereBefore', label: 'Filter before the change', kind: 'json', when },
  {
    name: 'becomes',
    label: 'Only when it becomes so',
    kind: 'boolean',
    default: false,
    description: 'Not if the record passed the filter before the change too.',
    when,
  },
  {
    name: 'schedule',
    label: 'Schedule',
    kind: 'ref',
    references: 'automation/schedule',
    isRequired: true,
    when: ['trigger', 'schedule'],
  },
  { name: 'sources', label: 'Data sources', kind: 'json' },
  {
    name: 'condition',
    label: 'Condition',
    kind: 'text',
    isCode: true,
    description: 'In CEL, such as size(sources.part.items) > 0. Without one, the steps always run.',
  },
  { name: 'steps', label: 'A step', kind: 'json', isRequired: true },
  {
    name: 'debounceSeconds',
    label: 'Debounce, in seconds',
    kind: 'integer',
    isRequired: true,
    default: 0,
    description: 'Waits this long, and makes one run of what happens to the same record meanwhile.',
  },
]

/** As it is typed, for `automation/tryRule`. */
export function logicOf(draft: Draft): JsonObject {
  const entries = LOGIC_FIELDS.map(({ name }) => [name, draft.peek(name)])
  return Object.fromEntries(entries.filter(([, value]) => value !== null))
}

export function stepsOf(draft: Draft): Call[] {
  return (draft.peek('steps') ?? []) as Call[]
}

export function sourcesOf(draft: Draft): Call[] {
  const sources = (draft.peek('sources') ?? {}) as Record<string, Call>
  return Object.entries(sources).map(([name, call]) => ({ ...call, name }))
}

export function sourcesByName(sources: Call[]): Json {
  if (sources.length === 0) return null
  return Object.fromEntries(sources.map(({ name, ...call }) => [name, call]))
}
