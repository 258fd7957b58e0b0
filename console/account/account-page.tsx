import { Button } from '@mantine/core'
import type { ReactNode } from 'react'
import { Keys, NewKeyButton } from '../access/keys'
import { SESSION_COLUMNS, type Session } from '../access/sessions'
import { useWorkspace } from '../api/context'
import { useAnswer, useChange } from '../api/hooks'
import type { Items } from '../api/types'
import type { Field } from '../forms/fields'
import { FormButton } from '../forms/form-button'
import { isImported } from '../ldap/imported'
import { ListTable } from '../ui/list-table'
import { Page, Section } from '../ui/page'
import { Loaded } from '../ui/states'
import { SecondFactor } from './second-factor'

const PASSWORD_FIELDS: Field[] = [
  { name: 'currentPassword', label: 'Current password', kind: 'secret', isRequired: true },
  {
    name: 'newPassword',
    label: 'New password',
    kind: 'secret',
    isRequired: true,
    description: 'At least 8 characters.',
  },
]

export function AccountPage(): ReactNode {
  const { server, registry } = useWorkspace()
  const { user, tenant, roles } = registry.identity
  const changePassword = (
    <FormButton
      label="Change password"
      fields={PASSWORD_FIELDS}
      onSubmit={(values) => server.post('/api/auth/password', values)}
      success="Your password is changed"
    />
  )
  return (
    <Page
      title="Your account"
      description={`${user.login}, with ${roles.length > 0 ? `the roles ${roles.join(', ')}` : 'no role'} in ${tenant.name}.`}
    >
      <div className="columns filled">
        <div className="card">
          {isImported(user) ? (
            <Section title="Password" description="Your directory keeps it, so change it there." />
          ) : (
            <Section
              title="Password"
              description="Changing it ends your other sessions."
              actions={changePassword}
            />
          )}
        </div>
        <div className="card">
          <SecondFactor />
        </div>
      </div>
      {registry.mayRun('core/listSessions') && (
        <Section title="Sessions">
          <OwnSessions />
        </Section>
      )}
      {registry.mayRun('core/listApiKeys') && (
        <Section title="API keys" actions={<NewKeyButton />}>
          <Keys list="core/listApiKeys" revoke="core/revokeApiKey" />
        </Section>
      )}
    </Page>
  )
}

function OwnSessions(): ReactNode {
  const { server } = useWorkspace()
  const end = useChange((id: string) => server.call('core/endSession', { id }))
  const endButton = ({ id, current }: Session): ReactNode =>
    !current && (
      <Button variant="default" onClick={() => end.mutate(id)}>
        End
      </Button>
    )
  return (
    <Loaded query={useAnswer<Items<Session>>('core/listSessions')}>
      {({ items }) => (
        <ListTable
          label="Your sessions"
          items={items.toReversed()}
          keyOf={({ id }) => id}
          columns={SESSION_COLUMNS}
          actions={endButton}
        />
      )}
    </Loaded>
  )
}
