import { Group, VisuallyHidden } from '@mantine/core'
import { useDebouncedValue } from '@mantine/hooks'
import { ChevronLeft, ChevronRight } from 'lucide-react'
import type { ReactNode } from 'react'
import { useAnswer } from '../api/hooks'
import type { JsonObject } from '../api/types'
import { TYPING_MILLISECONDS } from '../forms/reference-picker'
import { humanize } from '../ui/format'
import { Section } from '../ui/page'
import { Dimmed, IconButton, Notice, When } from '../ui/parts'
import { useUrlState } from '../ui/url-state'
import { dayIn, nameOfMonth, shiftMonth, weeksOf } from './months'
import { followsSun, type Slot, WEEKDAYS } from './timing'

const NEXT_RUNS = 'automation/nextRuns'
/** A month, and the days before it that are asked for because time zones differ. */
const DAYS_ASKED = 34
const DAY = 86_400_000

type Times = { times: string[] }

/** When a timing would occur, as the server works it out. It need not be saved. */
export function TimingPreview({ timing: typed }: { timing: JsonObject }): ReactNode {
  const [text] = useDebouncedValue(JSON.stringify(typed), TYPING_MILLISECONDS)
  const timing: JsonObject = JSON.parse(text)
  const missing = missingFrom(timing)
  const next = useAnswer<Times>(NEXT_RUNS, { timing }, { isWanted: !missing, keepsLast: true })
  const problem = missing ?? next.error?.message
  const timeZone = String(timing.timeZone)
  const format = new Intl.DateTimeFormat(undefined, {
    timeZone,
    dateStyle: 'full',
    hourCycle: 'h23',
    timeStyle: next.data?.times.some((time) => new Date(time).getSeconds()) ? 'medium' : 'short',
  })

  return (
    <Section title="Preview" description={`As entered here, in the time of ${timeZone}.`}>
      {problem ? (
        <Notice tone={missing ? 'plain' : 'warning'}>{problem}</Notice>
      ) : (
        <>
          <MonthCalendar timing={timing} timeZone={timeZone} />
          <strong>Next runs</strong>
          {next.data?.times.length === 0 && <Notice tone="warning">It will never run.</Notice>}
          <ol className="next-runs" aria-label="Next runs">
            {next.data?.times.map((time) => (
              <li key={time}>
                {format.format(new Date(time))}
                <Dimmed>
                  <When time={time} />
                </Dimmed>
              </li>
            ))}
          </ol>
        </>
      )}
    </Section>
  )
}

function missingFrom({ cron, slots, place }: JsonObject): string | undefined {
  if (!cron && !slots) return 'Enter when it runs, to see its days here.'
  if (slots && followsSun(slots as Slot[]) && !place)
    return 'Enter the place, to see when the sun rises and sets there.'
  return undefined
}

function MonthCalendar({ timing, timeZone }: { timing: JsonObject; timeZone: string }): ReactNode {
  const [parameters, change] = useUrlState()
  const today = dayIn(timeZone, new Date())
  const linked = parameters.get('month') ?? ''
  const month = /^2\d{3}-(0[1-9]|1[0-2])$/.test(linked) ? linked : today.slice(0, 7)
  const turn = (by: number): void => change({ month: shiftMonth(month, by) }, { replace: true })

  const after = new Date(Date.parse(month) - DAY).toISOString()
  const { data } = useAnswer<Times>(
    NEXT_RUNS,
    { timing, after, count: DAYS_ASKED, onePerDay: true },
    { keepsLast: true },
  )
  const clock = new Intl.DateTimeFormat('en-GB', { timeZone, timeStyle: 'short' })
  const firstRuns = new Map(
    data?.times.map((time) => [dayIn(timeZone, new Date(time)), clock.format(new Date(time))]),
  )

  return (
    <div className="card calendar">
      <Group justify="space-between">
        <IconButton label="Previous month" icon={ChevronLeft} onClick={() => turn(-1)} />
        <strong aria-live="polite">{nameOfMonth(month)}</strong>
        <IconButton label="Next month" icon={ChevronRight} onClick={() => turn(1)} />
      </Group>
      <table aria-label="The first run of each day">
        <thead>
          <tr>
            {WEEKDAYS.map((weekday) => (
              <th key={weekday} scope="col">
                {humanize(weekday)}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {weeksOf(month).map((week) => (
            <tr key={week[0]}>
              {week.map((day) =>
                day.startsWith(month) ? (
                  <Day key={day} day={day} today={today} firstRun={firstRuns.get(day)} />
                ) : (
                  <td key={day} />
                ),
              )}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  )
}

function Day({
  day,
  today,
  firstRun,
}: {
  day: string
  today: string
  firstRun?: string
}): ReactNode {
  const tone = day < today ? 'plain' : 'good'
  return (
    <td data-tone={firstRun && tone} aria-current={day === today && 'date'}>
      <time dateTime={day}>{Number(day.slice(8))}</time>
      <small>{firstRun ?? <VisuallyHidden>No run</VisuallyHidden>}</small>
    </td>
  )
}
