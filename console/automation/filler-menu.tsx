import { ActionIcon, Menu } from '@mantine/core'
import { Braces } from 'lucide-react'
import { Fragment, type ReactNode } from 'react'
import type { Filler, FillerGroup } from './fillers'

interface FillerMenuProps {
  /** That of the input. */
  label: string
  groups: FillerGroup[]
  onChoose(filler: Filler): void
}

export function FillerMenu({ label, groups, onChoose }: FillerMenuProps): ReactNode {
  return (
    <Menu position="bottom-end" shadow="md" withInitialFocusPlaceholder={false}>
      <Menu.Target>
        <ActionIcon
          variant="default"
          size={36}
          aria-label={`Insert into ${label}`}
          title="Insert a value"
        >
          <Braces />
        </ActionIcon>
      </Menu.Target>
      <Menu.Dropdown className="filler-menu">
        {groups.map(({ title, fillers }) => (
          <Fragment key={title}>
            <Menu.Label>{title}</Menu.Label>
            {fillers.map((filler) => (
              <Menu.Item
                key={filler.expression}
                data-mantine-stop-propagation
                onClick={() => onChoose(filler)}
              >
                {filler.label}
              </Menu.Item>
            ))}
          </Fragment>
        ))}
      </Menu.Dropdown>
    </Menu>
  )
}
