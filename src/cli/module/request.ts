import { type IncomingMessage, request as plainRequest } from 'node:http'
import { request as secureRequest } from 'node:https'
import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { parseOrUndefined } from '../../client/http.js'
import { fromProblem, type Problem } from '../../model/errors.js'
import { isObject } from '../../model/json.js'

const SILENCE_SECONDS = 30
const NEVER_CONNECTED = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN']

const CHECK_ADDRESS = 'Check that the server is running there, or name another with --url'
const CHECK_OUTCOME = 'The change may have been made all the same. See: npx outstation module list'

export interface Request {
  /** Bytes are an archive, a stream is a file, and anything else is sent as JSON. Without it, this is a GET. */
  body?: Buffer | Readable | object
  headers?: Record<string, string>
  /** It may run migrations, so it takes as long as it needs. */
  isChange?: boolean
  /** It takes as long as it needs too, and this is what to do if no answer comes. */
  ifLost?: string
}

/** The body of a success. */
export async function send(url: string, path: string, request: Request): Promise<Buffer> {
  const answer = await open(url, path, request)
  return buffer(answer).catch((cause) => Promise.reject(noAnswer(url, request, cause)))
}

/** A success, with its body still to be read. A redirect is not followed, as it would take the credentials along. */
export async function open(url: string, path: string, request: Request): Promise<IncomingMessage> {
  const fail = (cause: Error) => Promise.reject(noAnswer(url, request, cause))
  const incoming = await exchange(url + path, request).catch(fail)
  const { statusCode: status = 0 } = incoming
  if (status < 300) return incoming

  const answer = parseOrUndefined((await buffer(incoming).catch(fail)).toString())
  if (isObject(answer) && typeof answer.code === 'string' && answer.status === status) {
    throw fromProblem(answer as unknown as Problem)
  }
  if (status === 413) {
    const otherwise = Buffer.isBuffer(request.body) ? 'use --slim' : 'send less'
    throw new Error(
      `A proxy at ${url} refused the upload as too large. Raise its limit, or ${otherwise}`,
    )
  }
  if (status < 400)
    throw new Error(`${url} redirects. Give the address that it leads to as the url`)
  throw new Error(
    `Something other than Outstation answered ${status} at ${url}. ${adviceFor(request)}`,
  )
}

function adviceFor({ isChange, ifLost }: Request): string {
  return ifLost ?? (isChange ? CHECK_OUTCOME : CHECK_ADDRESS)
}

export function noAnswer(url: string, request: Request, cause: NodeJS.ErrnoException): Error {
  const next = NEVER_CONNECTED.includes(cause.code ?? '') ? CHECK_ADDRESS : adviceFor(request)
  return new Error(`No answer from ${url}: ${cause.message || cause.code}. ${next}`, { cause })
}

/** Not `fetch`, which gives up on an answer after five minutes. */
function exchange(url: string, request: Request): Promise<IncomingMessage> {
  const { body, headers, isChange, ifLost } = request
  const isArchive = Buffer.isBuffer(body)
  const type = isArchive ? 'application/gzip' : 'application/json'
  const options = {
    method: body ? 'POST' : 'GET',
    headers: body ? { 'content-type': type, ...headers } : headers,
    timeout: SILENCE_SECONDS * 1000,
  }
  return new Promise((resolve, reject) => {
    const outgoing = (url.startsWith('https:') ? secureRequest : plainRequest)(url, options)
    outgoing.on('error', reject)
    outgoing.on('timeout', () => {
      if ((isChange || ifLost) && !outgoing.socket?.connecting) return
      outgoing.destroy(new Error(`silent for ${SILENCE_SECONDS} seconds`))
    })
    outgoing.on('response', resolve)
    if (body instanceof Readable) pipeline(body, outgoing).catch(reject)
    else outgoing.end(isArchive ? body : JSON.stringify(body))
  })
}
