import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { z } from 'outstation'
import { onTestFinished } from 'vitest'

// Local servers that refuse what the providers' specifications and documentation rule out.

export const API_KEY = 'SG.a-key-for-the-tests.0123456789'
export const ACCOUNT_SID = `AC${'a1'.repeat(16)}`
export const KEY_SID = `SK${'b2'.repeat(16)}`
export const AUTH_TOKEN = 'a-token-for-the-tests'
export const KEY_SECRET = 'a-key-secret-for-the-tests'

/** Each of `scripted` answers one request in place of `answer`, unless it is `undefined`. */
async function listen(answer) {
  const [requests, scripted] = [[], []]
  const server = createServer(async (incoming, response) => {
    const { method, headers } = incoming
    const url = new URL(incoming.url, 'http://provider.test')
    const request = { method, url, headers, body: await text(incoming) }
    requests.push(request)
    const [status, json, more] = scripted.shift() ?? answer(request)
    if (status === 'hang up') return response.destroy()
    response.writeHead(status, more).end(typeof json === 'string' ? json : JSON.stringify(json))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return { url: `http://127.0.0.1:${server.address().port}`, requests, scripted }
}

const person = z.strictObject({ email: z.string().includes('@'), name: z.string().optional() })
const mailSend = z.strictObject({
  personalizations: z
    .array(
      z.strictObject({
        to: z.array(person).min(1),
        dynamic_template_data: z.record(z.string(), z.unknown()).optional(),
      }),
    )
    .min(1)
    .refine((all) => all.flatMap(({ to }) => to).length <= 1000),
  from: person.refine(({ email }) => /^[!-~]+$/.test(email)),
  reply_to: person.optional(),
  template_id: z.string().startsWith('d-'),
  attachments: z
    .array(
      z.strictObject({
        content: z.string().min(1),
        filename: z.string(),
        type: z.string().min(1).optional(),
      }),
    )
    .min(1)
    .optional(),
})

const sendGridError = (status, message) => [status, { errors: [{ message, field: null }] }]

export function dynamicTemplate(number, name = `Template ${number}`) {
  const versions = [
    { active: 0, subject: 'An old subject' },
    { active: 1, subject: `Subject ${number}` },
  ]
  return { id: `d-${String(number).padStart(32, '0')}`, name, generation: 'dynamic', versions }
}

export async function sendGridForTest() {
  const mails = []
  const templates = [
    dynamicTemplate(0, 'Welcome'),
    { id: 'old', name: 'Old', generation: 'legacy' },
  ]

  function send({ headers, body }) {
    if (headers['content-type'] !== 'application/json') return sendGridError(415, 'not JSON')
    if (Buffer.byteLength(body) >= 30_000_000) return sendGridError(413, 'content too large')
    const { data, error } = mailSend.safeParse(JSON.parse(body))
    if (error) return sendGridError(400, z.prettifyError(error))
    if (!data.from.email.endsWith('@depot.test')) return sendGridError(403, 'unverified sender')
    mails.push(data)
    return [202, '', { 'x-message-id': `mail-${mails.length}` }]
  }

  function list({ searchParams }) {
    const size = Number(searchParams.get('page_size'))
    if (!(size >= 1 && size <= 200)) return sendGridError(400, 'page_size must be 1 to 200')
    const generations = (searchParams.get('generations') ?? 'legacy').split(',')
    const matching = templates.filter(({ generation }) => generations.includes(generation))
    const start = Number(searchParams.get('page_token')?.replace('at+', '') ?? 0)
    const _metadata = { count: matching.length }
    // The link leads to a second local server, which must hear nothing.
    const next = `${elsewhere.url}/v3/templates?page_token=at%2B${start + size}`
    if (start + size < matching.length) Object.assign(_metadata, { next })
    return [200, { result: matching.slice(start, start + size), _metadata }]
  }

  const elsewhere = await listen(() => [404, ''])
  const server = await listen((request) => {
    const route = `${request.method} ${request.url.pathname}`
    if (request.headers.authorization !== `Bearer ${API_KEY}`) {
      return sendGridError(401, 'authorization required')
    }
    if (route === 'POST /v3/mail/send') return send(request)
    return route === 'GET /v3/templates' ? list(request.url) : sendGridError(404, 'not found')
  })
  return { ...server, mails, templates, elsewhere }
}

const whatsAppAddress = z.string().regex(/^whatsapp:\+[1-9]\d{1,14}$/)
const contentVariables = z.record(z.string(), z.string().max(1600))
const createMessage = z
  .strictObject({
    To: whatsAppAddress,
    From: whatsAppAddress,
    Body: z.string().min(1).max(1600).optional(),
    MediaUrl: z.url().optional(),
    ContentSid: z
      .string()
      .regex(/^HX[0-9a-fA-F]{32}$/)
      .optional(),
    ContentVariables: z
      .string()
      .transform((json) => JSON.parse(json))
      .pipe(contentVariables)
      .optional(),
  })
  .refine(({ Body, MediaUrl, ContentSid }) => !(Body ?? MediaUrl) !== !ContentSid)

const twilioError = (status, code, message) => [status, { code, message, status }]

/** A test moves one of `messages` on by setting its `status`. */
export async function twilioForTest() {
  const messages = []
  const base = `/2010-04-01/Accounts/${ACCOUNT_SID}/Messages`
  const logins = [`${ACCOUNT_SID}:${AUTH_TOKEN}`, `${KEY_SID}:${KEY_SECRET}`]

  function create({ headers, body }) {
    const isForm = headers['content-type'] === 'application/x-www-form-urlencoded'
    const given = isForm ? Object.fromEntries(new URLSearchParams(body)) : {}
    const { data: form, error } = createMessage.safeParse(given)
    if (error) return twilioError(400, 20001, z.prettifyError(error))
    const sid = `SM${String(messages.length).padStart(32, '0')}`
    const message = { sid, status: 'queued', error_code: null, error_message: null }
    messages.push({ ...message, form })
    return [201, message]
  }

  const server = await listen((request) => {
    const route = `${request.method} ${request.url.pathname}`
    if (!logins.some((login) => request.headers.authorization === `Basic ${btoa(login)}`)) {
      return twilioError(401, 20003, 'Authenticate')
    }
    if (route === `POST ${base}.json`) return create(request)
    const message = messages.find(({ sid }) => route === `GET ${base}/${sid}.json`)
    return message ? [200, message] : twilioError(404, 20404, 'Not found')
  })
  return { ...server, messages }
}
