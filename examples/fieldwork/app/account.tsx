import type { OutstationError } from 'outstation/client'
import { useSyncStatus } from 'outstation/client/react'
import { type SubmitEvent, useState } from 'react'
import { app } from './client.js'
import { Dialog } from './dialog.js'
import { Heading } from './heading.js'
import { useUnsentPhotos } from './photo.js'
import { resetSwitch } from './sync-bar.js'
import { counted } from './words.js'

export function SignIn() {
  async function submit(event: SubmitEvent<HTMLFormElement>): Promise<void> {
    event.preventDefault()
    const form = new FormData(event.currentTarget)
    resetSwitch()
    await app.login({ login: `${form.get('login')}`.trim(), password: `${form.get('password')}` })
  }

  return (
    <form id="sign-in" className="screen" onSubmit={submit}>
      <img src="icon.svg" alt="" width="64" height="64" />
      <div>
        <Heading>Fieldwork</Heading>
        <p className="muted">Your jobs, with or without a signal.</p>
      </div>
      <label className="field">
        Login
        <input name="login" required autoComplete="username" autoCapitalize="none" />
      </label>
      <label className="field">
        Password
        <input name="password" type="password" required autoComplete="current-password" />
      </label>
      <button type="submit" className="primary">
        Sign in
      </button>
      <small>
        The demo’s logins are dispatcher, tech1 and tech2. The server prints their passwords when it
        starts.
      </small>
    </form>
  )
}

export function SignOut() {
  const pending = useSyncStatus(app).pending + useUnsentPhotos()
  const [isAsking, setIsAsking] = useState(false)
  const stay = (): void => setIsAsking(false)

  const signOut = (): Promise<void> =>
    app.logout().catch((error: OutstationError) => {
      if (error.code !== 'unsent_writes') throw error
      setIsAsking(true)
    })

  return (
    <>
      <button type="button" className="quiet" onClick={signOut}>
        Sign out
      </button>
      {isAsking && (
        <Dialog title="Sign out with unsent changes?" onCancel={stay}>
          <p className="muted">
            This device has {counted(pending, 'change')} that the server has not seen. What you keep
            is sent when you next sign in here.
          </p>
          <div className="stack">
            <button type="button" className="primary" onClick={stay}>
              Stay signed in
            </button>
            <button type="button" onClick={() => app.logout({ keep: true })}>
              Keep them and sign out
            </button>
            <button
              type="button"
              className="quiet danger"
              onClick={() => app.logout({ discard: true })}
            >
              Discard them and sign out
            </button>
          </div>
        </Dialog>
      )}
    </>
  )
}
