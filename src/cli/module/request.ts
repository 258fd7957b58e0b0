import { request as plainRequest } from 'node:http'
import { request as secureRequest } from 'node:https'
import { buffer } from 'node:stream/consumers'
import { parseOrUndefined } from '../../client/http.js'
import { fromProblem, type Problem } from '../../model/errors.js'
import { isObject } from '../../model/json.js'

const SILENCE_SECONDS = 30
const NEVER_CONNECTED = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN']

const CHECK_ADDRESS = 'Check that the server is running there, or name another with --url'
const CHECK_OUTCOME = 'The change may have been made all the same. See: npx outstation module list'

export interface Request {
  /** Bytes are an archive, and anything else is sent as JSON. Without it, this is a GET. */
  body?: Buffer | object
  headers?: Record<string, string>
  /** It may run migrations, so it takes as long as it needs. */
  isChange?: boolean
}

interface Answer {
  status: number
  bytes: Buffer
}

/** The body of a success. A redirect is not followed, as it would take the credentials along. */
export async function send(url: string, path: string, request: Request): Promise<Buffer> {
  const advice = request.isChange ? CHECK_OUTCOME : CHECK_ADDRESS
  const { status, bytes } = await exchange(url + path, request).catch((cause) => {
    const reason = cause.message || cause.code
    const next = NEVER_CONNECTED.includes(cause.code) ? CHECK_ADDRESS : advice
    throw new Error(`No answer from ${url}: ${reason}. ${next}`, { cause })
  })
  if (status < 300) return bytes

  const answer = parseOrUndefined(bytes.toString())
  if (isObject(answer) && typeof answer.code === 'string' && answer.status === status) {
    throw fromProblem(answer as unknown as Problem)
  }
  if (status === 413) {
    throw new Error(
      `A proxy at ${url} refused the upload as too large. Raise its limit, or use --slim`,
    )
  }
  if (status < 400)
    throw new Error(`${url} redirects. Give the address that it leads to as the url`)
  throw new Error(`Something other than Outstation answered ${status} at ${url}. ${advice}`)
}

/** Not `fetch`, which gives up on an answer after five minutes. */
function exchange(url: string, { body, headers, isChange }: Request): Promise<Answer> {
  const isArchive = Buffer.isBuffer(body)
  const type = isArchive ? 'application/gzip' : 'application/json'
  const options = {
    method: body ? 'POST' : 'GET',
    headers: body ? { ...headers, 'content-type': type } : headers,
    timeout: SILENCE_SECONDS * 1000,
  }
  return new Promise((resolve, reject) => {
    const outgoing = (url.startsWith('https:') ? secureRequest : plainRequest)(url, options)
    outgoing.on('error', reject)
    outgoing.on('timeout', () => {
      if (isChange && !outgoing.socket?.connecting) return
      outgoing.destroy(new Error(`silent for ${SILENCE_SECONDS} seconds`))
    })
    outgoing.on('response', (incoming) => {
      buffer(incoming).then((bytes) => resolve({ status: incoming.statusCode ?? 0, bytes }), reject)
    })
    outgoing.end(isArchive ? body : JSON.stringify(body))
  })
}
