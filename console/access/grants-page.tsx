import { Plus } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import type { Registry } from '../api/registry'
import type { JsonObject, Row } from '../api/types'
import type { Field } from '../forms/fields'
import { FormButton } from '../forms/form-button'
import { RecordsPage } from '../records/records-page'
import { Names, toned } from '../records/value'
import { Subject, subjectFields, withSubject } from './subject'

export const RECORD_OPERATIONS = ['read', 'create', 'update', 'delete', 'share']

const CELLS = {
  effect: toned('effect', { allow: 'good', deny: 'bad' }),
  subject: ({ subject }: Row) => <Subject subject={subject} />,
  operation: ({ operation }: Row) => (operation === '*' ? 'everything' : undefined),
  model: ({ model }: Row) => (model === '*' ? 'every model' : undefined),
  record: ({ model, record }: Row) =>
    record && <Names model={String(model)} ids={[String(record)]} />,
} as Record<string, (row: Row) => ReactNode>

const TARGETS = [
  { value: 'model', label: "A model's records" },
  { value: 'group', label: 'The records in a group' },
  { value: 'none', label: 'Running the operation at all' },
]

export function GrantsPage(): ReactNode {
  const { server, registry } = useWorkspace()
  const create = ({ target: _, ...values }: JsonObject): Promise<unknown> =>
    server.records('core/grant').create(withSubject(registry, values) as never)
  return (
    <RecordsPage
      model="core/grant"
      title="Grants"
      description="Every stored allow and deny. They come before the rules in a module's code."
      columns={['subject', 'effect', 'operation', 'model', 'where', 'record', 'group']}
      cells={CELLS}
      titleOf={({ effect, operation, model }) =>
        `${effect} ${operation}${model ? ` on ${model}` : ''}`
      }
      creation={
        <FormButton
          label="New grant"
          submitLabel="Create"
          icon={Plus}
          look="primary"
          fields={grantFields(registry)}
          onSubmit={create}
          success="Created the grant"
        />
      }
    />
  )
}

function grantFields(registry: Registry): Field[] {
  const required = { kind: 'choice', isRequired: true } as const
  const others = registry.operations.filter(({ type }) => type !== 'model').map(({ name }) => name)
  const onModel: Field['when'] = ['target', 'model']
  return [
    ...subjectFields(registry, 'role'),
    { ...required, name: 'effect', label: 'Effect', choices: ['allow', 'deny'], default: 'allow' },
    {
      ...required,
      name: 'operation',
      label: 'Operation',
      choices: [...RECORD_OPERATIONS, { value: '*', label: 'everything' }, ...others],
    },
    { ...required, name: 'target', label: 'On', choices: TARGETS, default: 'model' },
    {
      ...required,
      name: 'model',
      label: 'Model',
      choices: [...registry.models.keys(), { value: '*', label: 'every model' }],
      when: onModel,
    },
    {
      name: 'where',
      label: 'Where',
      kind: 'json',
      when: onModel,
      description: 'Only the records that match, such as { "assignee": "$user" }',
    },
    {
      name: 'check',
      label: 'Check',
      kind: 'json',
      when: onModel,
      description: 'What a create or an update must leave.',
    },
    {
      name: 'group',
      label: 'Group',
      kind: 'ref',
      references: 'core/group',
      isRequired: true,
      when: ['target', 'group'],
    },
  ]
}
