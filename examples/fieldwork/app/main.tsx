import { useIdentity } from 'outstation/client/react'
import { useState, useSyncExternalStore } from 'react'
import { createRoot } from 'react-dom/client'
import { SignIn, SignOut } from './account.js'
import { app, type Job } from './client.js'
import { ConflictDialog } from './conflict-dialog.js'
import { JobEditor } from './job-editor.js'
import { JobList } from './job-list.js'
import { Problems } from './problems.js'
import { Rejections } from './rejections.js'
import { SyncBar } from './sync-bar.js'

// Browsers offer service workers only on HTTPS and on localhost.
navigator.serviceWorker?.register('service-worker.js').catch(console.warn)

createRoot(document.getElementById('app') as HTMLElement).render(<App />)

function App() {
  const user = useIdentity(app)?.user
  // The key drops whatever the screens still hold of the last user's jobs.
  if (user) return <Workspace key={user.id} userName={String(user.name ?? user.login)} />
  return (
    <main>
      <Problems />
      <SignIn />
    </main>
  )
}

function followAddress(onChange: () => void): () => void {
  addEventListener('hashchange', onChange)
  return () => removeEventListener('hashchange', onChange)
}

/** The address ends in `#new` or `#job/ID` for the editor, so the Back button works. */
function Workspace({ userName }: { userName: string }) {
  const hash = useSyncExternalStore(followAddress, () => location.hash)
  const [route, jobId] = hash.slice(1).split('/')
  const [status, setStatus] = useState<Job['status']>('open')

  return (
    <>
      <header>
        <div className="row">
          <img src="icon.svg" alt="" width="36" height="36" />
          <p className="grow">
            <strong>Fieldwork</strong> <small id="user-name">{userName}</small>
          </p>
          <SignOut />
        </div>
        <SyncBar />
      </header>
      <main>
        <Problems key={`problems ${hash}`} />
        <Rejections />
        {route === 'new' || route === 'job' ? (
          <JobEditor key={hash} id={jobId} />
        ) : (
          <JobList status={status} onStatus={setStatus} />
        )}
      </main>
      <ConflictDialog />
    </>
  )
}
