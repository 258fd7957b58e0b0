import { Button, Group } from '@mantine/core'
import { useWindowEvent } from '@mantine/hooks'
import { type ReactNode, useState } from 'react'
import { useLocation } from 'wouter'
import { Dialog } from './dialog-button'

const CAPTURING = { capture: true }

export function DiscardDialog({
  onDiscard,
  onCancel,
}: {
  onDiscard(): void
  onCancel(): void
}): ReactNode {
  return (
    <Dialog title="Discard your changes?" onClose={onCancel}>
      What you have typed is not saved.
      <Group gap="xs" mt="md">
        <Button color="red" onClick={onDiscard}>
          Discard
        </Button>
        <Button variant="default" data-autofocus onClick={onCancel}>
          Cancel
        </Button>
      </Group>
    </Dialog>
  )
}

/** While it is drawn, following a link or closing the tab asks first. For a form that is a page. */
export function LeaveGuard(): ReactNode {
  const [, navigate] = useLocation()
  const [wanted, setWanted] = useState<string>()
  function holdBack(event: MouseEvent): void {
    const link = (event.target as Element).closest('a')
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return
    event.preventDefault()
    event.stopPropagation()
    setWanted(link.pathname + link.search)
  }
  useWindowEvent('click', holdBack, CAPTURING)
  useWindowEvent('beforeunload', (event) => event.preventDefault())
  if (!wanted) return null
  // With a tilde, the path is not taken to be within the tenant's.
  return (
    <DiscardDialog onDiscard={() => navigate(`~${wanted}`)} onCancel={() => setWanted(undefined)} />
  )
}
