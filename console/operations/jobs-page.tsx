import { Button } from '@mantine/core'
import { RotateCw } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import { useChange } from '../api/hooks'
import type { Row } from '../api/types'
import { RecordsPage } from '../records/records-page'
import { toned } from '../records/value'
import { reportSuccess } from '../ui/notify'
import { useUrlState } from '../ui/url-state'

const CELLS = { state: toned('state', { running: 'good', failed: 'bad' }) }

export function JobsPage(): ReactNode {
  return (
    <RecordsPage
      model="core/job"
      title="Jobs"
      description="Those that wait, run or have failed. Open one to retry it, or delete it to cancel it."
      columns={['name', 'state', 'attempts', 'runAt', 'error', 'createdBy']}
      cells={CELLS}
      creation={null}
      adjustForm={() => []}
      buttons={(job) => <RetryButton job={job} />}
      whenEmpty="Nothing is waiting and nothing has failed. A job that succeeds leaves this list."
    />
  )
}

function RetryButton({ job }: { job: Row }): ReactNode {
  const { server, registry } = useWorkspace()
  const [, change] = useUrlState()
  const retry = useChange(async () => {
    await server.records('core/job').update(job.id, { state: 'waiting' } as never)
    reportSuccess(`${job.name} runs now`)
    change({ record: null })
  })
  if (job.state === 'running' || !registry.rights.isAdministrator) return null
  return (
    <Button leftSection={<RotateCw />} loading={retry.isPending} onClick={() => retry.mutate()}>
      {job.state === 'failed' ? 'Retry' : 'Run now'}
    </Button>
  )
}
