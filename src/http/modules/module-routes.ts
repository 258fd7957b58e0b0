import type { FastifyInstance, FastifyRequest } from 'fastify'
import { actingFor, runGated } from '../../kernel/actions.js'
import type { Kernel } from '../../kernel/kernel.js'
import type { LiveModule, RouteOperation } from '../../kernel/live.js'
import { runModuleCode } from '../../kernel/module-code.js'
import { endpointCredentialsOf } from './credentials.js'

export const ROUTES = '/api/routes'

type RouteRequest = FastifyRequest<{ Params: { module: string } }>

interface Match {
  route: RouteOperation
  params: Record<string, string>
}

/** Fastify's routes are fixed once it listens, so one of them finds those of the modules. */
export function moduleRoutes(app: FastifyInstance, kernel: Kernel): void {
  app.removeAllContentTypeParsers()
  app.addContentTypeParser('*', { parseAs: 'buffer' }, async (_: unknown, body: Buffer) => body)

  for (const url of [`${ROUTES}/:module`, `${ROUTES}/:module/*`]) {
    app.route({
      method: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
      url,
      async handler(request: RouteRequest, reply) {
        const caller = await kernel.callers.resolve(endpointCredentialsOf(request))
        const match = findRoute(caller.runtime.catalog.module(request.params.module), request)
        if (!match) return reply.callNotFound()
        const { route, params } = match
        const response = await runGated(caller, route, (call) =>
          runModuleCode(actingFor(call, route), route.module, route.name, async (ctx) => {
            const result = await route.run(toRequest(request), Object.assign(ctx, { params }))
            return result instanceof Response ? result : Response.json(result ?? null)
          }),
        )
        // The module's own headers take the place of those that every answer of the API has.
        for (const name of response.headers.keys()) reply.removeHeader(name)
        return reply.send(response)
      },
    })
  }
}

/** The first that fits, in the order of their declaration. */
function findRoute({ operations }: LiveModule, { method, url }: RouteRequest): Match | undefined {
  const [path = ''] = url.split(/[?#]/)
  // Split first, so that an encoded slash stays inside its part. The router has checked the encoding.
  const parts = path.split('/').slice(4).map(decodeURIComponent)
  for (const route of operations.values()) {
    if (route.type !== 'route' || route.method !== (method === 'HEAD' ? 'GET' : method)) continue
    const params = paramsOf(route.path, parts)
    if (params) return { route, params }
  }
  return undefined
}

function paramsOf(pattern: string, parts: readonly string[]): Match['params'] | undefined {
  const wanted = pattern.split('/').filter((part) => part !== '')
  const params: Match['params'] = {}
  for (const [index, part] of wanted.entries()) {
    if (part === '*') return { ...params, '*': parts.slice(index).join('/') }
    const given = parts[index]
    if (!given || (!part.startsWith(':') && part !== given)) return undefined
    if (part.startsWith(':')) params[part.slice(1)] = given
  }
  return parts.slice(wanted.length).join('/') === '' ? params : undefined
}

/** The `Host` header is the caller's to choose, so the URL does not pretend to know the server's. */
function toRequest({ method, url, headers, body }: RouteRequest): Request {
  const entries = Object.entries(headers).map(([name, value]): [string, string] => [
    name,
    String(value),
  ])
  return new Request(`http://localhost${url}`, {
    method,
    headers: entries,
    body: Buffer.isBuffer(body) ? new Uint8Array(body) : undefined,
  })
}
