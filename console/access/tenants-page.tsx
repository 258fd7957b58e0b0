import type { ReactNode } from 'react'
import type { Field } from '../forms/fields'
import { RecordsPage } from '../records/records-page'

const FIRST_ADMINISTRATOR: Field[] = [
  {
    name: 'admin.login',
    label: "Administrator's login",
    kind: 'text',
    isRequired: true,
    description:
      'A new account of the new tenant. You get no access to it, unless they invite you.',
  },
  { name: 'admin.password', label: "Administrator's password", kind: 'secret', isRequired: true },
]

export function TenantsPage(): ReactNode {
  const adjustForm = (fields: Field[], verb: string): Field[] => [
    ...fields.filter(({ name }) => name !== 'admin'),
    ...(verb === 'create' ? FIRST_ADMINISTRATOR : []),
  ]
  return (
    <RecordsPage
      model="core/tenant"
      title="Tenants"
      description="This tenant, and those that were created from it. Each has its own users and records."
      columns={['name', 'id', 'createdAt']}
      sort="name"
      adjustForm={adjustForm}
      isPermanent
    />
  )
}
