import { createHmac, randomBytes } from 'node:crypto'

// As the Standard Webhooks specification has it, so that receivers can use its libraries.

const PREFIX = 'whsec_'

export function newSigningSecret(): string {
  return PREFIX + randomBytes(32).toString('base64')
}

export function signatureHeaders(secret: string, id: string, body: string): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000))
  const signature = createHmac('sha256', Buffer.from(secret.slice(PREFIX.length), 'base64'))
    .update(`${id}.${timestamp}.${body}`)
    .digest('base64')
  return {
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${signature}`,
  }
}
