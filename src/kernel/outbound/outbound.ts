import { lookup } from 'node:dns'
import http, { type IncomingMessage } from 'node:http'
import https from 'node:https'
import { type BlockList, isIP, type LookupFunction } from 'node:net'
import { isReachable, rangesOf } from './addresses.js'

export interface OutboundRequest {
  method: 'GET' | 'POST'
  headers: Record<string, string>
  body?: string
  /** For all of it, from the look-up to the last byte. */
  timeoutSeconds: number
  mostBytes: number
}

export interface OutboundAnswer {
  status: number
  headers: IncomingMessage['headersDistinct']
  body: Buffer
}

/** Its message continues the name of the other side, and holds no address, header or body. */
export class OutboundFailure extends Error {
  constructor(
    readonly reason: 'refused' | 'timeout' | 'failed',
    message: string,
  ) {
    super(message)
  }
}

/** Shorter than most servers keep an idle connection, so that we close it first. */
const IDLE_MILLISECONDS = 1500

/**
 * Requests to URLs that a tenant chose. The address is checked as it is connected to, so a name cannot
 * pass with one address and be used with another. Redirects are not followed.
 */
export class Outbound {
  private readonly allowed: BlockList
  /** Our own, as a shared one would hand us connections that nothing has checked. */
  private readonly agents: { http: http.Agent; https: https.Agent }

  /** `allowed` are the private addresses and ranges that may be reached all the same. */
  constructor(allowed: readonly string[]) {
    this.allowed = rangesOf(allowed)
    const options = { keepAlive: true, timeout: IDLE_MILLISECONDS, lookup: this.checkedLookup }
    this.agents = { http: new http.Agent(options), https: new https.Agent(options) }
  }

  /** Resolves whatever the status. Rejects only with an `OutboundFailure`. */
  async request(url: URL, request: OutboundRequest): Promise<OutboundAnswer> {
    const signal = AbortSignal.timeout(Math.ceil(request.timeoutSeconds * 1000))
    try {
      const response = await this.send(url, request, signal)
      const body = await readBody(response, request)
      return { status: response.statusCode as number, headers: response.headersDistinct, body }
    } catch (error) {
      if (error instanceof OutboundFailure) throw error
      if (signal.aborted) {
        throw new OutboundFailure('timeout', `gave no answer in ${request.timeoutSeconds} seconds`)
      }
      const { code = 'no reason given' } = error as NodeJS.ErrnoException
      throw new OutboundFailure('failed', `could not be reached (${code})`)
    }
  }

  close(): void {
    for (const agent of Object.values(this.agents)) agent.destroy()
  }

  private send(url: URL, request: OutboundRequest, signal: AbortSignal): Promise<IncomingMessage> {
    const { method, headers, body } = request
    // An address in the URL is connected to without a look-up.
    const host = url.hostname.replace(/^\[|\]$/g, '')
    if (isIP(host) && !isReachable(host, this.allowed)) throw privateAddress()
    const [client, agent] =
      url.protocol === 'https:' ? [https, this.agents.https] : [http, this.agents.http]
    return new Promise((resolve, reject) => {
      const sent = client.request(url, { method, headers, agent, signal }, resolve)
      sent.on('error', reject)
      // An answer that switches protocols gives neither a response nor an error.
      sent.on('close', () => reject(new Error('The connection was closed')))
      sent.end(body)
    })
  }

  private readonly checkedLookup: LookupFunction = (hostname, options, callback) => {
    lookup(hostname, { ...options, all: true }, (error, found) => {
      if (error) return callback(error, [])
      const reachable = found.filter(({ address }) => isReachable(address, this.allowed))
      const [first] = reachable
      if (!first) callback(privateAddress(), [])
      else if (options.all) callback(null, reachable)
      else callback(null, first.address, first.family)
    })
  }
}

function privateAddress(): OutboundFailure {
  const advice = 'An operator can allow it with the setting outbound.allow'
  return new OutboundFailure('refused', `has a private address. ${advice}`)
}

async function readBody(
  response: IncomingMessage,
  { mostBytes }: OutboundRequest,
): Promise<Buffer> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of response) {
    size += chunk.length
    if (size > mostBytes) {
      throw new OutboundFailure('failed', `answered with more than ${mostBytes} bytes`)
    }
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}
