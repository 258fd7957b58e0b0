import type { OutstationError } from 'outstation/client'
import { useSyncStatus } from 'outstation/client/react'
import { useEffect, useState } from 'react'
import { app } from './client.js'

/** Errors from the client have a stable `code`, and a message that is fit to show. */
export function Problems() {
  const { lastError } = useSyncStatus(app)
  const [failure, setFailure] = useState<OutstationError>()

  // A failed call to the client is explained to the user, whichever handler made it.
  useEffect(() => {
    const show = ({ reason }: PromiseRejectionEvent): void => {
      setFailure(reason)
      scrollTo(0, 0)
    }
    addEventListener('unhandledrejection', show)
    return () => removeEventListener('unhandledrejection', show)
  }, [])

  // The client retries by itself after any other failure to sync.
  if (lastError?.code === 'unauthenticated') {
    return (
      <Notice
        title="Your session has ended"
        detail="Your changes are kept on this device, and are sent once you sign in."
        remedy="Sign in again"
        onRemedy={() => app.logout({ keep: true })}
      />
    )
  }
  if (!failure) return null
  const isOffline = failure.code === 'offline'
  return (
    <Notice
      title={isOffline ? 'The server cannot be reached' : 'That did not work'}
      detail={isOffline ? 'Signing in needs a connection.' : failure.message}
      remedy="OK"
      onRemedy={() => setFailure(undefined)}
    />
  )
}

interface NoticeProps {
  title: string
  detail: string
  remedy: string
  onRemedy(): void
}

function Notice({ title, detail, remedy, onRemedy }: NoticeProps) {
  return (
    <div className="notice" role="alert">
      <strong>{title}</strong>
      <p>{detail}</p>
      <button type="button" onClick={onRemedy}>
        {remedy}
      </button>
    </div>
  )
}
