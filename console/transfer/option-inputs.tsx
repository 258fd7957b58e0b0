import { NativeSelect } from '@mantine/core'
import type { ReactNode } from 'react'
import type { Choice } from '../forms/fields'
import { humanize } from '../ui/format'
import type { Options, Preview } from './requests'

const AS_SHOWN = { value: '', label: 'As the file shows' }

const LABELS: Record<string, string> = {
  key: 'Update records by',
  sheet: 'Sheet',
  encoding: 'Encoding',
  dateOrder: 'Date order',
  decimal: 'Decimal mark',
  timeZone: 'Time zone',
  totals: 'Row of totals',
  atomic: 'Rows with errors',
}

const ENCODINGS = {
  'utf-8': 'Unicode',
  'windows-1252': 'Western European',
  'windows-1250': 'Central European',
  'windows-1251': 'Cyrillic',
  'windows-1253': 'Greek',
  'windows-1254': 'Turkish',
  'windows-1255': 'Hebrew',
  'windows-1256': 'Arabic',
  'windows-1257': 'Baltic',
  macintosh: 'Mac Roman',
  shift_jis: 'Japanese',
  gbk: 'Simplified Chinese',
  big5: 'Traditional Chinese',
  'euc-kr': 'Korean',
}

export const OWN_TIME_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone

/** A message of the server, with its options called what they are here. */
export function inOwnWords(message: string): string {
  return message.replace(
    /give the option (\w+)(?:=\w+| as [^.]*|, such as [^.]*)?/i,
    (whole, name) => {
      const verb = whole.startsWith('G') ? 'Choose' : 'choose'
      return LABELS[name] ? `${verb} under “${LABELS[name]}”` : whole
    },
  )
}

function choices(labels: Record<string, string>): Choice[] {
  return Object.entries(labels).map(([value, label]) => ({ value, label }))
}

/** Without a preview, only what may help to read the file at all. */
function choicesFor(preview: Preview | undefined): Record<string, (Choice | string)[]> {
  const encoding = [AS_SHOWN, ...choices(ENCODINGS)]
  if (!preview) return { encoding }
  const { keys, sheets = [], format } = preview
  return {
    key: keys.map((value) => ({ value, label: humanize(value) })),
    atomic: choices({ true: 'Import nothing', false: 'Import the others' }),
    ...(format === 'xlsx' ? { sheet: sheets } : { encoding }),
    dateOrder: [AS_SHOWN, ...choices({ dmy: 'Day first', mdy: 'Month first', ymd: 'Year first' })],
    decimal: [AS_SHOWN, ...choices({ point: 'Point: 1,234.5', comma: 'Comma: 1.234,5' })],
    timeZone: [...new Set([OWN_TIME_ZONE, 'UTC', ...Intl.supportedValuesOf('timeZone')])],
    totals: choices({ '': 'Report it', skip: 'Leave it out', keep: 'Import it' }),
  }
}

interface OptionInputsProps {
  preview: Preview | undefined
  options: Options
  onChange(name: string, value: string): void
}

export function OptionInputs({ preview, options, onChange }: OptionInputsProps): ReactNode {
  const shown: Options = { sheet: preview?.sheet ?? '', ...options }
  return (
    <div className="import-options">
      {Object.entries(choicesFor(preview)).map(([name, data]) => (
        <NativeSelect
          key={name}
          size="xs"
          label={LABELS[name]}
          data={data}
          value={shown[name] ?? ''}
          onChange={({ currentTarget }) => onChange(name, currentTarget.value)}
        />
      ))}
    </div>
  )
}
