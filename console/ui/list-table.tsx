import { Group, Table, VisuallyHidden } from '@mantine/core'
import type { ReactNode } from 'react'
import { Dimmed } from './parts'
import './list-table.css'

interface ListTableProps<Item> {
  label: string
  items: readonly Item[]
  keyOf(item: Item, index: number): string
  /** By heading. */
  columns: Record<string, (item: Item) => ReactNode>
  actions?(item: Item, index: number): ReactNode
  empty?: ReactNode
}

/** For short lists. Records, which may be millions, have the grid. */
export function ListTable<Item>({
  label,
  items,
  keyOf,
  columns,
  actions,
  empty,
}: ListTableProps<Item>): ReactNode {
  if (items.length === 0 && empty) return <div className="list-table">{empty}</div>
  return (
    <ScrollingTable label={label}>
      <Table.Thead>
        <Table.Tr>
          {Object.keys(columns).map((heading) => (
            <Table.Th key={heading}>{heading}</Table.Th>
          ))}
          {actions && (
            <Table.Th>
              <VisuallyHidden>Actions</VisuallyHidden>
            </Table.Th>
          )}
        </Table.Tr>
      </Table.Thead>
      <Table.Tbody>
        {items.map((item, index) => (
          <Table.Tr key={keyOf(item, index)} className="list-row">
            {Object.entries(columns).map(([heading, cell]) => (
              <Table.Td key={heading} data-heading={heading}>
                <div>{cell(item) ?? <Dimmed>–</Dimmed>}</div>
              </Table.Td>
            ))}
            {actions && (
              <Table.Td py={2}>
                <Group gap={6} justify="end" wrap="nowrap">
                  {actions(item, index)}
                </Group>
              </Table.Td>
            )}
          </Table.Tr>
        ))}
      </Table.Tbody>
    </ScrollingTable>
  )
}

export function ScrollingTable({
  label,
  children,
}: {
  label: string
  children: ReactNode
}): ReactNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: on a narrow screen it scrolls, which the keyboard must reach
    <section className="list-table" tabIndex={0} aria-label={label}>
      <Table horizontalSpacing="sm" verticalSpacing={8}>
        {children}
      </Table>
    </section>
  )
}
