import { Stack } from '@mantine/core'
import { MonitorSmartphone } from 'lucide-react'
import type { ReactNode } from 'react'
import { useAnswer } from '../api/hooks'
import type { Items } from '../api/types'
import { ActionButton } from '../forms/form-button'
import { UserName } from '../records/value'
import { formatUserAgent } from '../ui/format'
import { ListTable } from '../ui/list-table'
import { Page } from '../ui/page'
import { Tag, When } from '../ui/parts'
import { Empty, Loaded } from '../ui/states'

export interface Session {
  id: string
  user: string
  createdAt: string
  refreshedAt: string | null
  address: string | null
  userAgent: string | null
  current: boolean
}

export const SESSION_COLUMNS: Record<string, (session: Session) => ReactNode> = {
  Device: ({ userAgent, current }) => (
    <>
      {formatUserAgent(userAgent)} {current && <Tag tone="good">this one</Tag>}
    </>
  ),
  Address: ({ address }) => address,
  'Signed in': ({ createdAt }) => <When time={createdAt} />,
  Refreshed: ({ refreshedAt }) => refreshedAt && <When time={refreshedAt} />,
}

export function SessionsPage(): ReactNode {
  const sessions = useAnswer<Items<Session>>('core/listTenantSessions', {}, { everySeconds: 15 })
  return (
    <Page
      title="Sessions"
      description="The latest 200 sign-ins to this tenant that still hold. Open a user to see theirs."
    >
      <Loaded query={sessions}>
        {({ items }) => (
          <ListTable
            label="Sessions"
            items={items}
            keyOf={({ id }) => id}
            columns={{ User: ({ user }) => <UserName id={user} />, ...SESSION_COLUMNS }}
            actions={({ user }) => <SignOutButton user={user} />}
          />
        )}
      </Loaded>
    </Page>
  )
}

export function MemberSessions({ user }: { user: string }): ReactNode {
  const sessions = useAnswer<Items<Session>>('core/listTenantSessions', { user })
  return (
    <Loaded query={sessions}>
      {({ items }) => (
        <Stack gap="xs" align="stretch">
          <ListTable
            label="Their sessions"
            items={items}
            keyOf={({ id }) => id}
            columns={SESSION_COLUMNS}
            empty={<Empty icon={MonitorSmartphone} title="They are not signed in anywhere" />}
          />
          <div>{items.length > 0 && <SignOutButton user={user} />}</div>
        </Stack>
      )}
    </Loaded>
  )
}

function SignOutButton({ user }: { user: string }): ReactNode {
  const intro = (
    <>
      Ends every session of <UserName id={user} /> in this tenant. Their devices keep unsent writes
      until they sign in again.
    </>
  )
  return (
    <ActionButton
      action="core/endUserSessions"
      label="Sign out everywhere"
      look="danger"
      intro={intro}
      fixed={{ user }}
      success="Their sessions have ended"
    />
  )
}
