import { NativeSelect } from '@mantine/core'
import type { ReactNode } from 'react'
import type { Model } from '../api/model'
import { humanize, plural } from '../ui/format'
import { ListTable } from '../ui/list-table'
import { Dimmed, Notice } from '../ui/parts'
import type { Preview, PreviewColumn } from './requests'

/** By column, the field that the user has chosen, or `null` to leave it out. */
export type Mapping = ReadonlyMap<string, string | null>

/** Those that the server would refuse are shown as left out, so it is told to leave them out. */
export function columnsOption({ columns }: Preview, mapping: Mapping): string {
  const unplaced = columns.filter((column) => isUnplaced(column, columns))
  const leftOut = unplaced.map(({ name }) => [name, null])
  return JSON.stringify(Object.fromEntries([...leftOut, ...mapping]))
}

/** A choice goes by name, so it cannot leave out just one of two columns that are called the same. */
function isUnplaced({ name, problem }: PreviewColumn, columns: PreviewColumn[]): boolean {
  const hasTwin = columns.some((other) => other.name === name && other.field)
  return (problem !== null || name === '') && !hasTwin
}

interface ColumnTableProps {
  model: Model
  preview: Preview
  mapping: Mapping
  onChange(mapping: Mapping): void
}

export function ColumnTable({ model, preview, mapping, onChange }: ColumnTableProps): ReactNode {
  const { columns, fields } = preview
  const labelOf = (path: string): string => {
    const [name = '', part] = path.split('.')
    const field = model.field(name)
    const label = field?.label ?? humanize(name)
    if (!part) return label
    return field?.kind === 'point'
      ? `${label}: ${part}`
      : `${label}, by its ${humanize(part).toLowerCase()}`
  }

  function fieldInput({ name, field }: PreviewColumn): ReactNode {
    const chosen = mapping.has(name) ? mapping.get(name) : field
    const paths = [...new Set([...fields, ...(field ? [field] : [])])]
    return (
      <NativeSelect
        size="xs"
        aria-label={`Field for ${name || 'the column without a name'}`}
        data={[
          { value: '', label: 'Leave out' },
          ...paths.map((value) => ({ value, label: labelOf(value) })),
        ]}
        value={chosen ?? ''}
        onChange={({ currentTarget }) =>
          onChange(new Map(mapping).set(name, currentTarget.value || null))
        }
      />
    )
  }

  const undecided = columns.filter(
    (column) =>
      column.samples.length > 0 && !mapping.has(column.name) && isUnplaced(column, columns),
  )
  return (
    <>
      <div className="import-columns">
        <ListTable
          label="Columns of the file"
          items={columns}
          keyOf={(_column, index) => String(index)}
          columns={{
            Column: ({ name }) => name || <Dimmed>No name</Dimmed>,
            'First values': ({ samples }) =>
              samples.length > 0 ? (
                <div className="clipped dimmed">{samples.join(' · ')}</div>
              ) : null,
            Field: fieldInput,
          }}
        />
      </div>
      {undecided.length > 0 && (
        <Notice tone="warning">
          No field was found for {plural(undecided.length, 'column')}, which will be left out unless
          you choose one: {undecided.map(({ name }) => `“${name}”`).join(', ')}.
        </Notice>
      )}
    </>
  )
}
