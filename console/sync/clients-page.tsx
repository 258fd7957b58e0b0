import { Group, Switch } from '@mantine/core'
import { Activity } from 'lucide-react'
import type { ReactNode } from 'react'
import { useAnswer } from '../api/hooks'
import { FieldInput } from '../forms/field-input'
import type { Field } from '../forms/fields'
import { UserName } from '../records/value'
import { formatDuration, formatNumber, formatUserAgent, plural } from '../ui/format'
import { ListTable } from '../ui/list-table'
import { Page } from '../ui/page'
import { Dimmed, Tag, When } from '../ui/parts'
import { Empty, Loaded } from '../ui/states'
import { useUrlState } from '../ui/url-state'

const USER: Field = { name: 'user', label: 'User', kind: 'ref', references: 'core/user' }
const TONES = { live: 'good', polling: 'warning', away: 'plain' } as const

interface Client {
  id: string
  user: string | null
  state: keyof typeof TONES
  seenAt: string
  lagSeconds: number | null
  models: number
  address: string | null
  userAgent: string | null
  apiKey: string | null
  lastRejection: { at: string; operation: string; code: string; detail: string } | null
}

const COLUMNS: Record<string, (client: Client) => ReactNode> = {
  User: ({ user }) => user && <UserName id={user} />,
  Device: (client) => (
    <>
      <div className="clipped">{deviceOf(client)}</div>
      <Dimmed>{client.address}</Dimmed>
    </>
  ),
  State: ({ state }) => <Tag tone={TONES[state]}>{state}</Tag>,
  Lag: ({ lagSeconds }) => {
    if (lagSeconds === null) return 'in its first sync'
    return lagSeconds === 0 ? 'none' : `up to ${formatDuration(lagSeconds)}`
  },
  Keeps: ({ models }) => (models === 0 ? <Dimmed>nothing</Dimmed> : plural(models, 'model')),
  Seen: ({ seenAt }) => <When time={seenAt} />,
  'Last rejection': ({ lastRejection: last }) =>
    last ? (
      <>
        <div>
          <Tag tone="bad">{last.code}</Tag> {last.detail}
        </div>
        <Dimmed>
          {last.operation}, <When time={last.at} />
        </Dimmed>
      </>
    ) : (
      <Dimmed>–</Dimmed>
    ),
}

function deviceOf({ apiKey, userAgent, address }: Client): string {
  if (apiKey) return `Key: ${apiKey}`
  // Every session has an address, for as long as it lasts.
  return address === null ? 'Signed out' : formatUserAgent(userAgent)
}

export function ClientsPage(): ReactNode {
  const [parameters, change] = useUrlState()
  const [user, rejected] = [parameters.get('user'), parameters.has('rejected')]
  const clients = useAnswer<{ items: Client[]; total: number; connected: number }>(
    'core/listClients',
    { rejected, ...(user && { user }) },
    { everySeconds: 2 },
  )
  const empty = (
    <Empty icon={Activity} title="No client matches">
      A device appears here as soon as it syncs.
    </Empty>
  )
  return (
    <Page
      title="Clients"
      description="The devices that have synced with this node since it started. This console is one of them."
    >
      <Group mb={-12}>
        <Dimmed>User</Dimmed>
        <FieldInput
          isBare
          field={USER}
          entry={user ?? ''}
          onChange={(id) => change({ user: id as string })}
        />
        <Switch
          label="Only with a rejection"
          checked={rejected}
          onChange={() => change({ rejected: rejected ? null : 'true' })}
        />
      </Group>
      <Loaded query={clients}>
        {({ items, total, connected }) => (
          <div>
            <ListTable
              label="Clients"
              items={items}
              keyOf={(client) => `${client.user} ${client.id}`}
              columns={COLUMNS}
              empty={empty}
            />
            <p className="dimmed">
              {formatNumber(connected)} of {plural(total, 'client')} connected.
              {total > items.length && ` These are the ${items.length} that were seen last.`}
            </p>
          </div>
        )}
      </Loaded>
    </Page>
  )
}
