import { Check } from 'lucide-react'
import { Fragment, type ReactNode } from 'react'
import { useTitles } from '../api/hooks'
import type { FileRef, Json, Row } from '../api/types'
import { FileCard, FileName } from '../files/file-card'
import type { Field } from '../forms/fields'
import { formatJson, formatNumber, formatTime } from '../ui/format'
import { Dimmed, Tag, type Tone } from '../ui/parts'

const MOST_NAMES = 10
/** More than a column can show. A text may have a million. */
const MOST_IN_A_CELL = 300

/** Draws some fields of a record in a page's own way, by name. What gives nothing is drawn as usual. */
export type Cells = Record<string, (record: Row) => ReactNode>

/** A cell for a choice, some of whose values call for attention. */
export function toned(name: string, tones: Record<string, Tone>): Cells[string] {
  return (record) => <Tag tone={tones[String(record[name])]}>{String(record[name])}</Tag>
}

interface ValueProps {
  field: Field
  value: Json | undefined
  /** For a single line. */
  isBrief?: boolean
}

export function Value({
  field: { name, kind, references = '' },
  value,
  isBrief,
}: ValueProps): ReactNode {
  if (value === null || value === undefined) return null
  switch (kind) {
    case 'boolean':
      return value ? <Check role="img" aria-label="Yes" /> : <Dimmed>No</Dimmed>
    case 'choice':
      return <Tag>{String(value)}</Tag>
    case 'datetime':
      return (
        <time dateTime={String(value)} title={String(value)}>
          {formatTime(String(value))}
        </time>
      )
    case 'ref':
    case 'refs':
      return <Names model={references} ids={[value].flat().map(String)} />
    case 'file':
      return isBrief ? <FileName file={value as FileRef} /> : <FileCard file={value as FileRef} />
    case 'point': {
      const { lat, lon } = value as { lat: number; lon: number }
      return `${lat}, ${lon}`
    }
    case 'json':
      return (
        <span className="mono">
          {isBrief ? JSON.stringify(value).slice(0, MOST_IN_A_CELL) : formatJson(value)}
        </span>
      )
    default: {
      const text = isBrief ? String(value).slice(0, MOST_IN_A_CELL) : String(value)
      return name === 'id' ? <span className="mono">{text}</span> : text
    }
  }
}

export function FieldOf({
  record,
  cells = {},
  ...props
}: Omit<ValueProps, 'value'> & { record: Row; cells?: Cells }): ReactNode {
  const { name } = props.field
  const own = Object.hasOwn(cells, name) ? cells[name]?.(record) : undefined
  return own ?? <Value {...props} value={record[name]} />
}

/** What records are called. One that is gone, or that the user cannot read, shows its id. */
export function Names({ model, ids }: { model: string; ids: readonly string[] }): ReactNode {
  const distinct = [...new Set(ids)]
  const shown = distinct.slice(0, MOST_NAMES)
  const titles = useTitles(model, shown)
  const others = distinct.length - shown.length
  return (
    <>
      {shown.map((id, index) => (
        <Fragment key={id}>
          {index > 0 && ', '}
          {titles[index]?.slice(0, MOST_IN_A_CELL) ?? (
            <span className="mono dimmed">{titles[index] === null ? id : '…'}</span>
          )}
        </Fragment>
      ))}
      {others > 0 && <Dimmed> and {formatNumber(others)} more</Dimmed>}
    </>
  )
}

export function UserName({ id }: { id: string }): ReactNode {
  return <Names model="core/user" ids={[id]} />
}
