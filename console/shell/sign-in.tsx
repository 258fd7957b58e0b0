import { Anchor, Button, Divider, PasswordInput, Stack, TextInput } from '@mantine/core'
import { type ReactNode, useEffect, useState } from 'react'
import { app } from '../api/client'
import { describeFailure, hasCode } from '../ui/notify'
import { Notice } from '../ui/parts'
import { tenantIn } from './address'
import { Doorway } from './doorway'
import { leaveFor, type Provider } from './oidc'

interface Options {
  providers: Provider[]
  /** Where a password is reset, on a server that sends mail. */
  accountPage: string | null
}

export function SignIn({
  wasEnded,
  onSignedIn,
}: {
  wasEnded: boolean
  onSignedIn(): void
}): ReactNode {
  const { providers, accountPage } = useOptions()
  const [needsCode, setNeedsCode] = useState(false)
  const [error, setError] = useState<unknown>()
  const [isBusy, setBusy] = useState(false)

  async function submit(event: React.SubmitEvent<HTMLFormElement>): Promise<void> {
    event.preventDefault()
    const form = new FormData(event.currentTarget)
    const optional = (name: string): string | undefined =>
      String(form.get(name) ?? '').trim() || undefined
    const credentials = { login: String(form.get('login')), password: String(form.get('password')) }
    setBusy(true)
    setError(undefined)
    try {
      await app.login({ ...credentials, tenant: optional('tenant'), code: optional('code') })
      onSignedIn()
    } catch (failure) {
      if (hasCode(failure, 'totp_required')) setNeedsCode(true)
      else setError(failure)
      setBusy(false)
    }
  }

  return (
    <Doorway title="Sign in to Outstation">
      {wasEnded && <Notice>Your session has ended. Sign in to go on.</Notice>}
      <form onSubmit={submit}>
        <Stack gap="sm">
          <TextInput
            name="login"
            label="Login"
            autoComplete="username"
            autoCapitalize="none"
            autoFocus
            required
            withAsterisk={false}
          />
          <PasswordInput
            name="password"
            label="Password"
            autoComplete="current-password"
            required
            withAsterisk={false}
            visibilityToggleButtonProps={{ 'aria-label': 'Show or hide' }}
          />
          <TextInput
            name="tenant"
            label="Tenant"
            placeholder="Optional"
            autoCapitalize="none"
            defaultValue={tenantIn(location.pathname)}
          />
          {needsCode && (
            <TextInput
              name="code"
              label="Code"
              description="From your authenticator app, or a recovery code."
              autoComplete="one-time-code"
              autoFocus
              required
              withAsterisk={false}
            />
          )}
          {error !== undefined && <Notice tone="bad">{describeFailure(error)}</Notice>}
          <Button type="submit" size="sm" fz="sm" mt={4} loading={isBusy}>
            Sign in
          </Button>
        </Stack>
      </form>
      {providers.length > 0 && <Divider label="or" />}
      {providers.map((provider) => (
        <Button
          key={provider.name}
          size="sm"
          fz="sm"
          variant="default"
          onClick={() => leaveFor(provider).catch(setError)}
        >
          Continue with {provider.name}
        </Button>
      ))}
      {accountPage && (
        <Anchor href={accountPage} size="sm" ta="center">
          Forgot your password?
        </Anchor>
      )}
    </Doorway>
  )
}

function useOptions(): Options {
  const [options, setOptions] = useState<Options>({ providers: [], accountPage: null })
  useEffect(() => {
    async function load(): Promise<void> {
      const { providers, accountPage }: Options = await (
        await fetch('/console/sign-in.json')
      ).json()
      // A sign-in can be finished only in the origin whose storage began it.
      const here = providers.filter(
        ({ redirectUri }) => new URL(redirectUri).origin === location.origin,
      )
      setOptions({ providers: here, accountPage })
    }
    // Without them there is still the password, whose failure will say what is wrong.
    load().catch(() => {})
  }, [])
  return options
}
