import { OutstationError } from '../../model/errors.js'
import type { FetchOptions } from '../modules/context-types.js'
import { type Outbound, type OutboundAnswer, OutboundFailure } from './outbound.js'
import { signatureHeaders } from './signature.js'

const DEFAULT_SECONDS = 30
const DEFAULT_BYTES = 16 * 1024 * 1024
const WITHOUT_BODY = [204, 205, 304]

/** `ctx.fetch`. Its errors name only the host, since the rest of a URL may hold a secret. */
export async function guardedFetch(
  outbound: Outbound,
  given: string | URL,
  options: FetchOptions = {},
): Promise<Response> {
  const url = URL.canParse(String(given)) ? new URL(given) : undefined
  if (url?.protocol !== 'https:' && url?.protocol !== 'http:') {
    throw new OutstationError('invalid', 'Only a URL that starts with https: or http: is fetched')
  }
  const { method = 'GET', body, sign } = options
  const signature = sign && signatureHeaders(sign.secrets, sign.id, body ?? '')
  const headers = { ...options.headers, ...signature }
  const { timeoutSeconds = DEFAULT_SECONDS, maxBytes: mostBytes = DEFAULT_BYTES } = options
  try {
    return responseOf(
      await outbound.request(url, { method, headers, body, timeoutSeconds, mostBytes }),
    )
  } catch (error) {
    if (!(error instanceof OutboundFailure)) throw error
    throw new OutstationError('fetch_failed', `${url.host} ${error.message}`, { status: 502 })
  }
}

function responseOf({ status, headers, body }: OutboundAnswer): Response {
  if (status < 200 || status > 599) {
    throw new OutboundFailure('failed', `answered with the unknown status ${status}`)
  }
  const pairs = Object.entries(headers).flatMap(([name, values = []]) =>
    values.map((value): [string, string] => [name, value]),
  )
  const content = WITHOUT_BODY.includes(status) ? null : new Uint8Array(body)
  return new Response(content, { status, headers: pairs })
}
