import type { FastifyRequest } from 'fastify'
import type { Credentials } from '../../kernel/auth/callers.js'
import { checkText } from '../../model/text.js'
import { credentialsOf } from '../request.js'

const TOKEN_PROTOCOL = /(?:^|,)\s*bearer\.([\w.-]+)/

/**
 * Callers of a module's own routes often cannot set our headers: another system's webhook, or a
 * browser's WebSocket. So the tenant may be a parameter, and the token a subprotocol. Any other
 * kind of `Authorization` is the module's to check.
 */
export function endpointCredentialsOf(request: FastifyRequest): Credentials {
  const {
    authorization,
    'sec-websocket-protocol': protocols = '',
    'x-tenant': named,
  } = request.headers
  const isOurs = /^Bearer /i.test(authorization ?? '')
  const headers = { authorization: isOurs ? authorization : undefined, 'x-tenant': named }
  const { token, tenant } = credentialsOf(request, headers)
  const { tenant: parameter } = request.query as { tenant?: unknown }
  return {
    token: token ?? TOKEN_PROTOCOL.exec(protocols)?.[1],
    tenant:
      tenant ?? (parameter === undefined ? undefined : checkText(String(parameter), 'tenant')),
    source: request,
  }
}
