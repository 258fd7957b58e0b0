import type { Problem } from '../../../model/errors.js'
import type { Identity, SignIn } from '../../../model/protocol.js'

declare function SwaggerUIBundle(options: object): {
  preauthorizeApiKey(scheme: string, token: string): void
  layoutActions: { show(part: string[], isShown: boolean): void }
}

/** Runs in the browser. It is sent as its own source text, so it can use nothing from outside. */
export function runDocsPage(): void {
  const TOKEN_KEY = 'outstation.docs.token'
  const byId = (id: string): HTMLElement => document.getElementById(id) as HTMLElement
  const form = byId('sign-in') as HTMLFormElement

  async function request<Answer>(path: string, body?: object): Promise<Answer> {
    const token = sessionStorage.getItem(TOKEN_KEY)
    const headers: Record<string, string> = {}
    if (token) headers.authorization = `Bearer ${token}`
    if (body) headers['content-type'] = 'application/json'
    const method = body ? 'POST' : 'GET'
    const response = await fetch(path, { method, headers, body: JSON.stringify(body) })
    if (response.status === 401) sessionStorage.removeItem(TOKEN_KEY)
    if (!response.ok) throw new Error(((await response.json()) as Problem).detail)
    return response.status === 204 ? (undefined as Answer) : response.json()
  }

  function load(tag: 'script' | 'link', attributes: object): Promise<unknown> {
    return new Promise((onload, reject) => {
      const onerror = (): void => reject(new Error('Swagger UI could not be loaded'))
      const element = document.createElement(tag)
      document.head.append(Object.assign(element, attributes, { onload, onerror }))
    })
  }

  async function showDocs(): Promise<void> {
    const { user, tenant } = await request<Identity>('/api/auth/me')
    const [spec] = await Promise.all([
      request<{ tags: { name: string }[] }>('/api/openapi.json'),
      load('script', { src: '/api/docs/swagger-ui-bundle.js' }),
      load('link', { rel: 'stylesheet', href: '/api/docs/swagger-ui.css' }),
    ])
    const token = sessionStorage.getItem(TOKEN_KEY)
    const swagger = SwaggerUIBundle({
      spec,
      domNode: byId('docs'),
      // The badge would send the address of this server to swagger.io.
      validatorUrl: null,
      defaultModelsExpandDepth: 0,
      docExpansion: 'none',
      onComplete: () => token && swagger.preauthorizeApiKey('bearer', token),
    })
    // The server's own operations are over a hundred, and take seconds to draw.
    for (const { name } of spec.tags) {
      const isOwn = /^((core|console)[/ ]|(auth|server|sync)$)/.test(name)
      if (!isOwn) swagger.layoutActions.show(['operations-tag', name], true)
    }
    byId('caller').textContent = `${user.login} in ${tenant.name}`
    byId('account').hidden = false
    form.hidden = true
    form.reset()
  }

  function showForm(error?: Error): void {
    byId('problem').textContent = error?.message ?? ''
    form.hidden = false
    if (!error) form.querySelector('input')?.focus()
  }

  async function signIn(): Promise<void> {
    const filledIn = [...new FormData(form)].filter(([, value]) => value !== '')
    const { token } = await request<SignIn>('/api/auth/login', Object.fromEntries(filledIn))
    sessionStorage.setItem(TOKEN_KEY, token)
    await showDocs()
  }

  form.addEventListener('submit', async (event) => {
    event.preventDefault()
    byId('submit').toggleAttribute('disabled', true)
    await signIn().catch(showForm)
    byId('submit').toggleAttribute('disabled', false)
  })

  byId('sign-out').addEventListener('click', async () => {
    // The token is forgotten even if the server cannot be told, and the reload drops Swagger's copy.
    await Promise.allSettled([request('/api/auth/logout', {})])
    sessionStorage.removeItem(TOKEN_KEY)
    location.reload()
  })

  const isSignedIn = sessionStorage.getItem(TOKEN_KEY) || document.body.dataset.signedIn === 'true'
  if (isSignedIn) showDocs().catch(showForm)
  else showForm()
}
