// biome-ignore-all lint/a11y/useSemanticElements: a table cannot place a few rows among a million
// biome-ignore-all lint/a11y/useFocusableInteractive: the grid has the focus, and names its active row
import { ArrowDown, ArrowUp } from 'lucide-react'
import { type CSSProperties, memo, type ReactNode } from 'react'
import type { Row } from '../api/types'
import type { Field, Kind } from '../forms/fields'
import { Selection } from './selection'
import { ROW_HEIGHT } from './use-viewport'
import { type Cells, FieldOf } from './value'

const NUMBERS: Kind[] = ['integer', 'serial', 'number', 'decimal']
const UNSORTED: Kind[] = ['json', 'point', 'refs', 'file']

const CHECKBOX_WIDTH = 44
const USUAL_WIDTH = 165
const WIDE = 230
const WIDTHS: Partial<Record<Kind, number>> = {
  integer: 90,
  serial: 90,
  number: 100,
  decimal: 120,
  boolean: 90,
  choice: 120,
  date: 115,
  datetime: 185,
  point: 160,
  json: 200,
  file: 220,
}

/** The widths do not depend on the values, or they would change while scrolling. */
export function templateOf(columns: Field[], hasCheckboxes: boolean): CSSProperties {
  const widths = columns.map(({ name, kind, label }, index) => {
    // Text in the first column is as a rule what a record is known by.
    if (name === 'id' || (index === 0 && kind === 'text')) return WIDE
    const forLabel = Math.min(label.length * 7 + 48, 260)
    return Math.max(WIDTHS[kind] ?? USUAL_WIDTH, forLabel)
  })
  const checkboxes = hasCheckboxes ? CHECKBOX_WIDTH : 0
  const tracks = widths.map((width) => `minmax(${width}px, ${width}fr)`)
  return {
    '--grid-columns': [...(hasCheckboxes ? [`${checkboxes}px`] : []), ...tracks].join(' '),
    '--grid-width': `${widths.reduce((sum, width) => sum + width, checkboxes)}px`,
    '--row-height': `${ROW_HEIGHT}px`,
  } as CSSProperties
}

interface GridHeaderProps {
  columns: Field[]
  sort: string
  onSort(field: Field): void
  selection?: Selection
  onSelect(selection: Selection): void
}

export function GridHeader({
  columns,
  sort,
  onSort,
  selection,
  onSelect,
}: GridHeaderProps): ReactNode {
  const directionOf = ({ name }: Field): 'ascending' | 'descending' | undefined => {
    if (sort === name) return 'ascending'
    return sort === `-${name}` ? 'descending' : undefined
  }
  return (
    <div className="grid-row grid-header" role="row" aria-rowindex={1}>
      {selection && (
        <div className="grid-check" role="columnheader">
          <input
            ref={(input) => {
              if (input) input.indeterminate = selection.ids.size > 0
            }}
            type="checkbox"
            aria-label="Select all"
            checked={selection.isAll}
            onChange={() => onSelect(selection.isAll ? Selection.NONE : Selection.ALL)}
          />
        </div>
      )}
      {columns.map((field) => {
        const direction = directionOf(field)
        return (
          <div
            key={field.name}
            role="columnheader"
            aria-sort={direction}
            data-number={NUMBERS.includes(field.kind) || undefined}
          >
            {UNSORTED.includes(field.kind) ? (
              field.label
            ) : (
              <button type="button" onClick={() => onSort(field)}>
                <span className="clipped">{field.label}</span>
                {direction && (direction === 'ascending' ? <ArrowUp /> : <ArrowDown />)}
              </button>
            )}
          </div>
        )
      })}
    </div>
  )
}

interface GridRowProps {
  id: string
  index: number
  /** `undefined` until it has come. */
  record: Row | undefined
  columns: Field[]
  cells?: Cells
  isBusy: boolean
  isActive: boolean
  /** `undefined` in a grid without checkboxes. */
  isSelected: boolean | undefined
}

export const GridRow = memo(function GridRow(props: GridRowProps): ReactNode {
  const { id, index, record, columns, cells, isBusy, isActive, isSelected } = props
  return (
    <div
      id={id}
      className="grid-row"
      role="row"
      aria-rowindex={index + 2}
      aria-busy={isBusy}
      aria-selected={isSelected}
      data-index={index}
      data-active={isActive || undefined}
    >
      {isSelected !== undefined && (
        <div className="grid-check" role="gridcell">
          <input type="checkbox" aria-label="Select" tabIndex={-1} checked={isSelected} readOnly />
        </div>
      )}
      {columns.map((field) => (
        <div
          key={field.name}
          role="gridcell"
          data-number={NUMBERS.includes(field.kind) || undefined}
          data-waiting={!record || undefined}
        >
          {record && <FieldOf record={record} field={field} cells={cells} isBrief />}
        </div>
      ))}
    </div>
  )
})
