import { Button } from '@mantine/core'
import { type ReactNode, useEffect, useState } from 'react'
import { navigate } from 'wouter/use-browser-location'
import { app } from '../api/client'
import { describeFailure } from '../ui/notify'
import { Notice } from '../ui/parts'
import { Loading } from '../ui/states'
import { Doorway } from './doorway'

/** Where the browser keeps the link that was opened, while it is at the provider. */
const WANTED_PAGE = 'outstation-console-wanted-page'

export interface Provider {
  name: string
  redirectUri: string
}

export async function leaveFor({ name, redirectUri }: Provider): Promise<void> {
  const url = await app.beginOidcLogin({ provider: name, redirectUri })
  sessionStorage.setItem(WANTED_PAGE, location.pathname + location.search)
  location.assign(url)
}

export function isOidcReturn(path: string): boolean {
  return path.startsWith('/console/signed-in')
}

export function OidcReturn(): ReactNode {
  const [error, setError] = useState<unknown>()
  useEffect(() => {
    const goOn = (): void =>
      navigate(sessionStorage.getItem(WANTED_PAGE) ?? '/console', { replace: true })
    app.finishOidcLogin(location.href).then(goOn, setError)
  }, [])

  if (!error) return <Loading />
  return (
    <Doorway title="You are not signed in">
      <Notice tone="bad">{describeFailure(error)}</Notice>
      <Button size="sm" component="a" href="/console">
        Back to signing in
      </Button>
    </Doorway>
  )
}
