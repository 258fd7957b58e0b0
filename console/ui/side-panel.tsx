import { Button, Drawer, FocusTrap, Group } from '@mantine/core'
import { useWindowEvent } from '@mantine/hooks'
import { createContext, type ReactNode, use, useEffect, useState } from 'react'
import { closingOnEscape, Dialog, useReturnOfFocus } from './dialog-button'

const ReportUnsaved = createContext<(hasUnsaved: boolean) => void>(() => {})

/** For a form in a side panel, which then asks before it closes. */
export function useUnsavedChanges(hasUnsaved: boolean): void {
  const report = use(ReportUnsaved)
  useEffect(() => report(hasUnsaved), [report, hasUnsaved])
}

interface SidePanelProps {
  title: string
  onClose(): void
  children: ReactNode
}

export function SidePanel({ title, onClose, children }: SidePanelProps): ReactNode {
  const [hasUnsaved, setHasUnsaved] = useState(false)
  const [isAsking, setAsking] = useState(false)
  const leave = (): void => (hasUnsaved ? setAsking(true) : onClose())
  useWindowEvent('beforeunload', (event) => hasUnsaved && event.preventDefault())
  useReturnOfFocus()
  return (
    <Drawer
      opened
      position="right"
      size={600}
      title={title}
      classNames={{ title: 'clipped' }}
      returnFocus={false}
      closeOnEscape={false}
      onClose={leave}
      onKeyDown={closingOnEscape(leave)}
    >
      <ReportUnsaved value={setHasUnsaved}>{children}</ReportUnsaved>
      <FocusTrap.InitialFocus />
      {isAsking && (
        <Dialog title="Discard your changes?" onClose={() => setAsking(false)}>
          What you have typed is not saved.
          <Group gap="xs" mt="md">
            <Button color="red" onClick={onClose}>
              Discard
            </Button>
            <Button variant="default" data-autofocus onClick={() => setAsking(false)}>
              Cancel
            </Button>
          </Group>
        </Dialog>
      )}
    </Drawer>
  )
}
