import { fieldError, OutstationError, reference, z } from '../../../index.js'
import type { AutomationContext } from '../definition.js'

const LONGEST_DATA = 1_000_000

export const sendInput = z.strictObject({
  webhook: reference('webhook'),
  type: z
    .string()
    .max(200)
    .regex(/^[\w-]+(\.[\w-]+)*$/, 'must be a name such as job.closed'),
  data: z.json().default(null),
})

/** It goes out once the caller's transaction has committed. */
export async function send(ctx: AutomationContext, input: z.output<typeof sendInput>) {
  if (JSON.stringify(input.data).length > LONGEST_DATA) {
    throw fieldError('data', 'max', `must have at most ${LONGEST_DATA} characters of JSON`)
  }
  const { createdAt: webhookCreatedAt } = await openWebhook(ctx, input.webhook)
  const { id } = await ctx
    .asOwner()
    .data('delivery')
    .create({ ...input, webhookCreatedAt, state: 'waiting' })
  return enqueueDelivery(ctx, id)
}

/** With the same id and body, so a receiver that has had it can tell. It replaces any attempt that is waiting. */
export async function replay(ctx: AutomationContext, id: string) {
  await openWebhook(ctx, (await ctx.data('delivery').get(id))?.webhook as string)
  return enqueueDelivery(ctx, id)
}

async function enqueueDelivery(ctx: AutomationContext, id: string): Promise<{ delivery: string }> {
  const job = await ctx.asOwner().enqueue('automation/deliver', { delivery: id })
  await ctx.asOwner().data('delivery').update(id, { state: 'waiting', endedAt: null, job })
  return { delivery: id }
}

async function openWebhook(ctx: AutomationContext, id: string) {
  const webhook = await ctx.asOwner().data('webhook').get(id)
  if (webhook?.tenant !== ctx.tenant)
    throw new OutstationError('not_found', 'This tenant has no such webhook')
  if (!webhook.enabled)
    throw new OutstationError('conflict', `The webhook ${webhook.name} is switched off`)
  return webhook
}
