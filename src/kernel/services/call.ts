import { z } from 'zod'
import { OutstationError } from '../../model/errors.js'
import { newId } from '../../model/ids.js'
import * as LIMITS from '../../model/limits.js'
import type { Call } from '../call.js'
import { type OutboundAnswer, OutboundFailure } from '../outbound/outbound.js'
import { signatureHeaders } from '../outbound/signature.js'
import { parseStorable } from '../zod-errors.js'
import { SERVICE_PROTOCOL, type Service } from './manifest.js'
import { revealed } from './secrets.js'
import { withCallerToken } from './sessions.js'

export function below(url: string, path: string): URL {
  return new URL(`${new URL(url).href.replace(/\/$/, '')}/${path}`)
}

/** Runs one of the service's actions. It is never repeated, since only the service knows if that is safe. */
export function callService(
  call: Call,
  service: Service,
  action: string,
  input: unknown,
): Promise<unknown> {
  const { user, tenant, roles } = call.principal
  const message = {
    protocol: SERVICE_PROTOCOL,
    service: service.id,
    action,
    input: input ?? null,
    tenant,
    user: user && { id: user.id, name: user.name },
    roles: roles.map(({ name }) => name),
  }
  const send = (token: string | null): Promise<unknown> =>
    post(call, service, `actions/${action}`, JSON.stringify({ ...message, token }))
  const wantsToken = service.manifest.actions[action]?.callerToken
  return wantsToken ? withCallerToken(call, service, send) : send(null)
}

async function post(call: Call, service: Service, path: string, body: string): Promise<unknown> {
  const { runtime, source } = call
  const headers = {
    ...JSON.parse(revealed(runtime, service, 'headers')),
    ...signatureHeaders([revealed(runtime, service, 'secret')], newId(), body),
    ...(source && { 'x-request-id': source.id }),
    'content-type': 'application/json',
  }
  try {
    const answer = await runtime.outbound.request(below(service.url, path), {
      method: 'POST',
      headers,
      body,
      timeoutSeconds: service.timeoutSeconds,
      mostBytes: LIMITS.bodyBytes,
    })
    if (answer.status >= 200 && answer.status < 300) return jsonOf(answer)
    throw refusalIn(answer) ?? new OutboundFailure('failed', `answered ${answer.status}`)
  } catch (error) {
    throw error instanceof OutboundFailure ? serviceFailure(service, error) : error
  }
}

export function serviceFailure({ name }: Service, failure: OutboundFailure): OutstationError {
  const [code, status] =
    failure.reason === 'timeout' ? ['service_timeout', 504] : ['service_failed', 502]
  return new OutstationError(code, `The service ${name} ${failure.message}`, { status })
}

export function jsonOf({ body }: OutboundAnswer): unknown {
  try {
    return body.length === 0 ? null : parseStorable(JSON.parse(body.toString()), 'answer')
  } catch {
    throw new OutboundFailure('failed', 'answered with something other than plain JSON')
  }
}

const problemShape = z.object({
  code: z.string().regex(/^\w{1,100}$/),
  detail: z.string().max(2000),
  errors: z.record(z.string(), z.object({ code: z.string(), message: z.string() })).optional(),
})

/** A 401 is about our signature or headers. Passed on, it would make the caller's client sign out. */
function refusalIn(answer: OutboundAnswer): OutstationError | undefined {
  const { status } = answer
  if (status < 400 || status >= 500 || status === 401) return undefined
  try {
    const { code, detail, errors } = problemShape.parse(jsonOf(answer))
    return new OutstationError(code, detail, { status, errors })
  } catch {
    return undefined
  }
}
