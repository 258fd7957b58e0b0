import { Button, Group, Stack, Switch } from '@mantine/core'
import { ChevronLeft, ChevronRight, type LucideIcon, Plus, SearchX } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import { useChange, useLiveRecords } from '../api/hooks'
import type { Model } from '../api/model'
import type { Row } from '../api/types'
import { searchFilter } from '../records/filters'
import { SearchBox } from '../records/toolbar'
import { ListTable } from '../ui/list-table'
import { Page } from '../ui/page'
import { IconButton } from '../ui/parts'
import { Empty, Live } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import { LastRun } from './runs'
import { mustStayOff, type Subject, TITLES } from './subjects'

/** Each row asks for its own last run. */
const PAGE_SIZE = 25

interface OverviewProps {
  subject: Subject
  icon: LucideIcon
  /** Between the name and the last run. */
  columns: Record<string, (record: Row) => ReactNode>
  /** Beneath the name. */
  remarkOn?(record: Row): ReactNode
  whenEmpty: string
}

/** The list of schedules, or of rules. */
export function Overview({
  subject,
  icon,
  columns,
  remarkOn,
  whenEmpty,
}: OverviewProps): ReactNode {
  const model = useWorkspace().registry.models.get(`automation/${subject}`) as Model
  const [parameters, change] = useUrlState()
  const search = parameters.get('search') ?? ''
  const page = Math.max(Number.parseInt(parameters.get('page') ?? '', 10) || 1, 1)
  const records = useLiveRecords(model.name, {
    where: searchFilter(model.namingFields, search),
    sort: ['name'],
    // The one more shows whether a page follows.
    limit: PAGE_SIZE + 1,
    offset: (page - 1) * PAGE_SIZE,
  })
  const hasMore = records.rows.length > PAGE_SIZE
  const turn = (by: number): void => change({ page: String(page + by) })

  const actions = (
    <>
      <SearchBox
        search={search}
        setSearch={(typed) => change({ search: typed, page: null }, { replace: true })}
      />
      {model.may('create') && (
        <Button component={Link} href={`/${subject}s/new`} leftSection={<Plus />}>
          New {subject}
        </Button>
      )}
    </>
  )
  const empty =
    search || page > 1 ? (
      <Empty icon={SearchX} title={`No ${subject} matches`} />
    ) : (
      <Empty icon={icon} title={`No ${subject}s yet`}>
        {whenEmpty}
      </Empty>
    )
  return (
    <Page title={TITLES[subject]} description={model.description} actions={actions}>
      <Live query={records}>
        {(rows) => (
          <ListTable
            label={TITLES[subject]}
            items={rows.slice(0, PAGE_SIZE)}
            keyOf={({ id }) => id}
            empty={empty}
            columns={{
              Name: (record) => (
                <Stack gap={4} align="start">
                  <Link href={`/${subject}s/${record.id}`}>{model.titleOf(record)}</Link>
                  {remarkOn?.(record)}
                </Stack>
              ),
              ...columns,
              'Last run': ({ id }) => <LastRun subject={subject} id={id} />,
              On: (record) => <OnSwitch subject={subject} model={model} record={record} />,
            }}
          />
        )}
      </Live>
      {(hasMore || page > 1) && (
        <Group gap="xs">
          <IconButton
            label="Previous page"
            icon={ChevronLeft}
            disabled={page === 1}
            onClick={() => turn(-1)}
          />
          Page {page}
          <IconButton
            label="Next page"
            icon={ChevronRight}
            disabled={!hasMore}
            onClick={() => turn(1)}
          />
        </Group>
      )}
    </Page>
  )
}

interface OnSwitchProps {
  subject: Subject
  model: Model
  record: Row
}

function OnSwitch({ subject, model, record }: OnSwitchProps): ReactNode {
  const { server, registry } = useWorkspace()
  const records = server.records(model.name)
  const toggle = useChange((enabled: boolean) => records.update(record.id, { enabled } as never))
  return (
    <Switch
      aria-label={`${model.titleOf(record)} is on`}
      checked={toggle.isPending ? toggle.variables : record.enabled === true}
      disabled={!model.may('update') || mustStayOff(subject, record, registry)}
      onChange={(event) => toggle.mutate(event.currentTarget.checked)}
    />
  )
}
