import { ActionIcon, Menu } from '@mantine/core'
import { Braces } from 'lucide-react'
import { Fragment, type ReactNode, useRef } from 'react'
import type { Filler, FillerGroup } from './fillers'

/** Gives the text of the input with `added` in the place of its caret or selection. */
export type AtCaret = (added: string) => string

interface FillableProps {
  /** That of the input. */
  label: string
  groups: FillerGroup[]
  onChoose(filler: Filler, atCaret: AtCaret): void
  children: ReactNode
}

/** An input, and the menu of what can be inserted into it. */
export function Fillable({ label, groups, onChoose, children }: FillableProps): ReactNode {
  const element = useRef<HTMLDivElement>(null)
  const wasFocused = useRef(false)

  function atCaret(added: string): string {
    const input = element.current?.querySelector<HTMLTextAreaElement>('input, textarea')
    if (!input) return added
    const { value, selectionStart, selectionEnd } = input
    // The caret of an input that has never had the focus may be at its start.
    if (!wasFocused.current) return value + added
    return value.slice(0, selectionStart) + added + value.slice(selectionEnd)
  }

  return (
    <div className="fillable">
      <div
        ref={element}
        onFocusCapture={() => {
          wasFocused.current = true
        }}
      >
        {children}
      </div>
      <FillerMenu label={label} groups={groups} onChoose={(filler) => onChoose(filler, atCaret)} />
    </div>
  )
}

interface FillerMenuProps {
  label: string
  groups: FillerGroup[]
  onChoose(filler: Filler): void
}

function FillerMenu({ label, groups, onChoose }: FillerMenuProps): ReactNode {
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
