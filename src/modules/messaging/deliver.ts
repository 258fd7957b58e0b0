import { type JobRun, OutstationError } from '../../index.js'
import { readAttachments } from './attachments.js'
import type { MessagingContext } from './definition.js'
import { asReason, hasCode } from './errors.js'
import { followUp } from './follow-up.js'
import { type Message, recipientsOf } from './models.js'
import { sendBySendGrid } from './sendgrid.js'
import type { MessagingSettings } from './settings.js'
import { sendByTwilio } from './twilio.js'

/** With pauses of up to an hour, these last about a day: for an outage, or a device's uploads. */
export const ATTEMPTS = 32

const MAY_PASS = [
  'too_fast',
  'provider_failed',
  'fetch_failed',
  'mail_deferred',
  'incomplete',
  'unavailable',
]
const SEE_THE_LOG = "It could not be sent. The server's log has the cause"

type Receipt = Partial<Pick<Message, 'providerId' | 'reason'>>

/** One attempt. Throws if there should be another. */
export async function deliver(
  ctx: MessagingContext & { job: JobRun },
  settings: MessagingSettings,
  id: string,
): Promise<void> {
  const messages = ctx.data('message')
  const message = await messages.get(id)
  if (message?.state !== 'queued' && message?.state !== 'retrying') return
  const attempts = message.attempts + 1

  let receipt: Receipt
  try {
    receipt = await send(ctx, settings, message)
  } catch (error) {
    const isKnown = error instanceof OutstationError
    const goesOn = (!isKnown || hasCode(error, ...MAY_PASS)) && ctx.job.attempt < ATTEMPTS
    const reason = isKnown ? asReason(error.message) : SEE_THE_LOG
    await messages.update(id, { state: goesOn ? 'retrying' : 'failed', reason, attempts })
    if (goesOn) throw error
    if (!isKnown) ctx.log.error({ err: error, id }, 'A message could not be sent')
    return
  }

  await ctx.transaction(async (inner) => {
    if (!(await inner.data('message').get(id))) return
    const sentAt = new Date().toISOString()
    await inner
      .data('message')
      .update(id, { state: 'sent', reason: null, ...receipt, attempts, sentAt })
    if (message.channel === 'whatsapp' && receipt.providerId) {
      await followUp(inner, { message: id, sid: receipt.providerId, round: 0 })
    }
  })
}

function send(
  ctx: MessagingContext,
  settings: MessagingSettings,
  message: Message,
): Promise<Receipt> {
  switch (message.channel) {
    case 'mail':
      return sendBySmtp(ctx, message)
    case 'sendgrid':
      return sendBySendGrid(ctx, settings, message)
    case 'whatsapp':
      return sendByTwilio(ctx, settings, message)
  }
}

async function sendBySmtp(ctx: MessagingContext, message: Message): Promise<Receipt> {
  const { refused } = await ctx.deliverMail({
    id: message.id,
    to: recipientsOf(message),
    replyTo: message.replyTo ?? undefined,
    subject: message.subject ?? '',
    text: message.text ?? '',
    html: message.html ?? undefined,
    attachments: await readAttachments(ctx.files, message),
  })
  const lines = refused.map(({ to, reason }) => `Not sent to ${to}: ${reason}`)
  return { reason: asReason(lines.join('\n')) || null }
}
