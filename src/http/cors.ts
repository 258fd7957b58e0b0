import cors, { type FastifyCorsOptions } from '@fastify/cors'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Kernel } from '../kernel/kernel.js'
import type { LoadedModule } from '../kernel/modules/order.js'
import type { Service } from '../kernel/services/manifest.js'
import { findWhere } from '../store/find.js'
import { endpointCredentialsOf } from './modules/credentials.js'
import { REQUEST_ID } from './request-id.js'

const MODULE_PATH = /^\/api\/(?:data|aggregate|actions|routes)\/([^/?]+)/

const OPTIONS: FastifyCorsOptions = {
  methods: ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'],
  allowedHeaders: ['authorization', 'content-type', 'if-match', 'x-tenant', REQUEST_ID],
  exposedHeaders: ['etag', 'location', 'retry-after', REQUEST_ID],
  strictPreflight: false,
  maxAge: 7200,
}

/** `undefined` leaves it to the server's setting. */
type Policy = LoadedModule['cors']

/** Lets pages of other origins call the API: those that its module names, or else `serverOrigins`. */
export async function allowOrigins(
  app: FastifyInstance,
  kernel: Kernel,
  serverOrigins: readonly string[],
): Promise<void> {
  const optionsFor = (policies: readonly Policy[]): FastifyCorsOptions => {
    const origins = policies.flatMap((policy) =>
      policy === 'none' ? [] : (policy ?? serverOrigins),
    )
    return { ...OPTIONS, origin: origins.length > 0 && origins }
  }
  const serverWide = optionsFor([undefined])

  await app.register(cors, {
    delegator(request, done) {
      const module = request.headers.origin && moduleIn(request.url)
      if (!module) return done(null, serverWide)
      policiesOf(kernel, request, module).then(
        (policies) => done(null, optionsFor(policies)),
        // The route meets the same outage, and answers for it.
        () => done(null, { origin: false }),
      )
    },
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
