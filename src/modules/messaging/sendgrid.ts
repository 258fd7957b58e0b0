import { z } from '../../index.js'
import { type Content, readAttachments } from './attachments.js'
import type { MessagingContext } from './definition.js'
import { accountDeleted } from './errors.js'
import { type Message, recipientsOf } from './models.js'
import { type Provider, request } from './provider.js'
import type { MessagingSettings } from './settings.js'

const reason = z
  .object({ errors: z.array(z.object({ message: z.string() })) })
  .transform(({ errors }) => errors.map(({ message }) => message).join('; '))

export async function sendGridFor(
  ctx: MessagingContext,
  settings: MessagingSettings,
  account: { id: string; region: string },
): Promise<Provider> {
  const key = (await ctx.asOwner().data('sendgridAccount').reveal(account.id, 'apiKey')) as string
  const url = account.region === 'eu' ? settings.sendgridEuUrl : settings.sendgridUrl
  return { name: 'SendGrid', url, authorization: `Bearer ${key}`, secrets: [key], reason }
}

export async function sendBySendGrid(
  ctx: MessagingContext,
  settings: MessagingSettings,
  message: Message,
): Promise<Pick<Message, 'providerId'>> {
  const id = message.sendgridAccount
  const account = id && (await ctx.data('sendgridAccount').get(id))
  if (!account) throw accountDeleted()
  const attachments = await readAttachments(ctx.files, message)

  const body = JSON.stringify({
    // One each, so that recipients do not see each other.
    personalizations: recipientsOf(message).map((email) => ({
      to: [{ email }],
      dynamic_template_data: message.data ?? {},
    })),
    from: { email: message.from ?? account.from, name: account.fromName || undefined },
    reply_to: message.replyTo ? { email: message.replyTo } : undefined,
    template_id: message.templateId,
    attachments: attachments.length > 0 ? attachments.map(toAttachment) : undefined,
  })
  const provider = await sendGridFor(ctx, settings, account)
  const { headers } = await request(ctx, provider, '/v3/mail/send', {
    type: 'application/json',
    body,
  })
  return { providerId: headers.get('x-message-id')?.slice(0, 200) ?? null }
}

function toAttachment({ name, type, content }: Content): object {
  return { filename: name, type, content: Buffer.from(content).toString('base64') }
}
