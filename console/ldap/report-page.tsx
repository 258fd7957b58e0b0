import type { ReactNode } from 'react'
import { useParams } from 'wouter'
import { useAnswer } from '../api/hooks'
import { formatTime } from '../ui/format'
import { Page } from '../ui/page'
import { Notice } from '../ui/parts'
import { Loaded } from '../ui/states'
import { DIRECTORY, REPORTS } from './paths'
import { ReportView } from './report-view'
import { RunOutcome } from './runs'
import type { Report } from './types'

export function ReportPage(): ReactNode {
  const { id = '' } = useParams()
  const query = useAnswer<Report>('ldap/getReport', { id })
  const { data } = query
  return (
    <Page
      title={data ? formatTime(data.startedAt) : 'Report'}
      description={data && `A run of ${data.provider}.`}
      parents={[DIRECTORY, REPORTS]}
      actions={data && <RunOutcome run={data} />}
    >
      <Loaded query={query}>
        {(report) =>
          report.state === 'running' ? <StillRunning id={id} /> : <ReportView report={report} />
        }
      </Loaded>
    </Page>
  )
}

/** Only while this is shown is the report, which can be long, read again and again. */
function StillRunning({ id }: { id: string }): ReactNode {
  useAnswer('ldap/getReport', { id }, { everySeconds: 2 })
  return <Notice>This run is still going on. Its report appears here when it ends.</Notice>
}
