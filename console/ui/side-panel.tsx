import { Drawer, FocusTrap } from '@mantine/core'
import { useWindowEvent } from '@mantine/hooks'
import { createContext, type ReactNode, use, useEffect, useState } from 'react'
import { closingOnEscape, useReturnOfFocus } from './dialog-button'
import { DiscardDialog } from './discard'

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
      {isAsking && <DiscardDialog onDiscard={onClose} onCancel={() => setAsking(false)} />}
    </Drawer>
  )
}
