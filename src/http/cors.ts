import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Kernel } from '../kernel/kernel.js'
import type { LoadedModule } from '../kernel/modules/order.js'
import type { Service } from '../kernel/services/manifest.js'
import { findWhere } from '../store/find.js'
import { WARNINGS } from './file-result.js'
import { endpointCredentialsOf } from './modules/credentials.js'
import { REQUEST_ID } from './request-id.js'

const MODULE_PATH = /^\/api\/(?:data|aggregate|import|export|actions|routes)\/([^/?]+)/

const FILE_HEADERS = {
  both: 'tus-resumable, upload-length, upload-metadata, upload-offset',
  answers: 'content-disposition, content-range, repr-digest, upload-expires',
  requests: 'if-none-match, if-range, range, upload-checksum, x-http-method-override',
}

const EXPOSED_HEADERS = `etag, location, retry-after, x-record-count, ${REQUEST_ID}, ${WARNINGS}, ${FILE_HEADERS.both}, ${FILE_HEADERS.answers}`
const PREFLIGHT_HEADERS = {
  'access-control-allow-methods': 'GET, HEAD, POST, PUT, PATCH, DELETE',
  'access-control-allow-headers': `authorization, content-type, if-match, x-tenant, ${REQUEST_ID}, ${FILE_HEADERS.both}, ${FILE_HEADERS.requests}`,
  'access-control-max-age': '7200',
}

/** `undefined` leaves it to the server's setting. */
type Policy = LoadedModule['cors']

/**
 * Lets pages of other origins call the API: those that its module names, or else `serverOrigins`.
 * Not @fastify/cors, whose options by request cost a tenth of a read even where there is no origin.
 */
export function allowOrigins(
  app: FastifyInstance,
  kernel: Kernel,
  serverOrigins: readonly string[],
): void {
  const originsFor = async (request: FastifyRequest): Promise<string[]> => {
    const module = moduleIn(request.url)
    const policies = module ? await policiesOf(kernel, request, module) : [undefined]
    return policies.flatMap((policy) => (policy === 'none' ? [] : (policy ?? serverOrigins)))
  }

  app.addHook('onRequest', (request, reply, done) => {
    const { origin } = request.headers
    // A module's own origins concern only answers that no cache keeps.
    if (origin !== undefined || serverOrigins.length > 0) reply.header('vary', 'Origin')
    if (origin === undefined) return done()
    originsFor(request).then((origins) => {
      const allowed = ['*', origin].find((one) => origins.includes(one))
      if (allowed) {
        reply.header('access-control-allow-origin', allowed)
        reply.header('access-control-expose-headers', EXPOSED_HEADERS)
      }
      if (request.method !== 'OPTIONS') return done()
      reply
        .headers(allowed ? PREFLIGHT_HEADERS : {})
        .code(204)
        .send()
    }, done)
  })
}

/** Decoded as the router does it, so that no other spelling of a path escapes its module's policy. */
function moduleIn(url: string): string | undefined {
  const path = url.replace(/%([3-7][\da-f]|2d)/gi, (encoded) => decodeURIComponent(encoded))
  return MODULE_PATH.exec(path)?.[1]?.split('@')[0]
}

/** A preflight does not say who will call, so it passes wherever a caller in any tenant would. */
async function policiesOf(
  kernel: Kernel,
  request: FastifyRequest,
  name: string,
): Promise<Policy[]> {
  if (request.method !== 'OPTIONS') {
    try {
      const { runtime } = await kernel.callers.resolve(endpointCredentialsOf(request))
      return [runtime.catalog.linked.get(name)?.[0]?.declared.cors]
    } catch {
      // The page must be able to read why it was refused.
    }
  }
  const { library, store, core } = kernel.runtime
  const released = library.common.linked.get(name)?.[0]
  const unreleased = library.modules.filter((module) => module.name === name && module.privateTo)
  const services = released ? [] : ((await findWhere(store, core.service, { name })) as Service[])
  const policies = [
    ...(released ? [released.declared] : []),
    ...unreleased,
    ...services.map(({ manifest }) => manifest),
  ].map(({ cors }) => cors)
  return policies.length > 0 ? policies : [undefined]
}
