import { type CreateInput, fieldError, type Json, OutstationError, type z } from '../../index.js'
import { acceptAttachments } from './attachments.js'
import type { MessagingContext } from './definition.js'
import type { mailInput, Queued, templateInput, whatsAppInput } from './input.js'
import { joinRecipients, type models } from './models.js'

// The caller's rights are checked here, in their transaction. The job then has the owner's.

type Draft = CreateInput<typeof models.message.fields>

export async function queueMail(
  ctx: MessagingContext,
  { to, attachments, ...content }: z.output<typeof mailInput>,
): Promise<Queued> {
  return queue(ctx, {
    ...content,
    channel: 'mail',
    to: joinRecipients(to),
    attachments: await acceptAttachments(ctx, attachments),
  })
}

export async function queueTemplate(
  ctx: MessagingContext,
  input: z.output<typeof templateInput>,
): Promise<Queued> {
  const template = usable(ctx, 'template', await ctx.data('sendgridTemplate').get(input.template))
  return queue(ctx, {
    channel: 'sendgrid',
    to: joinRecipients(input.to),
    subject: template.name,
    from: input.from,
    replyTo: input.replyTo,
    templateId: template.templateId,
    data: input.data as Json,
    attachments: await acceptAttachments(ctx, input.attachments),
    sendgridAccount: template.account,
  })
}

export async function queueWhatsApp(
  ctx: MessagingContext,
  { account, contentSid, variables, ...content }: z.output<typeof whatsAppInput>,
): Promise<Queued> {
  usable(ctx, 'account', await ctx.data('twilioAccount').get(account))
  return queue(ctx, {
    ...content,
    channel: 'whatsapp',
    templateId: contentSid,
    data: variables,
    twilioAccount: account,
  })
}

export async function queueAgain(ctx: MessagingContext, id: string): Promise<Queued> {
  const { state } = usable(ctx, 'message', await ctx.data('message').get(id))
  if (state !== 'failed') {
    throw new OutstationError(
      'conflict',
      `Only a failed message is sent again. This one is ${state}`,
    )
  }
  const fresh = { state: 'queued', reason: null, sentAt: null, providerId: null } as const
  await ctx.asOwner().data('message').update(id, fresh)
  return enqueue(ctx, id)
}

/** A record that another tenant has shared can be read, but its credentials are not this tenant's. */
export function usable<Row extends { tenant: string }>(
  ctx: MessagingContext,
  field: string,
  record: Row | undefined,
): Row {
  if (!record) throw fieldError(field, 'not_found', 'is no record that you can read')
  if (record.tenant !== ctx.tenant) throw fieldError(field, 'tenant', 'belongs to another tenant')
  return record
}

async function queue(ctx: MessagingContext, draft: Draft): Promise<Queued> {
  const owner = ctx.asOwner()
  // An operator may act in a tenant that cannot refer to them.
  const sender = ctx.user && (await owner.data('core/user').get(ctx.user.id))
  const { id } = await owner
    .data('message')
    .create({ ...draft, sentBy: sender?.id, asAdministrator: ctx.isAdministrator })
  return enqueue(ctx, id)
}

async function enqueue(ctx: MessagingContext, message: string): Promise<Queued> {
  await ctx.enqueue('messaging/deliver', { message })
  return { message }
}
