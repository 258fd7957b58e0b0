import { CalendarClock, Play } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import type { Row } from '../api/types'
import { CallButton } from '../forms/call-button'
import type { Field } from '../forms/fields'
import { DraftInput } from '../forms/form'
import { useDraft } from '../forms/use-draft'
import { formatTime } from '../ui/format'
import { Section } from '../ui/page'
import { Dimmed } from '../ui/parts'
import { COMMON_FIELDS, type Edited, EditorPage, EditorRoute } from './editor'
import { Overview } from './overview'
import { SlotsInput } from './slots-input'
import {
  describeTiming,
  FIRST_SLOT,
  followsSun,
  MODE,
  type Slot,
  TIMING_FIELDS,
  timingOf,
  zonesWith,
} from './timing'
import { TimingPreview } from './timing-preview'

const FIELDS: Field[] = [
  ...COMMON_FIELDS,
  MODE,
  ...TIMING_FIELDS,
  {
    name: 'executions',
    label: 'Saved executions',
    kind: 'refs',
    references: 'core/execution',
    description: 'They run in this order. To make one, fill in a form under Actions and save it.',
  },
]

export function SchedulesPage(): ReactNode {
  return (
    <Overview
      subject="schedule"
      icon={CalendarClock}
      columns={{ When: describeTiming, 'Next run': nextRunOf }}
      whenEmpty="A schedule runs saved executions at times of day, by the sun or by a cron expression."
    />
  )
}

function nextRunOf({ nextAt, enabled }: Row): ReactNode {
  return nextAt ? formatTime(String(nextAt)) : <Dimmed>{enabled ? 'Never' : 'Switched off'}</Dimmed>
}

export function SchedulePage(): ReactNode {
  return <EditorRoute subject="schedule" editor={ScheduleEditor} />
}

function ScheduleEditor({ edited }: { edited: Edited }): ReactNode {
  const { record, allowed } = edited
  const { registry } = useWorkspace()
  const beneath = record && {
    ...record,
    mode: record.cron ? 'cron' : 'slots',
    slots: record.slots ?? [FIRST_SLOT],
  }
  const draft = useDraft(FIELDS, beneath)
  const slots = draft.peek('slots') as Slot[] | null
  const showsPlace = followsSun(slots ?? []) || draft.errors.has('place')
  const input = (name: string): ReactNode => <DraftInput draft={draft} name={name} />

  const runNow = record && allowed.includes('automation/runNow') && (
    <CallButton
      action="automation/runNow"
      input={{ schedule: record.id }}
      label="Run now"
      icon={Play}
      success="The run has started"
    />
  )
  return (
    <EditorPage
      edited={edited}
      draft={draft}
      fields={FIELDS}
      actions={runNow}
      aside={registry.mayRun('automation/nextRuns') && <TimingPreview timing={timingOf(draft)} />}
    >
      <Section title="What it runs">{input('executions')}</Section>
      <Section title="Times">
        <div className="pair">
          {input('mode')}
          <DraftInput
            draft={draft}
            name="timeZone"
            adjust={{ choices: zonesWith(String(draft.peek('timeZone'))) }}
          />
        </div>
        {input('cron')}
        {slots && (
          <SlotsInput
            slots={slots}
            error={draft.errors.get('slots')}
            onChange={(changed) => draft.put('slots', changed)}
          />
        )}
        {showsPlace && input('place')}
      </Section>
      <Section title="Days">
        {input('weekdays')}
        {input('holidays')}
        {input('onHolidays')}
        <div className="pair">
          {input('validFrom')}
          {input('validUntil')}
        </div>
      </Section>
    </EditorPage>
  )
}
