import { Button } from '@mantine/core'
import type { LucideIcon } from 'lucide-react'
import type { ReactNode } from 'react'
import { useWorkspace } from '../api/context'
import { useChange } from '../api/hooks'
import type { JsonObject } from '../api/types'
import { reportSuccess } from '../ui/notify'

interface CallButtonProps {
  action: string
  input: JsonObject
  label: string
  icon: LucideIcon
  success: string
  variant?: 'default' | 'filled'
  onDone?(): void
}

/** Runs an action at once, with nothing to ask. Those who may not run it see no button. */
export function CallButton({
  action,
  input,
  label,
  icon: Icon,
  success,
  variant = 'default',
  onDone,
}: CallButtonProps): ReactNode {
  const { server, registry } = useWorkspace()
  const call = useChange(async () => {
    await server.call(action, input)
    reportSuccess(success)
    onDone?.()
  })
  if (!registry.mayRun(action)) return null

  function start(event: React.MouseEvent): void {
    // The button is disabled meanwhile and may go. If the focus went with it, Escape would close nothing.
    event.currentTarget.closest<HTMLElement>('[role=dialog]')?.focus()
    call.mutate()
  }

  return (
    <Button variant={variant} leftSection={<Icon />} loading={call.isPending} onClick={start}>
      {label}
    </Button>
  )
}
