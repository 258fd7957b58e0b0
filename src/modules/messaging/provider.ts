import { type Context, OutstationError, type z } from '../../index.js'
import { asReason } from './errors.js'

/** A request may have 30 MB. */
const TIMEOUT_SECONDS = 120

/** A provider's HTTP API, as one account uses it. */
export interface Provider {
  name: string
  /** The operator's setting. */
  url: string
  authorization: string
  /** Taken out of whatever the provider says, since a proxy's error may quote the request. */
  secrets: string[]
  /** Finds the reason in the JSON of an error. */
  reason: z.ZodType<string>
}

export interface Answer {
  headers: Headers
  /** `undefined` if the body is no JSON. */
  json: unknown
}

/**
 * A POST if there is `content`. Rejects with `too_fast`, `provider_failed` or `fetch_failed` where
 * asking again may help, and otherwise with `provider_refused`.
 */
export async function request(
  ctx: Pick<Context, 'fetch'>,
  provider: Provider,
  path: string,
  content?: { type: string; body: string },
): Promise<Answer> {
  const response = await ctx.fetch(provider.url.replace(/\/$/, '') + path, {
    method: content ? 'POST' : 'GET',
    headers: {
      authorization: provider.authorization,
      accept: 'application/json',
      ...(content && { 'content-type': content.type }),
    },
    body: content?.body,
    timeoutSeconds: TIMEOUT_SECONDS,
  })
  const json: unknown = await response.json().catch(() => undefined)
  if (response.ok) return { headers: response.headers, json }
  throw failureOf(provider, response, json)
}

function failureOf(provider: Provider, { status, headers }: Response, json: unknown): Error {
  const reason = withoutSecrets(provider, provider.reason.safeParse(json).data ?? '')
  const message = `${provider.name} answered ${status}${reason && `: ${reason}`}`
  if (status === 429) {
    const retryAfter = retryAfterOf(headers) ?? secondsUntilReset(headers)
    return new OutstationError('too_fast', message, { retryAfter })
  }
  if (status < 500) return new OutstationError('provider_refused', message, { status: 502 })
  const retryAfter = retryAfterOf(headers)
  return new OutstationError('provider_failed', message, { status: 502, retryAfter })
}

export function withoutSecrets({ secrets }: Provider, text: string): string {
  return asReason(secrets.reduce((rest, secret) => rest.replaceAll(secret, '[secret]'), text))
}

/** It holds seconds or a date. */
function retryAfterOf(headers: Headers): number | undefined {
  const value = headers.get('retry-after') ?? ''
  return /^\d{1,12}$/.test(value) ? Number(value) : secondsUntil(Date.parse(value))
}

/** SendGrid names the end of its period in place of `Retry-After`. */
function secondsUntilReset(headers: Headers): number | undefined {
  return secondsUntil(Number(headers.get('x-ratelimit-reset')) * 1000)
}

function secondsUntil(time: number): number | undefined {
  const seconds = Math.ceil((time - Date.now()) / 1000)
  return Number.isSafeInteger(seconds) && seconds > 0 ? seconds : undefined
}
