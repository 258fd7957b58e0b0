import { Stack } from '@mantine/core'
import { ScrollText } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { formatDuration, formatNumber, formatTime } from '../ui/format'
import { ListTable } from '../ui/list-table'
import { Page } from '../ui/page'
import { Empty, Loaded } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import { reportPath } from './paths'
import { ProviderSelect, WithProviders } from './providers'
import { RunOutcome, useRuns } from './runs'
import type { Run } from './types'

export function ReportsPage(): ReactNode {
  const [parameters] = useUrlState()
  const provider = parameters.get('provider')
  const runs = useRuns(provider)
  return (
    <Page
      title="Reports"
      description="The latest runs, by schedule or by hand. Previews are not kept."
    >
      <WithProviders>
        {(providers) => (
          <Stack gap="sm">
            <ProviderSelect providers={providers} value={provider} placeholder="All providers" />
            <Loaded query={runs}>{({ items }) => <RunTable runs={items} />}</Loaded>
          </Stack>
        )}
      </WithProviders>
    </Page>
  )
}

function RunTable({ runs }: { runs: Run[] }): ReactNode {
  const empty = (
    <Empty icon={ScrollText} title="No runs yet">
      Each sync leaves its report here.
    </Empty>
  )
  return (
    <ListTable
      label="Runs"
      items={runs}
      keyOf={({ id }) => id}
      empty={empty}
      columns={{
        Started: ({ id, startedAt }) => (
          <Link href={reportPath(id)}>
            <time dateTime={startedAt}>{formatTime(startedAt)}</time>
          </Link>
        ),
        Provider: ({ provider }) => provider,
        Outcome: (run) => <RunOutcome run={run} />,
        Changes: ({ changeCount }) => formatNumber(changeCount),
        Took: durationOf,
      }}
    />
  )
}

function durationOf({ startedAt, endedAt }: Run): string | null {
  if (!endedAt) return null
  const seconds = (Date.parse(endedAt) - Date.parse(startedAt)) / 1000
  return seconds < 1 ? 'Under a second' : formatDuration(seconds)
}
