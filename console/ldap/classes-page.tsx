import type { ReactNode } from 'react'
import { RecordsPage } from '../records/records-page'
import { withoutLinkToEntry } from './imported'

export function ClassesPage(): ReactNode {
  return (
    <RecordsPage
      model="ldap/class"
      title="Classes"
      columns={['name', 'teachers', 'students']}
      sort="name"
      creation={null}
      adjustForm={withoutLinkToEntry}
      whenEmpty="A provider that syncs classes imports them here."
    />
  )
}
