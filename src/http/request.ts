import { isUtf8 } from 'node:buffer'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { anonymous } from '../access/principal.js'
import type { Credentials } from '../kernel/auth/callers.js'
import { atVersions, type Call, newCall } from '../kernel/call.js'
import type { Kernel } from '../kernel/kernel.js'
import { parseShape } from '../kernel/zod-errors.js'
import { fieldError, OutstationError } from '../model/errors.js'
import { checkText } from '../model/text.js'
import { versionChoiceShape } from '../sync/messages.js'

export function credentialsOf(request: FastifyRequest, headers = request.headers): Credentials {
  const { authorization, 'x-tenant': tenant } = headers
  const token = authorization && /^Bearer +(\S+)$/i.exec(authorization)?.[1]
  if (authorization !== undefined && !token) {
    throw new OutstationError('unauthenticated', 'The Authorization header must be: Bearer TOKEN')
  }
  return {
    token,
    tenant: tenant === undefined ? undefined : decodeTenant(String(tenant)),
    source: request,
  }
}

/** Headers carry only ASCII reliably, so other names come percent-encoded. */
function decodeTenant(header: string): string {
  try {
    return checkText(decodeURIComponent(header), 'X-Tenant')
  } catch {
    throw fieldError('X-Tenant', 'type', 'must be the name of a tenant, percent-encoded')
  }
}

export function callOf(kernel: Kernel, request: FastifyRequest): Promise<Call> {
  return kernel.callers.resolve(credentialsOf(request))
}

/** With the versions that the parameter `choice` asks for, as sync messages do. */
export async function versionedCallOf(kernel: Kernel, request: FastifyRequest): Promise<Call> {
  const call = await callOf(kernel, request)
  const { choice } = request.query as { choice?: unknown }
  if (choice === undefined) return call
  return atVersions(
    call,
    parseShape(versionChoiceShape, parseJsonText(String(choice), 'choice'), 'choice'),
  )
}

/** For the routes that lead to a session, whatever token the request still carries. */
export function strangerCallOf({ runtime }: Kernel, { id, ip, headers }: FastifyRequest): Call {
  const source = { id, ip, userAgent: headers['user-agent'] }
  return newCall(runtime, anonymous(runtime.firstTenant), { source })
}

/** `__proto__` stays an ordinary key here; validation refuses it and names the field. */
export function parseJsonText(text: string, name: string): unknown {
  try {
    return JSON.parse(text)
  } catch (error) {
    // The parser's message may quote the text, and the text may hold a password.
    const position = /at position \d+/.exec((error as Error).message)?.[0]
    throw fieldError(name, 'json', position ? `is not valid JSON ${position}` : 'is not valid JSON')
  }
}

export function parseJsonBytes(bytes: Buffer, name: string): unknown {
  if (bytes.length === 0) return undefined
  if (!isUtf8(bytes)) throw fieldError(name, 'character', 'is not valid UTF-8')
  const text = bytes.toString()
  return parseJsonText(text.startsWith('\uFEFF') ? text.slice(1) : text, name)
}

/** The query string. A misspelt parameter is refused, as ignoring it could widen a list. */
export function queryOf<Name extends string>(
  request: FastifyRequest,
  allowed: readonly Name[],
): Partial<Record<Name, string>> {
  const query = request.query as Record<string, unknown>
  for (const name in query) {
    if (!allowed.includes(name as Name)) {
      throw fieldError(name, 'unknown_field', `is not a parameter here; use ${allowed.join(', ')}`)
    }
    if (typeof query[name] !== 'string') throw fieldError(name, 'type', 'is given more than once')
  }
  return query as Partial<Record<Name, string>>
}

/** Sends text that is JSON already. */
export function sendJson(reply: FastifyReply, json: string): void {
  reply.header('content-type', 'application/json; charset=utf-8').send(json)
}
