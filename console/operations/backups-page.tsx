import { Button } from '@mantine/core'
import { Archive, Trash2 } from 'lucide-react'
import { type ReactNode, useEffect } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import { useAnswer, useChange, useLiveRecords } from '../api/hooks'
import { shellQuoted } from '../records/snippets'
import { ConfirmButton } from '../ui/confirm-button'
import { formatBytes, formatTime } from '../ui/format'
import { ListTable } from '../ui/list-table'
import { Page, Section } from '../ui/page'
import { Code, Notice } from '../ui/parts'
import { Empty, Loaded } from '../ui/states'

interface Listing {
  folder: string
  items: { name: string; bytes: number; createdAt: string }[]
}

export function BackupsPage(): ReactNode {
  const { server } = useWorkspace()
  const listing = useAnswer<Listing>('core/listBackups', {}, { everySeconds: 5 })
  const [job] = useLiveRecords('core/job', {
    where: { name: 'core/writeBackup' },
    sort: ['-id'],
    limit: 1,
  }).rows
  const start = useChange(() => server.call('core/createBackup'))
  const isRunning = job !== undefined && job.state !== 'failed'

  const { refetch } = listing
  useEffect(() => (isRunning ? () => void refetch() : undefined), [isRunning, refetch])

  const button = (
    <Button
      leftSection={<Archive />}
      loading={start.isPending}
      disabled={isRunning}
      onClick={() => start.mutate()}
    >
      Back up now
    </Button>
  )
  return (
    <Page
      title="Backups"
      description="Every tenant's data at one moment, taken while the server goes on."
      actions={button}
    >
      {isRunning && (
        <Notice>
          A backup is{' '}
          {job.state === 'running' ? 'being written' : 'waiting for a node that runs jobs'}. You can
          leave this page.
        </Notice>
      )}
      {job?.state === 'failed' && (
        <Notice tone="bad">
          A backup failed at {formatTime(job.updatedAt)}: {String(job.error)}{' '}
          <Link href={`/jobs?record=${job.id}`}>Retry or dismiss it</Link>
        </Notice>
      )}
      <Loaded query={listing}>{(data) => <Archives {...data} />}</Loaded>
    </Page>
  )
}

function Archives({ folder, items }: Listing): ReactNode {
  const { server } = useWorkspace()
  const empty = (
    <Empty icon={Archive} title="No backups yet">
      Make the first one now. They are written to {folder} on the server.
    </Empty>
  )
  return (
    <>
      <ListTable
        label="Backups"
        items={items}
        keyOf={({ name }) => name}
        empty={empty}
        columns={{
          Made: ({ createdAt }) => <time>{formatTime(createdAt)}</time>,
          File: ({ name }) => <span className="mono">{name}</span>,
          Size: ({ bytes }) => formatBytes(bytes),
        }}
        actions={({ name }) => (
          <ConfirmButton
            label={`Delete ${name}`}
            title="Delete this backup?"
            verb="Delete"
            icon={Trash2}
            look="icon"
            onConfirm={() => server.call('core/deleteBackup', { name })}
          >
            {name} is removed from the server. This cannot be undone.
          </ConfirmButton>
        )}
      />
      {items[0] && (
        <Section
          title="Restoring"
          description="An archive holds the server's secret key, so it cannot be downloaded here. Copy it off the machine, encrypted. To restore the latest, stop every server and run this in the project's folder:"
        >
          <Code
            label="the command"
            text={`npx outstation restore --from ${shellQuoted(`${folder}/${items[0].name}`)}`}
          />
        </Section>
      )}
    </>
  )
}
