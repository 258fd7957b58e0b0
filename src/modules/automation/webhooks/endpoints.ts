import { randomBytes } from 'node:crypto'
import { fieldError } from '../../../index.js'
import type { AutomationContext } from '../definition.js'

/** Standard Webhooks asks for 24 to 64 bytes. */
const SECRET = /^whsec_[A-Za-z0-9+/]{32,86}={0,2}$/
const OVERLAP_MILLISECONDS = 24 * 3_600_000

export function randomSecret(): string {
  return `whsec_${randomBytes(32).toString('base64')}`
}

export function checkWebhook({ url, secret }: { url: string; secret?: string | null }): void {
  const parsed = URL.parse(url)
  if (!parsed || !/^https?:$/.test(parsed.protocol)) {
    throw fieldError('url', 'type', 'must start with https:// or http://')
  }
  if (parsed.username || parsed.password) {
    throw fieldError(
      'url',
      'type',
      'must hold no user or password, since those who read it would see them',
    )
  }
  if (secret !== undefined && !SECRET.test(secret ?? '')) {
    throw fieldError('secret', 'pattern', 'must be whsec_ and 24 to 64 bytes in base64')
  }
}

/** The new one is shown this once. For a day, messages are signed with the former one too. */
export function replaceSecret(ctx: AutomationContext, id: string): Promise<{ secret: string }> {
  return ctx.transaction(async (inner) => {
    const webhooks = inner.data('webhook')
    const secret = randomSecret()
    await webhooks.update(id, {
      secret,
      formerSecret: await webhooks.reveal(id, 'secret'),
      formerSecretUntil: new Date(Date.now() + OVERLAP_MILLISECONDS).toISOString(),
    })
    return { secret }
  })
}

export async function secretsOf(
  ctx: AutomationContext,
  { id, formerSecretUntil }: { id: string; formerSecretUntil: string | null },
): Promise<string[]> {
  const webhooks = ctx.data('webhook')
  const overlaps = Date.parse(formerSecretUntil ?? '') > Date.now()
  const former = overlaps ? await webhooks.reveal(id, 'formerSecret') : null
  return [await webhooks.reveal(id, 'secret'), former].filter((secret) => secret !== null)
}
