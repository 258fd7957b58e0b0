// An external service for the fieldwork example. It uses only HTTP, JSON and HMAC, as one in any
// other language would. See README.md beside it.
import { createHmac, timingSafeEqual } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'

const {
  OUTSTATION_URL = 'http://127.0.0.1:4000',
  PORT = '4100',
  CREDENTIALS = 'credentials.json',
} = process.env

const TARIFFS = [
  { id: 'day', centsPerHour: 8000 },
  { id: 'night', centsPerHour: 12_000 },
]

const manifest = {
  protocol: 1,
  description: 'Prices and figures for field work.',
  actions: {
    quote: {
      label: 'Quote a job',
      access: 'authenticated',
      callerToken: true,
      input: {
        type: 'object',
        required: ['job', 'hours'],
        properties: {
          job: { type: 'string', 'x-references': 'fieldwork/job' },
          hours: { type: 'integer', minimum: 1 },
        },
      },
    },
    tariffs: { label: 'Tariffs', access: 'authenticated', list: 'whole' },
    backlog: { label: "Count everyone's open jobs", access: 'authenticated' },
  },
}

const actions = {
  /** Reads the job as the caller, who so gets a quote only for a job that they can see. */
  async quote({ input, token }) {
    if (!Number.isInteger(input?.hours) || input.hours < 1) {
      throw new Refusal(400, 'invalid', 'hours must be a whole number, 1 or more')
    }
    const job = await outstation(`/api/data/fieldwork/job/${encodeURIComponent(input.job)}`, {
      token,
    })
    return { title: job.title, cents: input.hours * TARIFFS[0].centsPerHour }
  },

  tariffs: () => ({ items: TARIFFS }),

  /** Needs owner requests, since the caller may see only their own jobs. */
  async backlog() {
    const where = encodeURIComponent(JSON.stringify({ status: 'open' }))
    const { items } = await asOwner(`/api/aggregate/fieldwork/job?where=${where}`)
    return { open: items[0].count }
  },
}

class Refusal extends Error {
  constructor(status, code, detail) {
    super(detail)
    Object.assign(this, { status, code })
  }
}

/** The answer of `core/attachService`. It exists only once that has read the manifest. */
function credentials() {
  return JSON.parse(readFileSync(CREDENTIALS, 'utf8'))
}

async function outstation(path, { token, body }) {
  const response = await fetch(OUTSTATION_URL + path, {
    method: body ? 'POST' : 'GET',
    headers: {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body && { 'content-type': 'application/json' }),
    },
    body: JSON.stringify(body),
  })
  const answer = await response.json()
  if (!response.ok) throw new Refusal(response.status, answer.code, answer.detail)
  return answer
}

let owner

/** Exchanges the credentials at first, and again whenever the token has expired. */
async function asOwner(path) {
  try {
    if (owner) return await outstation(path, owner)
  } catch (error) {
    if (error.status !== 401) throw error
  }
  const { id, secret } = credentials()
  owner = await outstation('/api/auth/service', { body: { service: id, secret } })
  return outstation(path, owner)
}

function isFromOutstation(headers, body) {
  const { 'webhook-id': id, 'webhook-timestamp': time, 'webhook-signature': given = '' } = headers
  const key = Buffer.from(credentials().secret.replace('whsec_', ''), 'base64')
  const signature = createHmac('sha256', key).update(`${id}.${time}.${body}`).digest('base64')
  const [expected, actual] = [Buffer.from(`v1,${signature}`), Buffer.from(given)]
  const isRecent = Math.abs(Date.now() / 1000 - Number(time)) < 300
  return isRecent && expected.length === actual.length && timingSafeEqual(expected, actual)
}

async function answerTo(request) {
  if (request.url === '/manifest') return manifest
  const body = await text(request)
  if (!isFromOutstation(request.headers, body)) {
    throw new Refusal(401, 'unauthenticated', 'The signature is wrong')
  }
  // The signature covers the body and not the path, so the action is taken from there.
  const message = JSON.parse(body)
  return actions[message.action](message)
}

const server = createServer(async (request, response) => {
  const send = (status, body) =>
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body))
  try {
    send(200, await answerTo(request))
  } catch (error) {
    if (error instanceof Refusal)
      return send(error.status, { code: error.code, detail: error.message })
    console.error(error)
    send(500, {})
  }
})

server.listen(Number(PORT), '127.0.0.1', () => {
  console.log(`Listening on http://127.0.0.1:${server.address().port}`)
})
