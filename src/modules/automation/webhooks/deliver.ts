import { type JobRun, OutstationError } from '../../../index.js'
import type { AutomationContext } from '../definition.js'
import { reasonOf, storable } from '../guards.js'
import type { Delivery } from '../models.js'
import { secretsOf } from './endpoints.js'

/** With pauses that double from 5 seconds to an hour, these take about a day. */
export const DELIVERY_ATTEMPTS = 32
const ATTEMPTS_KEPT = 50
const MOST_REDIRECTS = 3
/** The other redirects would turn the POST into a GET. */
const REDIRECTS = [307, 308]
const GONE = 410

type Attempt = { at: string; status: number | null; detail: string }
type Answer = Omit<Attempt, 'at'> & { retryAfter?: number }

/** Throws if it is to be tried again. `ctx` is the owner's. */
export async function deliver(ctx: AutomationContext & { job: JobRun }, id: string): Promise<void> {
  const delivery = await ctx.data('delivery').get(id)
  if (delivery?.job !== ctx.job.id || delivery.state !== 'waiting') return
  const webhook = await ctx.data('webhook').get(delivery.webhook)
  if (!webhook?.enabled || webhook.createdAt !== delivery.webhookCreatedAt)
    return failDelivery(ctx, delivery, 'The webhook was deleted or switched off')

  const { retryAfter, ...answer } = await post(
    ctx,
    webhook.url,
    delivery,
    await secretsOf(ctx, webhook),
  )
  const isTaken = answer.status !== null && answer.status < 300
  const isLast = answer.status === GONE || ctx.job.attempt >= DELIVERY_ATTEMPTS
  const stateIfRefused = isLast ? 'failed' : 'waiting'
  await ctx.transaction(async (inner) => {
    await note(inner, delivery, isTaken ? 'delivered' : stateIfRefused, answer)
    if (answer.status === GONE) await inner.data('webhook').update(webhook.id, { enabled: false })
  })
  if (isTaken || isLast) return
  const message = `The webhook ${webhook.name} has not taken a message. Its delivery says why`
  throw new OutstationError('delivery_failed', message, { status: 502, retryAfter })
}

export function failDelivery(ctx: AutomationContext, delivery: Delivery, detail: string) {
  return ctx.transaction((inner) => note(inner, delivery, 'failed', { status: null, detail }))
}

async function note(
  ctx: AutomationContext,
  { id, job }: Delivery,
  state: Delivery['state'],
  answer: Omit<Attempt, 'at'>,
): Promise<void> {
  const current = await ctx.data('delivery').get(id)
  if (!current) return
  const at = new Date().toISOString()
  const attempts = [...((current.attempts ?? []) as Attempt[]), { at, ...answer }].slice(
    -ATTEMPTS_KEPT,
  )
  // A replay that was asked for meanwhile decides how it ends.
  const ending = current.job === job ? { state, endedAt: state === 'waiting' ? null : at } : {}
  await ctx.data('delivery').update(id, { attempts, ...ending })
}

/** `ctx.fetch` checks each address that it connects to, so also that of each redirect. */
async function post(
  ctx: AutomationContext,
  first: string,
  { id, type, createdAt, data }: Delivery,
  secrets: string[],
): Promise<Answer> {
  const request = {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'user-agent': 'Outstation' },
    body: JSON.stringify({ type, timestamp: createdAt, data }),
    sign: { id, secrets },
    maxBytes: 1024 * 1024,
  } as const
  try {
    let url = new URL(first)
    for (let redirects = 0; ; redirects++) {
      const response = await ctx.fetch(url, request)
      const next = redirects < MOST_REDIRECTS && redirectOf(response, url)
      if (!next) return await answerOf(response)
      url = next
    }
  } catch (error) {
    if (!(error instanceof OutstationError)) throw error
    return { status: null, detail: reasonOf(error) }
  }
}

/** Never from an encrypted address to a plain one. */
function redirectOf({ status, headers }: Response, from: URL): URL | undefined {
  const location = REDIRECTS.includes(status) && headers.get('location')
  const to = location ? URL.parse(location, from.href) : null
  return to && (to.protocol === 'https:' || to.protocol === from.protocol) ? to : undefined
}

async function answerOf(response: Response): Promise<Answer> {
  const asked = response.headers.get('retry-after') ?? ''
  const retryAfter = /^\d+$/.test(asked) ? Number(asked) : (Date.parse(asked) - Date.now()) / 1000
  const detail = storable(await response.text(), 500)
  return { status: response.status, detail, retryAfter: retryAfter > 0 ? retryAfter : undefined }
}
