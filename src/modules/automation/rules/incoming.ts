import { hash, randomBytes, timingSafeEqual } from 'node:crypto'
import { type Json, OutstationError } from '../../../index.js'
import type { AutomationContext } from '../definition.js'
import type { Rule } from '../models.js'
import { runsIn, runsOf } from '../runs/records.js'
import { requireCreator } from './check.js'
import { fire, joinWaiting } from './fire.js'
import type { Firing } from './logic.js'

const MOST_BYTES = 256 * 1024
const DEEPEST = 32
const MOST_WAITING = 1000
/** Under which senders give a message an id that their retries repeat. */
const ID_HEADERS = ['webhook-id', 'idempotency-key', 'x-github-delivery']

/** The token is shown this once, and replaces the one before. */
export async function newToken(ctx: AutomationContext, id: string) {
  const owner = ctx.asOwner()
  const rule = await ctx.data('rule').get(id)
  if (rule?.trigger !== 'webhook')
    throw new OutstationError('invalid', 'Its trigger is not webhook')
  requireCreator(rule, ctx)
  const token = randomBytes(24).toString('base64url')
  await owner.data('rule').update(id, { tokenHash: hash('sha256', token) })
  const tenant = encodeURIComponent((await owner.data('core/tenant').get(ctx.tenant))?.name ?? '')
  return { path: `/api/routes/automation/hooks/${id}?tenant=${tenant}`, token }
}

/** Answers 202 once the run is stored. `ctx` is the owner's. */
export async function receive(ctx: AutomationContext, id: string, request: Request) {
  const token = request.headers.get('x-token') ?? new URL(request.url).searchParams.get('token')
  await ruleFor(ctx, id, token ?? '')
  const payload = await payloadOf(request)
  const [given] = ID_HEADERS.flatMap((name) => request.headers.get(name) || [])
  if (given && given.length > 300)
    throw new OutstationError('invalid', 'The id of a message has at most 300 characters')

  const run = await ctx.transaction(async (inner) => {
    const rule = await ruleFor(inner, id, token ?? '')
    const at = new Date().toISOString()
    const firing: Firing = { type: 'webhook', source: null, at, before: null, after: null, payload }
    // Messages that are debounced together cannot each keep their id.
    const subject = rule.debounceSeconds > 0 ? null : (given ?? null)
    const [repeated] = subject
      ? await runsIn(inner).list({ where: { ...runsOf(rule), subject }, limit: 1 })
      : []
    const known = repeated?.id ?? (await joinWaiting(inner, rule, firing, subject))
    if (known) return known
    await checkRoom(inner, id)
    return fire(inner, rule, firing, subject)
  })
  return Response.json({ run }, { status: 202 })
}

/** One answer for a rule that is absent, switched off, or has another token. */
async function ruleFor(ctx: AutomationContext, id: string, token: string): Promise<Rule> {
  const rules = ctx.data('rule')
  const rule = await rules.get(id)
  const isOpen = rule?.tenant === ctx.tenant && rule.trigger === 'webhook' && rule.enabled
  const expected = Buffer.from((isOpen && (await rules.reveal(id, 'tokenHash'))) || '', 'hex')
  const given = hash('sha256', token, 'buffer')
  if (rule && expected.length === given.length && timingSafeEqual(expected, given)) return rule
  throw new OutstationError('not_found', 'No rule that is switched on has this address and token')
}

async function checkRoom(ctx: AutomationContext, rule: string): Promise<void> {
  if ((await runsIn(ctx).count({ where: { rule, state: 'waiting' } })) < MOST_WAITING) return
  const message = `The rule has ${MOST_WAITING} messages waiting`
  throw new OutstationError('rate_limited', message, { status: 429, retryAfter: 60 })
}

async function payloadOf(request: Request): Promise<Json> {
  const bytes = await request.arrayBuffer()
  if (bytes.byteLength > MOST_BYTES) {
    throw new OutstationError('too_large', `A message has at most ${MOST_BYTES} bytes`)
  }
  const text = new TextDecoder().decode(bytes)
  const type = request.headers.get('content-type') ?? ''
  if (/x-www-form-urlencoded/i.test(type)) return Object.fromEntries(new URLSearchParams(text))
  if (!/json/i.test(type) || text === '') return text
  const payload = parsed(text)
  if (isWithin(DEEPEST, payload)) return payload
  throw new OutstationError('invalid', `A message is nested at most ${DEEPEST} deep`)
}

function isWithin(levels: number, value: Json): boolean {
  if (value === null || typeof value !== 'object') return true
  return levels > 0 && Object.values(value).every((part) => isWithin(levels - 1, part))
}

function parsed(text: string): Json {
  try {
    return JSON.parse(text)
  } catch {
    throw new OutstationError('invalid', 'The message is not JSON, though its Content-Type says so')
  }
}
