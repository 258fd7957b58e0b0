import { Button, Stack } from '@mantine/core'
import { FolderPlus, UserPlus, X } from 'lucide-react'
import { type ReactNode, useState } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import { useAnswer, useChange, useLiveRecords } from '../api/hooks'
import type { JsonObject, Row } from '../api/types'
import type { Field } from '../forms/fields'
import { FormButton } from '../forms/form-button'
import { Names, UserName } from '../records/value'
import { ListTable } from '../ui/list-table'
import { Section } from '../ui/page'
import { Dimmed, IconButton, Tag } from '../ui/parts'
import { Live, Loaded } from '../ui/states'
import { levelName } from './explanation'
import { Subject, subjectFields, withSubject } from './subject'

const MOST_LISTED = 1000

const OPERATIONS: Field = {
  name: 'operation',
  label: 'They may',
  kind: 'choices',
  default: ['read'],
  isRequired: true,
}
const GROUP: Field = {
  name: 'group',
  label: 'Group',
  kind: 'ref',
  references: 'core/group',
  isRequired: true,
}

type Target = { model: string; record: string }

/** Who has been given one record, and who can read it for whatever reason. */
export function Sharing({ record }: { record: Row }): ReactNode {
  const { registry } = useWorkspace()
  const target = { model: record._model, record: record.id }
  return (
    <Stack gap="lg">
      <Shares target={target} />
      {registry.mayRead('core/group') && <Groups target={target} />}
      {registry.mayRun('core/who') && <Readers target={target} />}
    </Stack>
  )
}

function Shares({ target }: { target: Target }): ReactNode {
  const { server, registry } = useWorkspace()
  const grants = useLiveRecords('core/grant', {
    where: target,
    sort: ['subject'],
    limit: MOST_LISTED,
  })
  const revoke = useChange((id: string) => server.records('core/grant').delete(id))

  function share(values: JsonObject): Promise<unknown> {
    const { subject, operation } = withSubject(registry, values)
    const has = (wanted: string): boolean =>
      grants.rows.some(
        (grant) =>
          grant.subject === subject && grant.operation === wanted && grant.effect === 'allow',
      )
    // Every other operation needs read as well.
    const lacking = [...new Set(['read', ...(operation as string[])])].filter((one) => !has(one))
    const writes = lacking.map((one) => ({
      op: 'create',
      model: 'core/grant',
      data: { ...target, subject, operation: one },
    }))
    return server.post('/api/batch', { writes })
  }

  const actions = registry.actions.filter((action) => action.target?.model === target.model)
  const choices = ['read', 'update', 'delete', 'share', ...actions.map(({ name }) => name)]
  const button = (
    <FormButton
      label="Share"
      title="Share this record"
      icon={UserPlus}
      look="primary"
      fields={[...subjectFields(registry, 'user'), { ...OPERATIONS, choices }]}
      onSubmit={share}
    />
  )
  return (
    <Section title="Shared with" actions={button}>
      <Live query={grants}>
        {(rows) =>
          rows.length === 0 ? (
            <Dimmed>Nobody has been given this record in particular.</Dimmed>
          ) : (
            <ListTable
              label="Grants on this record"
              items={rows}
              keyOf={({ id }) => id}
              columns={{
                Who: ({ subject }) => <Subject subject={subject} />,
                What: ({ effect, operation }) => (
                  <Tag tone={effect === 'allow' ? 'good' : 'bad'}>{`${effect} ${operation}`}</Tag>
                ),
              }}
              actions={({ id }) => (
                <IconButton label="Revoke" icon={X} onClick={() => revoke.mutate(id)} />
              )}
            />
          )
        }
      </Live>
    </Section>
  )
}

function Groups({ target }: { target: Target }): ReactNode {
  const records = useWorkspace().server.records('core/groupItem')
  const items = useLiveRecords('core/groupItem', { where: target, limit: MOST_LISTED })
  const remove = useChange((id: string) => records.delete(id))
  const add = (values: JsonObject): Promise<unknown> =>
    records.create({ ...values, ...target } as never)
  return (
    <Section
      title="Groups"
      actions={
        <FormButton
          label="Add to a group"
          submitLabel="Add"
          icon={FolderPlus}
          fields={[GROUP]}
          onSubmit={add}
        />
      }
    >
      <Live query={items}>
        {(rows) =>
          rows.length === 0 ? (
            <Dimmed>It is in no group.</Dimmed>
          ) : (
            <ListTable
              label="Groups that hold this record"
              items={rows}
              keyOf={({ id }) => id}
              columns={{ Group: ({ group }) => <Names model="core/group" ids={[String(group)]} /> }}
              actions={({ id }) => (
                <IconButton
                  label="Take out of the group"
                  icon={X}
                  onClick={() => remove.mutate(id)}
                />
              )}
            />
          )
        }
      </Live>
    </Section>
  )
}

interface ReadersPage {
  items: { user: string; level: number | string }[]
  next: string | null
}

function Readers({ target }: { target: Target }): ReactNode {
  const [after, setAfter] = useState<string | null>(null)
  const readers = useAnswer<ReadersPage>('core/who', after ? { ...target, after } : target)
  const whyLink = (user: string): string =>
    `/explain?${new URLSearchParams({ user, operation: 'read', ...target })}`
  return (
    <Section title="Who can read it">
      <Loaded query={readers}>
        {({ items, next }) => (
          <>
            <ListTable
              label="Members who can read this record"
              items={items}
              keyOf={({ user }) => user}
              columns={{
                Member: ({ user }) => <UserName id={user} />,
                Through: ({ level }) => levelName(level),
              }}
              actions={({ user }) => <Link href={whyLink(user)}>Why?</Link>}
            />
            {(next || after) && (
              <Button variant="default" w="fit-content" onClick={() => setAfter(next)}>
                {next ? 'Check the next members' : 'Back to the first members'}
              </Button>
            )}
          </>
        )}
      </Loaded>
    </Section>
  )
}
