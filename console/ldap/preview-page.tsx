import type { ReactNode } from 'react'
import { ReportView } from './report-view'
import { SyncButton } from './sync-buttons'
import { TrialPage } from './trial-page'
import type { Report } from './types'

export function PreviewPage(): ReactNode {
  return (
    <TrialPage<{ reports: [Report] }>
      title="Preview"
      description="What a sync would do now. Nothing is written."
      action="ldap/sync"
      input={{ dryRun: true }}
      buttons={(provider) => <SyncButton provider={provider} />}
    >
      {({ reports: [report] }) => <ReportView report={report} />}
    </TrialPage>
  )
}
