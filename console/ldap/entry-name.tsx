import type { ReactNode } from 'react'
import type { About } from './types'

export const NOUNS = { users: 'User', groups: 'Group', classes: 'Class', roles: 'Role' }

export function EntryName({ name, dn }: Pick<About, 'name' | 'dn'>): ReactNode {
  return (
    <div className="ldap-entry">
      <div>{name}</div>
      <div className="mono dimmed">{dn}</div>
    </div>
  )
}
