import { KeyRound, Plus } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import { useAnswer } from '../api/hooks'
import type { Items } from '../api/types'
import { ActionButton } from '../forms/form-button'
import { UserName } from '../records/value'
import { ListTable } from '../ui/list-table'
import { Page } from '../ui/page'
import { ShownOnce, When } from '../ui/parts'
import { Empty, Loaded } from '../ui/states'

const USUAL_DAYS = 90

interface Key {
  id: string
  name: string
  user: string
  scope: string[]
  createdAt: string
  expiresAt: string
}

export function KeysPage(): ReactNode {
  return (
    <Page
      title="API keys"
      description="Every member's keys that act in this tenant."
      actions={<NewKeyButton />}
    >
      <Keys list="core/listTenantApiKeys" revoke="core/revokeTenantApiKey" />
    </Page>
  )
}

/** `list` and `revoke` are actions: those for the user's own keys, or for the tenant's. */
export function Keys({ list, revoke }: { list: string; revoke: string }): ReactNode {
  const empty = (
    <Empty icon={KeyRound} title="No keys yet">
      A key lets a script or a device act as its maker, for the operations that it names.
    </Empty>
  )
  return (
    <Loaded query={useAnswer<Items<Key>>(list)}>
      {({ items }) => (
        <ListTable
          label="API keys"
          items={items}
          keyOf={({ id }) => id}
          empty={empty}
          columns={{
            Name: ({ name }) => name,
            'Acts as': ({ user }) => <UserName id={user} />,
            Scope: ({ scope }) => <span className="mono">{scope.join(', ')}</span>,
            Created: ({ createdAt }) => <When time={createdAt} />,
            Expires: ({ expiresAt }) => <When time={expiresAt} />,
          }}
          actions={({ id, name }) => (
            <ActionButton
              action={revoke}
              label="Revoke"
              title={`Revoke ${name}?`}
              look="danger"
              intro="Whatever uses it stops working at once."
              fixed={{ id }}
              success="Revoked the key"
            />
          )}
        />
      )}
    </Loaded>
  )
}

export function NewKeyButton(): ReactNode {
  const { operations } = useWorkspace().registry
  const usable = operations.filter(({ module }) => module !== 'core')
  const choices = [
    ...new Set([
      '*',
      ...usable.map(({ module }) => `${module}/*`),
      ...usable.map(({ name }) => name),
    ]),
  ]
  const expiresAt = new Date(Date.now() + USUAL_DAYS * 86_400_000).toISOString()
  const showKey = ({ key }: { key: string }): ReactNode => <ShownOnce noun="key" text={key} />
  return (
    <ActionButton
      action="core/createApiKey"
      label="New key"
      submitLabel="Create"
      icon={Plus}
      look="primary"
      intro="It acts as you in this tenant, and cannot change accounts or permissions."
      adjust={{
        scope: { choices, description: 'The operations that it may run. * stands for any text.' },
      }}
      initial={{ expiresAt }}
      showResult={showKey}
    />
  )
}
