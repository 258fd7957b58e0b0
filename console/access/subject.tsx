import type { ReactNode } from 'react'
import type { Registry } from '../api/registry'
import type { Json, JsonObject } from '../api/types'
import type { Field } from '../forms/fields'
import { Names } from '../records/value'
import { Dimmed } from '../ui/parts'

/** Whom a grant is about, from its `user:ID`, `role:ID` or `tenant:ID`. */
export function Subject({ subject }: { subject: Json | undefined }): ReactNode {
  const [kind, id = ''] = String(subject).split(':')
  return (
    <>
      <Dimmed>{kind}</Dimmed> <Names model={`core/${kind}`} ids={[id]} />
    </>
  )
}

export function subjectFields(registry: Registry, first: 'user' | 'role'): Field[] {
  const choices = [
    { value: 'user', label: 'A user' },
    ...(registry.mayRead('core/role') ? [{ value: 'role', label: 'A role' }] : []),
    { value: 'own', label: 'Everyone in this tenant' },
    { value: 'other', label: 'Someone of another tenant' },
  ]
  const required = { isRequired: true }
  return [
    { ...required, name: 'to', label: 'To', kind: 'choice', choices, default: first },
    {
      ...required,
      name: 'user',
      label: 'User',
      kind: 'ref',
      references: 'core/user',
      when: ['to', 'user'],
    },
    {
      ...required,
      name: 'role',
      label: 'Role',
      kind: 'ref',
      references: 'core/role',
      when: ['to', 'role'],
    },
    {
      ...required,
      name: 'subject',
      label: 'Subject',
      kind: 'text',
      description: 'user:ID, role:ID or tenant:ID',
      when: ['to', 'other'],
    },
  ]
}

/** Turns the values of `subjectFields` into a grant's `subject`, and keeps all others. */
export function withSubject(
  registry: Registry,
  { to, user, role, ...grant }: JsonObject,
): JsonObject {
  if (to === 'other') return grant
  return {
    ...grant,
    subject: to === 'own' ? `tenant:${registry.identity.tenant.id}` : `${to}:${user ?? role}`,
  }
}
