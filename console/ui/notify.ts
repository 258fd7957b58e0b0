import { notifications } from '@mantine/notifications'
import { OutstationError } from 'outstation/client'

const closeButtonProps = { 'aria-label': 'Dismiss' }

export function describeFailure(error: unknown): string {
  if (!(error instanceof OutstationError)) return String((error as Error)?.message ?? error)
  if (error.code === 'offline') return 'The server cannot be reached. Check the connection.'
  return error.requestId ? `${error.message} (request ${error.requestId})` : error.message
}

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof OutstationError && error.code === code
}

export function reportSuccess(message: string): void {
  notifications.show({ message, role: 'status', withBorder: true, closeButtonProps })
}

export function reportFailure(error: unknown): void {
  const message = describeFailure(error)
  notifications.show({
    message,
    color: 'red',
    withBorder: true,
    autoClose: 10_000,
    closeButtonProps,
  })
}
