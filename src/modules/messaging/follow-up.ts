import { z } from '../../index.js'
import type { MessagingContext } from './definition.js'
import { hasCode } from './errors.js'
import type { MessagingSettings } from './settings.js'
import { askTwilio, MESSAGE_SID } from './twilio.js'

// Twilio takes a message before WhatsApp has seen it, so the commonest failures show only later.
// Asking works also for a server that Twilio cannot reach with a callback.

const PAUSES_IN_SECONDS = [10, 60, 600, 3600, 24 * 3600]

export const inquiry = z.object({ message: z.string(), sid: MESSAGE_SID, round: z.int().min(0) })

type Inquiry = z.output<typeof inquiry>

export async function followUp(ctx: MessagingContext, next: Inquiry): Promise<void> {
  const pause = PAUSES_IN_SECONDS[next.round]
  if (pause === undefined) return
  await ctx.enqueue('messaging/inquire', next, { at: new Date(Date.now() + pause * 1000) })
}

export async function inquire(
  ctx: MessagingContext,
  settings: MessagingSettings,
  { message: id, sid, round }: Inquiry,
): Promise<void> {
  const messages = ctx.data('message')
  const message = await messages.get(id)
  if (message?.state !== 'sent' || message.providerId !== sid || !message.twilioAccount) return

  const outcome = await askTwilio(ctx, settings, message, sid).catch((error: unknown) => {
    if (!hasCode(error, 'too_fast', 'provider_failed', 'provider_refused', 'fetch_failed'))
      throw error
    ctx.log.warn({ err: error, id }, 'Twilio did not say what became of a message')
    return undefined
  })
  if (outcome) await messages.update(id, outcome)
  else await followUp(ctx, { message: id, sid, round: round + 1 })
}
