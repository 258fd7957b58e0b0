// How the pages of users and roles show the records that came from a directory.
import type { ReactNode } from 'react'
import type { Row } from '../api/types'
import type { Field } from '../forms/fields'
import { type Cells, Names } from '../records/value'
import { Notice, Tag } from '../ui/parts'

/** A sync keeps these, so they are shown and not offered for editing. */
const LINK_TO_ENTRY = [
  'ldapProvider',
  'ldapKey',
  'ldapDn',
  'ldapName',
  'ldapReadAt',
  'ldapMissing',
  'ldapRoles',
  'ldapDisabled',
  'userAttributes',
]

/** The field tells it for a model that extends these, where the user may read it. */
export function isImported(record: Row): boolean {
  return ['ldap/user', 'ldap/group'].includes(record._model) || Boolean(record.ldapProvider)
}

/** For the form of any record. One from a directory has no password either. */
export function withoutLinkToEntry(fields: Field[]): Field[] {
  if (!fields.some(({ name }) => name === 'ldapProvider')) return fields
  return fields.filter(({ name }) => name !== 'password' && !LINK_TO_ENTRY.includes(name))
}

/** A cell for the field that names a record. */
export function markingImported(name: string): Cells[string] {
  return (record) =>
    isImported(record) ? (
      <>
        {String(record[name] ?? '')}{' '}
        {record.ldapMissing ? <Tag tone="warning">Entry gone</Tag> : <Tag>Directory</Tag>}
      </>
    ) : undefined
}

/** A cell for `ldapRoles`, which holds ids without being a reference. */
export function rolesFromDirectory({ ldapRoles }: Row): ReactNode {
  return Array.isArray(ldapRoles) ? (
    <Names model="core/role" ids={ldapRoles.map(String)} />
  ) : undefined
}

export function importedNotice(text: string): (record: Row) => ReactNode {
  return (record) => isImported(record) && <Notice>{text}</Notice>
}
