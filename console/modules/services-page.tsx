import { Switch } from '@mantine/core'
import { Pencil, Plug, Plus, Trash2 } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import { useAnswer, useChange, useLiveRecords } from '../api/hooks'
import type { Row } from '../api/types'
import { ActionButton } from '../forms/form-button'
import { ConfirmButton } from '../ui/confirm-button'
import { formatTime, plural } from '../ui/format'
import { ListTable } from '../ui/list-table'
import { Page } from '../ui/page'
import { Code, Dimmed, Notice } from '../ui/parts'
import { Empty, Live } from '../ui/states'

const MOST_SERVICES = 100

export function ServicesPage(): ReactNode {
  const services = useLiveRecords('core/service', { sort: ['name'], limit: MOST_SERVICES })
  const attach = (
    <ActionButton
      action="core/attachService"
      label="Attach a service"
      submitLabel="Attach"
      icon={Plus}
      look="primary"
      intro="The server reads URL/manifest, and offers the actions that it lists."
      adjust={{ newSecret: null, name: { isLong: false } }}
      showResult={showCredentials}
    />
  )
  const empty = (
    <Empty icon={Plug} title="No services yet">
      Attach a process of your own, in any language, and its actions are listed, granted and audited
      like a module's.
    </Empty>
  )
  return (
    <Page
      title="Services"
      description="Processes outside the server whose actions this tenant can call."
      actions={attach}
    >
      <Live query={services}>
        {(rows) => (
          <ListTable
            label="Services"
            items={rows}
            keyOf={({ id }) => id}
            empty={empty}
            columns={{
              Name: ({ name }) => String(name),
              URL: ({ url }) => <span className="mono">{String(url)}</span>,
              Offers: ({ name, manifest }) => (
                <Link href={`/actions?search=${name}/`}>
                  {plural(
                    Object.keys((manifest as { actions?: object }).actions ?? {}).length,
                    'action',
                  )}
                </Link>
              ),
              'Owner requests': ({ name }) => <OwnerRequests name={String(name)} />,
            }}
            actions={(service) => <Buttons service={service} />}
          />
        )}
      </Live>
      {services.rows.length > 0 && (
        <Dimmed>
          Owner requests give a service an administrator's rights here, except over accounts and
          permissions. They lapse once it has not renewed its token for 30 days.
        </Dimmed>
      )}
    </Page>
  )
}

function showCredentials({ id, secret }: { id: string; secret: string | null }): ReactNode {
  return (
    secret && (
      <>
        <Notice tone="warning">
          Give these to the service now. The secret is not shown again.
        </Notice>
        <Code label="the id" text={id} />
        <Code label="the secret" text={secret} />
      </>
    )
  )
}

function OwnerRequests({ name }: { name: string }): ReactNode {
  const { server } = useWorkspace()
  const { data } = useAnswer<{ allowedUntil: string | null }>('core/ownerRequestStatus', { name })
  const change = useChange((allow: boolean) =>
    server.call('core/allowOwnerRequests', { name, allow }),
  )
  if (!data) return <Dimmed>–</Dimmed>
  return (
    <Switch
      size="xs"
      aria-label={`Owner requests of ${name}`}
      label={data.allowedUntil ? `Until ${formatTime(data.allowedUntil)}` : 'Off'}
      checked={change.isPending ? change.variables : data.allowedUntil !== null}
      onChange={(event) => change.mutate(event.currentTarget.checked)}
    />
  )
}

function Buttons({ service }: { service: Row }): ReactNode {
  const { server, registry } = useWorkspace()
  const name = String(service.name)
  if (!registry.rights.isAdministrator) return null
  return (
    <>
      <ActionButton
        action="core/attachService"
        label={`Edit ${name}`}
        submitLabel="Save"
        icon={Pencil}
        look="icon"
        intro="Saving also reads its manifest again. Headers that you leave empty are kept."
        fixed={{ name }}
        initial={{ url: service.url ?? null, timeoutSeconds: service.timeoutSeconds ?? null }}
        showResult={showCredentials}
      />
      <ConfirmButton
        label={`Detach ${name}`}
        verb="Detach"
        icon={Trash2}
        look="icon"
        onConfirm={() => server.records('core/service').delete(service.id)}
      >
        Its actions go from this tenant, and its tokens stop working.
      </ConfirmButton>
    </>
  )
}
