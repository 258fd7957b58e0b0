import { Button } from '@mantine/core'
import { MailPlus, ShieldQuestion } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import type { Row } from '../api/types'
import type { Field } from '../forms/fields'
import { ActionButton } from '../forms/form-button'
import {
  importedNotice,
  markingImported,
  rolesFromDirectory,
  withoutLinkToEntry,
} from '../ldap/imported'
import { RecordsPage } from '../records/records-page'
import { Code } from '../ui/parts'
import { MemberSessions } from './sessions'

const ROLES: Partial<Field> = { kind: 'refs', references: 'core/role' }

export function UsersPage(): ReactNode {
  const { registry } = useWorkspace()
  // Only an operator can add to a user's tenants. Others invite.
  const adjustForm = (fields: Field[]): Field[] =>
    withoutLinkToEntry(fields).filter(
      ({ name }) => name !== 'tenants' || registry.rights.isOperator,
    )
  const buttons = ({ id }: Row): ReactNode => (
    <>
      {registry.mayRun('core/explain') && (
        <Button
          component={Link}
          href={`/explain?user=${id}`}
          variant="default"
          leftSection={<ShieldQuestion />}
        >
          Explain their access
        </Button>
      )}
      <ActionButton
        action="core/resetTotp"
        label="Reset second factor"
        fixed={{ user: id }}
        success="The second factor is off"
      />
    </>
  )
  return (
    <RecordsPage
      model="core/user"
      title="Users"
      description="Who can sign in to this tenant."
      columns={['login', 'name', 'email', 'roles', 'disabled', 'createdAt']}
      sort="login"
      actions={<InviteButton />}
      adjustForm={adjustForm}
      cells={{ login: markingImported('login'), ldapRoles: rolesFromDirectory }}
      intro={importedNotice(
        'This user signs in with the password in their directory. A sync or a sign-in restores the values and roles that come from there.',
      )}
      buttons={buttons}
      tabs={
        registry.mayRun('core/listTenantSessions')
          ? { Sessions: ({ id }) => <MemberSessions user={id} /> }
          : {}
      }
    />
  )
}

function InviteButton({ look }: { look?: 'primary' }): ReactNode {
  const showLink = ({ token }: { token: string }): ReactNode => (
    <>
      This link works once, for 7 days. A server that sends mail has also mailed it.
      <Code label="the link" text={`${location.origin}/account#join=${token}`} />
    </>
  )
  return (
    <ActionButton
      action="core/invite"
      label="Invite"
      title="Invite someone"
      icon={MailPlus}
      look={look}
      intro="They get a new account, or join with one that they have in another tenant."
      adjust={{ roles: { ...ROLES, description: undefined } }}
      showResult={showLink}
    />
  )
}

export function GuestsPage(): ReactNode {
  return (
    <RecordsPage
      model="core/guest"
      title="Guests"
      columns={['user', 'roles', 'attributes', 'createdAt']}
      creation={<InviteButton look="primary" />}
      titleOf={() => 'Guest'}
      whenEmpty="Invite someone who has an account in another tenant, and they appear here once they accept."
    />
  )
}

export function InvitationsPage(): ReactNode {
  return (
    <RecordsPage
      model="core/invitation"
      title="Invitations"
      description="Those that nobody has accepted yet. Delete one to withdraw it."
      columns={['email', 'roles', 'expiresAt']}
      creation={<InviteButton look="primary" />}
      adjustForm={(fields) =>
        fields.filter(({ name }) => name === 'roles' || name === 'attributes')
      }
      whenEmpty="Invite someone by their address, and they choose their own password."
    />
  )
}
