import { Button } from '@mantine/core'
import { KeyRound } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import { ConfirmButton } from '../ui/confirm-button'
import { Fact, FactList } from '../ui/fact-list'
import { formatInterval, humanize, plural } from '../ui/format'
import { describeFailure, reportSuccess } from '../ui/notify'
import { Page, Section } from '../ui/page'
import { Dimmed, Notice, When } from '../ui/parts'
import { providerPath, reportPath } from './paths'
import { WithProviders } from './providers'
import { RunOutcome, useRuns } from './runs'
import { SyncButton } from './sync-buttons'
import type { Provider, Run, Timing } from './types'
import './ldap.css'

export function DirectoryPage(): ReactNode {
  return (
    <Page
      title="Directory"
      description="Users and groups from LDAP or Active Directory, as set under ldap: in outstation.yaml."
    >
      <WithProviders>
        {(providers) => providers.map((one) => <ProviderCard key={one.key} provider={one} />)}
      </WithProviders>
    </Page>
  )
}

function ProviderCard({ provider }: { provider: Provider }): ReactNode {
  const { key, name, urls, base, bindDn, usesGroups, syncs } = provider
  const runs = useRuns(key)
  const latest = runs.data?.items[0]
  const schedule = Object.entries(syncs).map(
    ([part, timing]) => `${humanize(part)}: ${describeTiming(timing)}`,
  )
  const buttons = (
    <>
      <Button component={Link} href={providerPath('test', key)} variant="default">
        Test the connection
      </Button>
      <Button component={Link} href={providerPath('preview', key)} variant="default">
        Preview a sync
      </Button>
      <SyncButton provider={key} />
    </>
  )
  return (
    <div className="card">
      <Section title={name} actions={buttons}>
        {latest && latest.pendingCount > 0 && (
          <Notice tone="warning">
            The removal of {plural(latest.pendingCount, 'record')} waits for confirmation.{' '}
            <Link href={reportPath(latest.id)}>Review it</Link>
          </Notice>
        )}
        <FactList>
          <Fact label="Latest run">
            {runs.error && !runs.data && describeFailure(runs.error)}
            {runs.data && <LatestRun run={latest} />}
          </Fact>
          <Fact label="Servers">
            <span className="mono">{urls.join('\n')}</span>
          </Fact>
          <Fact label="Base">
            <span className="mono">{base}</span>
          </Fact>
          <Fact label="Reads as">
            {bindDn ? <span className="mono">{bindDn}</span> : 'Anonymous'}
          </Fact>
          <Fact label="Groups">{usesGroups ? 'Become roles' : 'Not used'}</Fact>
          <Fact label="Schedule">
            {schedule.join('\n') || 'None. Users are imported when they sign in.'}
          </Fact>
          <Fact label="After a migration">
            <ResetKeysButton provider={provider} />
          </Fact>
        </FactList>
      </Section>
    </div>
  )
}

function LatestRun({ run }: { run: Run | undefined }): ReactNode {
  if (!run) return <Dimmed>None yet</Dimmed>
  return (
    <>
      <Link href={reportPath(run.id)}>
        <When time={run.startedAt} />
      </Link>{' '}
      <RunOutcome run={run} />
    </>
  )
}

function describeTiming({ cron, everySeconds, onStart }: Timing): string {
  const times = [
    onStart && 'at each start',
    everySeconds && `every ${formatInterval(everySeconds)}`,
    cron && `by the cron rule ${cron}`,
  ]
  return times.filter(Boolean).join(', and ') || 'on request'
}

function ResetKeysButton({ provider: { key, name } }: { provider: Provider }): ReactNode {
  const { server } = useWorkspace()
  async function reset(): Promise<void> {
    const counts = await server.call<Record<string, number>>('ldap/resetKeys', { provider: key })
    const total = Object.values(counts).reduce((sum, count) => sum + count, 0)
    reportSuccess(`Reset ${plural(total, 'key')}. Preview a sync to see how they would be matched.`)
  }
  return (
    <ConfirmButton
      label="Reset keys"
      title={`Reset the keys of ${name}?`}
      icon={KeyRound}
      onConfirm={reset}
    >
      <p>
        Each user, group and class is tied to its entry by a key that outlasts renames. Moving to
        another directory gives every entry a new key, so none of them is recognised.
      </p>
      <p>
        This forgets the stored keys, in every tenant. The next sync or sign-in then gives each
        record to the first entry that has its name.{' '}
        <strong>
          If a login now belongs to someone else, they get that account, with its records and roles.
        </strong>{' '}
        This cannot be undone.
      </p>
    </ConfirmButton>
  )
}
