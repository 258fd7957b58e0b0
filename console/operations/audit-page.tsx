import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import type { Row } from '../api/types'
import type { Field } from '../forms/fields'
import { RecordsPage } from '../records/records-page'
import { Names, toned } from '../records/value'

const CELLS = {
  outcome: toned('outcome', { refused: 'warning', failed: 'bad' }),
  record: ({ operation, record }: Row): ReactNode => {
    const [model = ''] = String(operation).split('.')
    const holder = model.startsWith('auth/') ? 'core/user' : model
    return typeof record === 'string' ? <Names model={holder} ids={[record]} /> : undefined
  },
  fields: ({ fields }: Row): ReactNode => (Array.isArray(fields) ? fields.join(', ') : undefined),
}

export function AuditPage(): ReactNode {
  return (
    <RecordsPage
      model="core/audit"
      title="Audit trail"
      description="Sign-ins, changes to accounts and permissions, and whatever else you choose to audit."
      columns={['createdAt', 'user', 'operation', 'outcome', 'record', 'fields', 'address']}
      cells={CELLS}
      sort="-createdAt"
      creation={null}
      titleOf={({ operation }) => String(operation)}
    />
  )
}

export function AuditRulesPage(): ReactNode {
  const { operations } = useWorkspace().registry
  const choices = [{ value: '*', label: 'Every operation' }, ...operations.map(({ name }) => name)]
  const adjustForm = (fields: Field[]): Field[] =>
    fields.map((field) => ({ ...field, kind: 'choice', choices, description: undefined }))
  return (
    <RecordsPage
      model="core/auditRule"
      title="What is audited"
      description="Operations that go into the trail, besides those that always do."
      sort="operation"
      adjustForm={adjustForm}
      whenEmpty="Add a rule to audit an action, or the reads or writes of a model."
    />
  )
}
