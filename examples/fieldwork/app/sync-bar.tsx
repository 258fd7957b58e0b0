import { useSyncStatus } from 'outstation/client/react'
import { useEffect, useState } from 'react'
import { app } from './client.js'
import { useUnsentPhotos } from './photo.js'

const WORK_OFFLINE = 'fieldwork.workOffline'

const storedSwitch = (): boolean => localStorage.getItem(WORK_OFFLINE) === 'true'

/** Signing in takes a connection and fetches the jobs, so each sign-in starts online. */
export function resetSwitch(): void {
  localStorage.removeItem(WORK_OFFLINE)
}

export function SyncBar() {
  const { online, pending: writes, lastError } = useSyncStatus(app)
  const pending = writes + useUnsentPhotos()
  const [worksOffline, setWorksOffline] = useWorkOffline()

  let connection = 'Connecting'
  if (online) connection = lastError ? 'Not syncing' : 'Online'
  else if (worksOffline || lastError) connection = 'Offline'

  return (
    <div className="row sync">
      <p className="row grow" role="status">
        <span id="connection" data-state={connection} title={lastError?.message}>
          {connection}
        </span>
        <span className={pending > 0 ? 'badge waiting' : 'badge'}>{pending} pending</span>
      </p>
      <label className="row">
        Work offline
        <input
          type="checkbox"
          className="switch"
          checked={worksOffline}
          onChange={({ target }) => setWorksOffline(target.checked)}
        />
      </label>
    </div>
  )
}

/** `pause` stops one tab, and any other would go on syncing, so all tabs share the switch. */
function useWorkOffline(): [boolean, (isOn: boolean) => void] {
  const [isOn, setIsOn] = useState(storedSwitch)

  useEffect(() => {
    const follow = (): void => setIsOn(storedSwitch())
    addEventListener('storage', follow)
    return () => removeEventListener('storage', follow)
  }, [])

  useEffect(() => {
    if (isOn) app.pause()
    else app.resume()
  }, [isOn])

  function set(value: boolean): void {
    localStorage.setItem(WORK_OFFLINE, String(value))
    setIsOn(value)
  }
  return [isOn, set]
}
