// When a schedule occurs: the inputs for that, and how it reads.
import type { JsonObject, Row } from '../api/types'
import type { Field } from '../forms/fields'
import type { Draft } from '../forms/use-draft'
import { humanize } from '../ui/format'

export type Slot = { from: string; until?: string; everyMinutes?: number }

export const WEEKDAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun']
export const FIRST_SLOT: Slot = { from: '08:00' }

const OWN_ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone
const ZONES = ['UTC', OWN_ZONE, ...Intl.supportedValuesOf('timeZone')]

/** It is not stored: a schedule has either slots or cron. */
export const MODE: Field = {
  name: 'mode',
  label: 'Set by',
  kind: 'choice',
  isRequired: true,
  default: 'slots',
  choices: [
    { value: 'slots', label: 'Times of day' },
    { value: 'cron', label: 'A cron expression' },
  ],
}

export const TIMING_FIELDS: Field[] = [
  {
    name: 'cron',
    label: 'Cron expression',
    kind: 'text',
    isRequired: true,
    description:
      'Minute, hour, day, month and weekday, such as 0 6 * * MON-FRI. Seconds may go first.',
    when: ['mode', 'cron'],
  },
  {
    name: 'slots',
    label: 'A time',
    kind: 'json',
    isRequired: true,
    default: [FIRST_SLOT],
    when: ['mode', 'slots'],
  },
  {
    name: 'place',
    label: 'Place',
    kind: 'point',
    description: 'Where the sun rises and sets.',
    when: ['mode', 'slots'],
  },
  { name: 'timeZone', label: 'Time zone', kind: 'choice', isRequired: true, default: OWN_ZONE },
  {
    name: 'weekdays',
    label: 'Weekdays',
    kind: 'choices',
    description: 'With none, it runs on all.',
    choices: WEEKDAYS.map((value) => ({ value, label: humanize(value) })),
  },
  {
    name: 'holidays',
    label: 'Holidays',
    kind: 'texts',
    description: 'Dates such as 2027-03-26, or 12-25 for every year.',
  },
  {
    name: 'onHolidays',
    label: 'On holidays',
    kind: 'choice',
    isRequired: true,
    default: 'skip',
    choices: [
      { value: 'skip', label: 'Do not run' },
      { value: 'also', label: 'Run, whatever the weekday' },
      { value: 'only', label: 'Run, and on no other day' },
    ],
  },
  {
    name: 'validFrom',
    label: 'Valid from',
    kind: 'datetime',
    description: "In your browser's time zone.",
  },
  {
    name: 'validUntil',
    label: 'Valid until',
    kind: 'datetime',
    description: "In your browser's time zone.",
  },
]

/** The server knows names of zones that the browser does not list. */
export function zonesWith(current: string): string[] {
  return [...new Set([...ZONES, current])]
}

/** As it is typed, for `automation/nextRuns`. */
export function timingOf(draft: Draft): JsonObject {
  return Object.fromEntries(TIMING_FIELDS.map(({ name }) => [name, draft.peek(name)]))
}

export function followsSun(slots: Slot[]): boolean {
  return slots.some(({ from, until }) => from.startsWith('sun') || until?.startsWith('sun'))
}

export function describeTiming({ cron, slots, weekdays, timeZone }: Row): string {
  const times = cron ?? (slots as Slot[]).map(describeSlot).join(', ')
  const days = WEEKDAYS.filter((day) => (weekdays as string[] | null)?.includes(day))
  const zone = timeZone === OWN_ZONE ? '' : timeZone
  return [times, days.map(humanize).join(', '), zone].filter(Boolean).join(' · ')
}

function describeSlot({ from, until, everyMinutes }: Slot): string {
  if (!until) return describeTime(from)
  return `every ${everyMinutes} min from ${describeTime(from)} to ${describeTime(until)}`
}

function describeTime(time: string): string {
  const [, sun, sign, minutes] = /^(sun\w+)([+-])(\d+)$/.exec(time) ?? []
  return sun ? `${minutes} min ${sign === '-' ? 'before' : 'after'} ${sun}` : time
}
