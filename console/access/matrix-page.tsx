import { Group, NativeSelect, Pagination, Table } from '@mantine/core'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { useWorkspace } from '../api/context'
import { useAnswer, useCount, useLiveRecords } from '../api/hooks'
import { OWN_MODULES } from '../api/registry'
import type { Items, Operation, Row } from '../api/types'
import { humanize } from '../ui/format'
import { ScrollingTable } from '../ui/list-table'
import { Page } from '../ui/page'
import { Dimmed } from '../ui/parts'
import { Live, Loaded } from '../ui/states'
import { useUrlState } from '../ui/url-state'
import { MatrixCell, type Right } from './matrix-cell'
import './access.css'

const ROLES_PER_PAGE = 8

interface Line {
  operation: string
  member: Right
  roles: Right[]
}

export function MatrixPage(): ReactNode {
  const { registry } = useWorkspace()
  const [parameters, change] = useUrlState()
  const modules = [...new Set(registry.operations.map(({ module }) => module))]
  const module =
    parameters.get('module') ?? modules.find((name) => !OWN_MODULES.includes(name)) ?? 'core'
  const page = Math.max(1, Math.floor(Number(parameters.get('page'))) || 1)
  const roles = useLiveRecords('core/role', {
    sort: ['name'],
    limit: ROLES_PER_PAGE,
    offset: (page - 1) * ROLES_PER_PAGE,
  })
  const pages = Math.ceil((useCount('core/role').data ?? 0) / ROLES_PER_PAGE)

  const chooser = (
    <NativeSelect
      size="xs"
      miw={160}
      aria-label="Module"
      data={modules}
      value={module}
      onChange={(event) => change({ module: event.currentTarget.value })}
    />
  )
  return (
    <Page
      title="Permissions"
      description="What a member with one role may do, by grants and code together. Choose a cell to change it."
      actions={chooser}
    >
      <Live query={roles}>{(rows) => <Matrix module={module} roles={rows} />}</Live>
      <Group justify="space-between" mt={-12}>
        <Dimmed>
          A dot marks a grant of that column's own. Those with a condition are under{' '}
          <Link href="/grants">Grants</Link>.
        </Dimmed>
        {pages > 1 && (
          <Pagination
            size="sm"
            withControls={false}
            total={pages}
            value={page}
            getItemProps={(number) => ({ 'aria-label': `Roles, page ${number}` })}
            onChange={(number) => change({ page: String(number) })}
          />
        )}
      </Group>
    </Page>
  )
}

function Matrix({ module, roles }: { module: string; roles: readonly Row[] }): ReactNode {
  const { registry } = useWorkspace()
  const rights = useAnswer<Items<Line>>('core/roleRights', {
    module,
    roles: roles.map(({ id }) => id),
  })
  const columns = [
    { name: 'Every member', subject: `tenant:${registry.identity.tenant.id}` },
    ...roles.map(({ id, name }) => ({ name: String(name), subject: `role:${id}` })),
  ]
  const operations = registry.operations.filter((operation) => operation.module === module)
  const groups = [...new Set(operations.map(groupOf))]
  const grants = useLiveRecords('core/grant', {
    where: {
      subject: { $in: columns.map(({ subject }) => subject) },
      $or: [{ model: { $startsWith: `${module}/` } }, { operation: { $startsWith: `${module}/` } }],
      record: null,
      group: null,
      where: null,
      check: null,
    },
    limit: 1000,
  })

  function row(operation: Operation, lines: Line[]): ReactNode {
    const line = lines.find((one) => one.operation === operation.name)
    if (!line) return null
    const cells = [line.member, ...line.roles]
    return (
      <Table.Tr key={operation.name}>
        <Table.Th scope="row">{humanize(operation.operation ?? operation.label)}</Table.Th>
        {columns.map((column, index) => (
          <Table.Td key={column.subject}>
            <MatrixCell
              operation={operation}
              column={column}
              right={cells[index] ?? 'none'}
              grants={grants.rows}
            />
          </Table.Td>
        ))}
      </Table.Tr>
    )
  }

  return (
    <Loaded query={rights}>
      {({ items }) => (
        <div className="matrix">
          <ScrollingTable label="Roles against operations">
            <Table.Thead>
              <Table.Tr>
                <Table.Th>Operation</Table.Th>
                {columns.map(({ name, subject }) => (
                  <Table.Th key={subject}>{name}</Table.Th>
                ))}
              </Table.Tr>
            </Table.Thead>
            {groups.map((group) => (
              <Table.Tbody key={group}>
                <Table.Tr className="matrix-group">
                  <Table.Th scope="rowgroup" colSpan={columns.length + 1}>
                    {registry.models.get(group)?.label ?? group}
                  </Table.Th>
                </Table.Tr>
                {operations
                  .filter((operation) => groupOf(operation) === group)
                  .map((operation) => row(operation, items))}
              </Table.Tbody>
            ))}
          </ScrollingTable>
        </div>
      )}
    </Loaded>
  )
}

function groupOf({ model, type }: Operation): string {
  return model ?? (type === 'action' ? 'Actions' : 'Routes and sockets')
}
