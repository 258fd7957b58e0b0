import { Stack } from '@mantine/core'
import { ShieldQuestion } from 'lucide-react'
import type { CSSProperties, ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import { useAnswer } from '../api/hooks'
import { FieldInput } from '../forms/field-input'
import type { Field } from '../forms/fields'
import { Page } from '../ui/page'
import { Dimmed } from '../ui/parts'
import { Empty, Loaded } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import { type Answer, Explanation } from './explanation'
import { RECORD_OPERATIONS } from './grants-page'

export function ExplainPage(): ReactNode {
  const { registry } = useWorkspace()
  const [parameters, change] = useUrlState()
  const [user, operation] = [parameters.get('user'), parameters.get('operation') ?? 'read']
  const isOnRecords = RECORD_OPERATIONS.includes(operation)
  const model = isOnRecords ? parameters.get('model') : registry.operation(operation)?.target?.model
  const record = model && operation !== 'create' ? parameters.get('record') : null
  const question = { user, operation, ...(model && { model }), ...(record && { record }) }
  const isComplete = user !== null && (!isOnRecords || Boolean(model))
  const answer = useAnswer<Answer>('core/explain', question, { isWanted: isComplete })

  const actions = registry.operations.filter(({ type }) => type !== 'model').map(({ name }) => name)
  const models = new Set([
    ...registry.dataModels.map(({ name }) => name),
    ...registry.models.keys(),
  ])
  const fields: (Field | false)[] = [
    { name: 'user', label: 'User', kind: 'ref', references: 'core/user' },
    {
      name: 'operation',
      label: 'Operation',
      kind: 'choice',
      choices: [...RECORD_OPERATIONS, ...actions],
    },
    isOnRecords && { name: 'model', label: 'Model', kind: 'choice', choices: [...models] },
    Boolean(model) &&
      operation !== 'create' && {
        name: 'record',
        label: 'Record',
        kind: 'ref',
        references: model ?? '',
      },
  ]

  function ask(name: string, value: string): void {
    const keepsModel =
      name === 'user' || (name === 'operation' && isOnRecords && RECORD_OPERATIONS.includes(value))
    change({ ...(!keepsModel && { record: null }), [name]: value })
  }

  return (
    <Page
      title="Explain access"
      description="Why a user can or cannot do something, from the code that enforces it."
    >
      <div className="columns" style={{ '--column': '220px' } as CSSProperties}>
        {fields
          .filter((field) => field !== false)
          .map((field) => (
            <FieldInput
              key={field.name}
              field={field}
              entry={question[field.name as keyof typeof question] ?? ''}
              onChange={(value) => ask(field.name, value as string)}
            />
          ))}
      </div>
      {isComplete ? (
        <Loaded query={answer}>
          {(data) => (
            <Stack gap="sm" maw={860}>
              <Explanation user={user} operation={operation} answer={data} />
              {model && !record && (
                <Dimmed>
                  With no record chosen, this is about one that is somebody else's and meets no
                  condition.
                </Dimmed>
              )}
            </Stack>
          )}
        </Loaded>
      ) : (
        <Empty icon={ShieldQuestion} title="Ask a question">
          Choose a user, and what they want to do to which model.
        </Empty>
      )}
    </Page>
  )
}
