import { Button, Checkbox, Group, Input, NativeSelect, TextInput } from '@mantine/core'
import { Plus, X } from 'lucide-react'
import type { ReactNode } from 'react'
import { IconButton } from '../ui/parts'
import { FIRST_SLOT, type Slot } from './timing'

const CLOCK = 'clock'
const REPEAT = { until: '17:00', everyMinutes: 60 }
const USUAL_OFFSET = '30'

/** But for the clock, each value is how a time of that kind begins. */
const KINDS = [
  { value: CLOCK, label: 'Clock time' },
  ...['sunrise', 'sunset'].flatMap((sun) => [
    { value: `${sun}-`, label: `Before ${sun}` },
    { value: sun, label: `At ${sun}` },
    { value: `${sun}+`, label: `After ${sun}` },
  ]),
]

interface SlotsInputProps {
  slots: Slot[]
  error: string | undefined
  onChange(slots: Slot[]): void
}

export function SlotsInput({ slots, error, onChange }: SlotsInputProps): ReactNode {
  return (
    <div className="stacked">
      {slots.map((slot, index) => (
        <fieldset key={index} className="card item" aria-label={`Time ${index + 1}`}>
          <SlotInputs slot={slot} onChange={(changed) => onChange(slots.with(index, changed))} />
          <IconButton
            label="Remove this time"
            icon={X}
            disabled={slots.length === 1}
            onClick={() => onChange(slots.toSpliced(index, 1))}
          />
        </fieldset>
      ))}
      {error && <Input.Error role="alert">{error}</Input.Error>}
      <Button
        variant="default"
        w="fit-content"
        leftSection={<Plus />}
        onClick={() => onChange([...slots, FIRST_SLOT])}
      >
        Add a time
      </Button>
    </div>
  )
}

function SlotInputs({ slot, onChange }: { slot: Slot; onChange(slot: Slot): void }): ReactNode {
  const { from, until, everyMinutes } = slot
  return (
    <div className="stacked">
      <Group gap="xs">
        <TimeOfDay
          label="Start"
          time={from}
          onChange={(time) => onChange({ ...slot, from: time })}
        />
        <Checkbox
          label="Repeat"
          checked={until !== undefined}
          onChange={(event) =>
            onChange(event.currentTarget.checked ? { from, ...REPEAT } : { from })
          }
        />
      </Group>
      {until !== undefined && (
        <Group gap="xs">
          every
          <Minutes
            label="Minutes between runs"
            digits={String(everyMinutes || '')}
            onChange={(digits) => onChange({ ...slot, everyMinutes: Number(digits) })}
          />
          until
          <TimeOfDay
            label="End"
            time={until}
            onChange={(time) => onChange({ ...slot, until: time })}
          />
        </Group>
      )}
    </div>
  )
}

interface TimeOfDayProps {
  label: string
  time: string
  onChange(time: string): void
}

function TimeOfDay({ label, time, onChange }: TimeOfDayProps): ReactNode {
  const [, kind = CLOCK, offset = ''] = /^(sun[a-z]+[+-]?)(\d*)$/.exec(time) ?? []
  function changeKind(chosen: string): void {
    if (chosen === CLOCK) onChange(FIRST_SLOT.from)
    else onChange(takesOffset(chosen) ? chosen + (offset || USUAL_OFFSET) : chosen)
  }
  return (
    <Group gap="xs" wrap="nowrap">
      <NativeSelect
        aria-label={label}
        data={KINDS}
        value={kind}
        onChange={(event) => changeKind(event.currentTarget.value)}
      />
      {kind === CLOCK && (
        <TextInput
          type="time"
          aria-label={`${label} time`}
          value={time}
          onChange={(event) => onChange(event.currentTarget.value)}
        />
      )}
      {takesOffset(kind) && (
        <Minutes
          label={`${label} offset in minutes`}
          digits={offset}
          onChange={(digits) => onChange(kind + digits)}
        />
      )}
    </Group>
  )
}

function takesOffset(kind: string): boolean {
  return kind.endsWith('+') || kind.endsWith('-')
}

function Minutes({
  label,
  digits,
  onChange,
}: {
  label: string
  digits: string
  onChange(digits: string): void
}): ReactNode {
  return (
    <TextInput
      aria-label={label}
      inputMode="numeric"
      w={92}
      maxLength={4}
      rightSection="min"
      rightSectionWidth={40}
      value={digits}
      onChange={(event) => onChange(event.currentTarget.value.replace(/\D/g, ''))}
    />
  )
}
