import { z } from '../../index.js'
import type { MessagingContext } from './definition.js'
import { accountDeleted } from './errors.js'
import type { Message } from './models.js'
import { type Provider, request, withoutSecrets } from './provider.js'
import type { MessagingSettings } from './settings.js'

export const MESSAGE_SID = z.string().regex(/^(SM|MM)[0-9a-fA-F]{32}$/)

const FORM = 'application/x-www-form-urlencoded'
const ARRIVED = ['delivered', 'read']
const LOST = ['failed', 'undelivered', 'canceled']

const reason = z
  .object({ message: z.string(), code: z.int().nullish() })
  .transform(({ message, code }) => (code ? `${message} (error ${code})` : message))

const accepted = z.object({ sid: MESSAGE_SID })
const progress = z.object({
  status: z.string(),
  error_code: z.int().nullish(),
  error_message: z.string().nullish(),
})

async function accountOf(ctx: MessagingContext, settings: MessagingSettings, message: Message) {
  const accounts = ctx.data('twilioAccount')
  const account = message.twilioAccount && (await accounts.get(message.twilioAccount))
  if (!account) throw accountDeleted()
  const token = (await accounts.reveal(account.id, 'authToken')) as string
  const credentials = btoa(`${account.keySid ?? account.accountSid}:${token}`)
  const provider: Provider = {
    name: 'Twilio',
    url: settings.twilioUrl,
    authorization: `Basic ${credentials}`,
    secrets: [credentials, token],
    reason,
  }
  return {
    provider,
    from: account.from,
    path: `/2010-04-01/Accounts/${account.accountSid}/Messages`,
  }
}

export async function sendByTwilio(
  ctx: MessagingContext,
  settings: MessagingSettings,
  message: Message,
): Promise<Pick<Message, 'providerId'>> {
  const { provider, from, path } = await accountOf(ctx, settings, message)
  const form = new URLSearchParams({
    From: `whatsapp:${message.from ?? from}`,
    To: `whatsapp:${message.to}`,
  })
  if (message.text) form.set('Body', message.text)
  if (message.mediaUrl) form.set('MediaUrl', message.mediaUrl)
  if (message.templateId) form.set('ContentSid', message.templateId)
  if (message.data) form.set('ContentVariables', variablesOf(message.data))

  const { json } = await request(ctx, provider, `${path}.json`, { type: FORM, body: String(form) })
  // It was taken whatever the answer holds, and must not be sent again.
  return { providerId: accepted.safeParse(json).data?.sid ?? null }
}

/** A number is put into the template as its text. */
function variablesOf(data: NonNullable<Message['data']>): string {
  const pairs = Object.entries(data).map(([name, value]) => [name, String(value)])
  return JSON.stringify(Object.fromEntries(pairs))
}

/** `undefined` while the message is on its way. */
export async function askTwilio(
  ctx: MessagingContext,
  settings: MessagingSettings,
  message: Message,
  sid: string,
): Promise<Pick<Message, 'state' | 'reason'> | undefined> {
  const { provider, path } = await accountOf(ctx, settings, message)
  const { json } = await request(ctx, provider, `${path}/${sid}.json`)
  const { status = '', error_code, error_message } = progress.safeParse(json).data ?? {}
  if (ARRIVED.includes(status)) return { state: 'delivered', reason: null }
  if (!LOST.includes(status)) return undefined

  const words = [`Twilio reports it as ${status}`]
  if (error_message) words.push(`: ${error_message}`)
  if (error_code) words.push(` (error ${error_code})`)
  return { state: 'failed', reason: withoutSecrets(provider, words.join('')) }
}
