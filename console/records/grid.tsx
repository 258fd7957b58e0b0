// biome-ignore-all lint/a11y/useSemanticElements: a table cannot place a few rows among a million
// biome-ignore-all lint/a11y/useFocusableInteractive: the grid has the focus, and names its active row
import { type ReactNode, useEffect, useId, useRef, useState } from 'react'
import type { Row } from '../api/types'
import type { Field } from '../forms/fields'
import { GridHeader, GridRow, templateOf } from './grid-rows'
import type { Selection } from './selection'
import type { Rows } from './use-rows'
import { useViewport } from './use-viewport'
import type { Cells } from './value'
import './grid.css'

interface GridProps {
  label: string
  rows: Rows
  /** When it changes, the grid goes back to the top. */
  orderKey: string
  columns: Field[]
  cells?: Cells
  sort: string
  onSort(field: Field): void
  /** Without it there are no checkboxes. */
  selection?: Selection
  onSelect(selection: Selection): void
  onOpen(record: Row): void
}

/** Draws only the rows in view. It is one stop for the Tab key, and the arrows move within it. */
export function Grid(props: GridProps): ReactNode {
  const { label, rows, orderKey, columns, cells, selection, onSelect, onOpen } = props
  const element = useRef<HTMLDivElement>(null)
  const id = useId()
  const { span, height, top, rowsPerPage, reveal } = useViewport(element, rows.length)
  const [wanted, setActive] = useState(0)
  const active = Math.max(0, Math.min(wanted, rows.length - 1))
  const drawn = range(span.first, Math.min(span.end, rows.length))

  useEffect(() => rows.focusOn(span, active))
  useEffect(() => {
    setActive(0)
    element.current?.scrollTo({ top: 0 })
  }, [orderKey])

  /** With `isRun`, also the rows between it and the active one, as far as they have come. */
  function toggle(index: number, isRun = false): void {
    const record = rows.at(index)
    if (!selection || !record) return
    const run = isRun ? range(Math.min(index, active), Math.max(index, active) + 1) : [index]
    const ids = run.flatMap((one) => rows.at(one)?.id ?? [])
    onSelect(selection.with(ids, !selection.has(record.id)))
  }

  function open(index: number): void {
    const record = rows.at(index)
    if (record) onOpen(record)
  }

  function moveTo(index: number): void {
    const within = Math.max(0, Math.min(index, rows.length - 1))
    setActive(within)
    reveal(within)
  }

  const KEYS: Record<string, () => void> = {
    ArrowUp: () => moveTo(active - 1),
    ArrowDown: () => moveTo(active + 1),
    PageUp: () => moveTo(active - rowsPerPage),
    PageDown: () => moveTo(active + rowsPerPage),
    Home: () => moveTo(0),
    End: () => moveTo(rows.length - 1),
    Enter: () => open(active),
    ' ': () => toggle(active),
  }

  function onKeyDown(event: React.KeyboardEvent): void {
    const command = KEYS[event.key]
    if (!command || event.target !== event.currentTarget) return
    event.preventDefault()
    command()
  }

  /** One handler for all rows, so that a row is drawn again only when its record changes. */
  function onClick({ target, shiftKey }: React.MouseEvent): void {
    const row = (target as Element).closest<HTMLElement>('[data-index]')
    if (!row) return
    const index = Number(row.dataset.index)
    element.current?.focus()
    setActive(index)
    if ((target as Element).closest('.grid-check')) toggle(index, shiftKey)
    // Someone who has marked a cell's text wants to copy it.
    else if (getSelection()?.isCollapsed !== false) open(index)
  }

  return (
    <div
      ref={element}
      className="grid"
      role="grid"
      tabIndex={0}
      aria-label={label}
      aria-rowcount={rows.total === undefined ? -1 : rows.total + 1}
      aria-multiselectable={selection !== undefined}
      aria-activedescendant={drawn.includes(active) ? `${id}${active}` : undefined}
      style={templateOf(columns, selection !== undefined)}
      onKeyDown={onKeyDown}
      onClick={onClick}
    >
      <GridHeader {...props} />
      <div className="grid-body" role="rowgroup" style={{ height }}>
        <div style={{ transform: `translateY(${top}px)` }}>
          {drawn.map((index) => {
            const record = rows.at(index)
            return (
              <GridRow
                key={index}
                id={`${id}${index}`}
                index={index}
                record={record}
                columns={columns}
                cells={cells}
                isBusy={rows.isLoading || !record}
                isActive={index === active}
                isSelected={selection && (record ? selection.has(record.id) : selection.isAll)}
              />
            )
          })}
        </div>
      </div>
    </div>
  )
}

function range(first: number, end: number): number[] {
  return Array.from({ length: Math.max(0, end - first) }, (_, index) => first + index)
}
