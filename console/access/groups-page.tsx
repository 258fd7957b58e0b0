import { Stack } from '@mantine/core'
import { FolderOpen, X } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import { useChange, useLiveRecords } from '../api/hooks'
import type { Row } from '../api/types'
import { RecordsPage } from '../records/records-page'
import { filteredBy } from '../records/use-view'
import { Names } from '../records/value'
import { ListTable } from '../ui/list-table'
import { Dimmed, IconButton } from '../ui/parts'
import { Empty, Live } from '../ui/states'

const ITEMS_LISTED = 200

export function GroupsPage(): ReactNode {
  return (
    <RecordsPage
      model="core/group"
      title="Groups"
      tabs={{ Records: ({ id }) => <GroupItems group={id} /> }}
      whenEmpty="Make a group, put records into it from their Sharing tab, and grant it as one."
    />
  )
}

function GroupItems({ group }: { group: string }): ReactNode {
  const { server } = useWorkspace()
  const items = useLiveRecords('core/groupItem', {
    where: { group },
    sort: ['-id'],
    limit: ITEMS_LISTED,
  })
  const remove = useChange((id: string) => server.records('core/groupItem').delete(id))
  const link = ({ model, record }: Row): ReactNode => (
    <Link href={`/data/${model}?record=${record}`}>
      <Names model={String(model)} ids={[String(record)]} />
    </Link>
  )
  return (
    <Live query={items}>
      {(rows) => (
        <Stack gap="xs">
          <ListTable
            label="Records in the group"
            items={rows}
            keyOf={({ id }) => id}
            columns={{ Record: link, Model: ({ model }) => String(model) }}
            actions={({ id }) => (
              <IconButton
                label="Take out of the group"
                icon={X}
                onClick={() => remove.mutate(id)}
              />
            )}
            empty={
              <Empty icon={FolderOpen} title="This group is empty">
                Open a record, and add it to the group in its Sharing tab.
              </Empty>
            }
          />
          {items.hasMore && (
            <Dimmed>
              These are the latest {ITEMS_LISTED}.{' '}
              <Link href={`/data/core/groupItem${filteredBy({ group })}`}>Show all</Link>
            </Dimmed>
          )}
        </Stack>
      )}
    </Live>
  )
}
