import { Button } from '@mantine/core'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import type { Row } from '../api/types'
import { importedNotice, markingImported, withoutLinkToEntry } from '../ldap/imported'
import { RecordsPage } from '../records/records-page'
import { filteredBy } from '../records/use-view'

export function RolesPage(): ReactNode {
  const buttons = ({ id }: Row): ReactNode => (
    <>
      <Button
        component={Link}
        href={`/users${filteredBy({ roles: { $contains: id } })}`}
        variant="default"
      >
        Members
      </Button>
      <Button
        component={Link}
        href={`/grants${filteredBy({ subject: `role:${id}` })}`}
        variant="default"
      >
        Grants
      </Button>
    </>
  )
  const { isAdministrator } = useWorkspace().registry.rights
  return (
    <RecordsPage
      model="core/role"
      title="Roles"
      sort="name"
      adjustForm={withoutLinkToEntry}
      cells={{ name: markingImported('name') }}
      intro={importedNotice(
        'This role is a group in a directory, whose members get it at each sync or sign-in.',
      )}
      buttons={isAdministrator ? buttons : undefined}
    />
  )
}
