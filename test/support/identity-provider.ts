import { once } from 'node:events'
import { createServer } from 'node:http'
import Provider from 'oidc-provider'
import { onTestFinished, vi } from 'vitest'

/** Nothing is ever sent there: `visit` stops at the redirect. */
export const APP = 'https://app.example.com/signed-in'
const CLIENT_SECRET = 'the secret of the client'

/** A real OpenID provider on the loopback address. `accounts` holds the claims by subject. */
export async function providerForTest(accounts, redirectUri = APP) {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const stop = () => {
    server.closeAllConnections()
    return new Promise((resolve) => server.close(resolve))
  }
  onTestFinished(stop)
  const issuer = `http://127.0.0.1:${server.address().port}`
  // It warns that its keys and its storage are for development.
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  const provider = new Provider(issuer, {
    clients: [
      { client_id: 'outstation', client_secret: CLIENT_SECRET, redirect_uris: [redirectUri] },
    ],
    claims: { email: ['email', 'email_verified'], profile: ['name', 'groups', 'org'] },
    cookies: { keys: ['for a test'] },
    features: { devInteractions: { enabled: false } },
    pkce: { required: () => true },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    findAccount: (_ctx, sub) => ({ accountId: sub, claims: () => ({ ...accounts[sub], sub }) }),
  })

  /** Stands in for the provider's sign-in page. */
  async function interact(request, response) {
    const accountId = request.headers['x-subject']
    if (!accountId)
      return provider.interactionFinished(request, response, { error: 'access_denied' })
    const grant = new provider.Grant({ accountId, clientId: 'outstation' })
    grant.addOIDCScope('openid profile email')
    const result = { login: { accountId }, consent: { grantId: await grant.save() } }
    return provider.interactionFinished(request, response, result)
  }
  const serve = provider.callback()
  server.on('request', (request, response) =>
    request.url.startsWith('/interaction/')
      ? interact(request, response)
      : serve(request, response),
  )

  /** Follows redirects as a browser would, and gives the first address outside the provider. */
  async function visit(start: string, subject = '') {
    const cookies = []
    let url = new URL(start)
    while (url.origin === issuer) {
      const headers = { cookie: cookies.join('; '), 'x-subject': subject }
      const response = await fetch(url, { headers, redirect: 'manual' })
      const location = response.headers.get('location')
      if (!location) throw new Error(await response.text())
      cookies.unshift(...response.headers.getSetCookie().map((cookie) => cookie.split(';')[0]))
      url = new URL(location, url)
    }
    return url.href
  }

  const settings = {
    issuer,
    clientId: 'outstation',
    clientSecret: CLIENT_SECRET,
    redirectUris: [redirectUri],
  }
  return { settings, visit, stop }
}
