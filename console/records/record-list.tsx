import { Button } from '@mantine/core'
import { Inbox, SearchX } from 'lucide-react'
import { type ReactNode, useState } from 'react'
import type { Model } from '../api/model'
import type { Row } from '../api/types'
import { formatNumber, plural } from '../ui/format'
import { Empty, Failure, Loading } from '../ui/states'
import { BulkDeleteButton } from './bulk-delete'
import { isEmpty } from './filters'
import { Grid } from './grid'
import { Selection } from './selection'
import { useRows } from './use-rows'
import type { View } from './use-view'
import type { Cells } from './value'

interface RecordListProps {
  model: Model
  view: View
  cells?: Cells
  canDelete: boolean
  /** What to do about a model that has no records. */
  whenEmpty: ReactNode
  onOpen(record: Row): void
}

/** The grid, what it says when it has no rows, and the line beneath it. */
export function RecordList(props: RecordListProps): ReactNode {
  const { model, view, cells, canDelete, whenEmpty, onOpen } = props
  const { where, sort } = view
  const rows = useRows({ model: model.name, where, sort })

  // "All" means something else under another filter, so a selection lasts only as long as its own.
  const whereKey = JSON.stringify(where)
  const [picked, setPicked] = useState({ whereKey, selection: Selection.NONE })
  const select = (selection: Selection): void => setPicked({ whereKey, selection })
  if (picked.whereKey !== whereKey) select(Selection.NONE)
  const { selection } = picked
  const selected = selection.sizeAmong(rows.total)

  function withoutRows(): ReactNode {
    if (rows.error) return <Failure error={rows.error} />
    if (rows.isLoading) return <Loading />
    if (isEmpty(where)) {
      return (
        <Empty icon={Inbox} title="No records yet">
          {whenEmpty}
        </Empty>
      )
    }
    return <Empty icon={SearchX} title="No record matches" action={<ShowAll view={view} />} />
  }

  return (
    <>
      <div className="records">
        <Grid
          label={`${model.label} records`}
          rows={rows}
          orderKey={`${sort} ${whereKey}`}
          columns={view.columns}
          cells={cells}
          sort={sort}
          onSort={view.cycleSort}
          selection={canDelete ? selection : undefined}
          onSelect={select}
          onOpen={onOpen}
        />
        {rows.length === 0 && <div className="records-none">{withoutRows()}</div>}
      </div>
      <footer className="records-footer">
        <span className="records-count dimmed">
          {rows.total !== undefined && plural(rows.total, 'record')}
        </span>
        {(selection.isAll || selection.ids.size > 0) && (
          <>
            <strong role="status">
              {selected === undefined ? 'Counting…' : `${formatNumber(selected)} selected`}
            </strong>
            <BulkDeleteButton
              model={model.name}
              where={where}
              selection={selection}
              count={selected}
              onDone={() => select(Selection.NONE)}
            />
          </>
        )}
      </footer>
    </>
  )
}

export function ShowAll({ view }: { view: View }): ReactNode {
  return (
    <Button variant="default" onClick={view.showAll}>
      Show all records
    </Button>
  )
}
