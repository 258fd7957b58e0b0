import { Button } from '@mantine/core'
import { RefreshCw } from 'lucide-react'
import type { ReactNode } from 'react'
import { useLocation } from 'wouter'
import { useWorkspace } from '../api/context'
import { useAnswer, useChange } from '../api/hooks'
import type { Items } from '../api/types'
import { FormButton } from '../forms/form-button'
import { plural } from '../ui/format'
import { reportPath } from './paths'
import type { Provider, Report } from './types'

/** The answer to a sync that is not a dry run. */
interface Synced {
  reports: [Report & { id: string }]
}

function useOpenReport(): (synced: Synced) => void {
  const [, navigate] = useLocation()
  return ({ reports: [report] }) => navigate(reportPath(report.id))
}

/** Leads to the report, unless the user has left the page meanwhile. */
export function SyncButton({ provider }: { provider: string }): ReactNode {
  const { server } = useWorkspace()
  const openReport = useOpenReport()
  const sync = useChange(() => server.call<Synced>('ldap/sync', { provider }))
  return (
    <Button
      leftSection={<RefreshCw />}
      loading={sync.isPending}
      onClick={() => sync.mutate(undefined, { onSuccess: openReport })}
    >
      Sync now
    </Button>
  )
}

export function ConfirmRemovalButton({
  report,
  confirm,
}: {
  report: Report
  confirm: string
}): ReactNode {
  const { server } = useWorkspace()
  const openReport = useOpenReport()
  // A report has the provider's name, which may be the key of another.
  const provider = useAnswer<Items<Provider>>('ldap/listProviders').data?.items.find(
    ({ name }) => name === report.provider,
  )
  if (!provider) return null
  return (
    <FormButton
      label="Confirm the removal"
      title={`Remove ${plural(report.pendingCount, 'record')}?`}
      submitLabel="Sync and remove"
      look="danger"
      fields={[]}
      intro="This syncs again, and removes them only if the very same records are still missing. None is deleted: users are disabled or give up their login to a new entry, and groups and classes lose their members."
      onSubmit={() => server.call<Synced>('ldap/sync', { provider: provider.key, confirm })}
      onDone={openReport}
    />
  )
}
