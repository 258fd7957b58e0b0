import fastify, { type FastifyInstance } from 'fastify'
import type { Kernel } from '../kernel/kernel.js'
import { OutstationError } from '../model/errors.js'
import * as LIMITS from '../model/limits.js'
import { accountRoutes } from './account/routes.js'
import { actionRoutes } from './action-routes.js'
import { authRoutes } from './auth-routes.js'
import { consoleRoutes } from './console-routes.js'
import { allowOrigins } from './cors.js'
import { dataRoutes } from './data-routes.js'
import { FailureLog } from './failure-log.js'
import { downloadRoutes } from './files/download-routes.js'
import { fileUploadRoutes } from './files/upload-routes.js'
import { API_HEADERS, setCommonHeaders } from './headers.js'
import { healthRoutes } from './health-routes.js'
import { createMetrics } from './metrics/registry.js'
import { metricsRoutes } from './metrics/routes.js'
import { measureRequests } from './metrics/traffic.js'
import { moduleRoutes } from './modules/module-routes.js'
import { moduleSockets } from './modules/module-sockets.js'
import { uploadRoutes } from './modules/upload-routes.js'
import { descriptionRoutes } from './openapi/routes.js'
import { pageRoutes } from './pages.js'
import { HEADER_BYTES, refuseConnection, sendProblem } from './problems.js'
import { parseJsonBytes } from './request.js'
import { requestIdOf } from './request-id.js'
import { syncRoutes } from './sync-routes.js'
import { transferRoutes } from './transfer/routes.js'
import { acceptWebSockets } from './websockets.js'

/** No longer than a shutdown waits, which cannot close a connection that is still in its handshake. */
const HANDSHAKE_MILLISECONDS = 10_000

/** In PEM format. */
export interface Certificate {
  cert: string
  key: string
}

export interface HttpOptions {
  /** The web origins whose pages may call the API. */
  corsOrigins: readonly string[]
  logRequests: boolean
  servesConsole: boolean
  /** The addresses and ranges whose `X-Forwarded-*` headers are believed. */
  trustedProxies: readonly string[]
  /** Omitted: plain HTTP. */
  certificate?: Certificate
  metricsToken?: string
  /** Where the files of imports and exports wait. */
  spoolFolder: string
  /** Transports that are loaded only where they are switched on. They may accept WebSockets. */
  transports?: readonly Transport[]
}

export type Transport = (app: FastifyInstance, kernel: Kernel, failures: FailureLog) => void

/** Every route only translates: it names a caller and an operation, and the kernel does the rest. */
export async function createApp(kernel: Kernel, options: HttpOptions): Promise<FastifyInstance> {
  const failures = new FailureLog(kernel.runtime.log)
  const registry = createMetrics(kernel)
  const app = createFastify(options, failures)

  app.removeAllContentTypeParsers()
  app.addContentTypeParser(
    'application/json',
    { parseAs: 'buffer' },
    async (_request: unknown, body: Buffer) => parseJsonBytes(body, 'body'),
  )
  app.setErrorHandler((error, _request, reply) => sendProblem(reply, error, failures))
  app.setNotFoundHandler(({ method, url }, reply) => {
    const route = `${method} ${url.split('?')[0]?.slice(0, 200)}`
    const error = new OutstationError('not_found', `There is no route ${route}`)
    return sendProblem(reply, error, failures)
  })
  app.addHook('onRequest', (request, reply, done) => {
    setCommonHeaders(request, reply)
    done()
  })
  measureRequests(app, registry, kernel.traffic)
  if (options.logRequests) logRequests(app, kernel)
  allowOrigins(app, kernel, options.corsOrigins)

  await app.register(async (api) => {
    api.addHook('onRequest', (_request, reply, done) => {
      reply.headers(API_HEADERS)
      done()
    })
    healthRoutes(api, kernel)
    authRoutes(api, kernel)
    dataRoutes(api, kernel)
    actionRoutes(api, kernel)
    accountRoutes(api)
    downloadRoutes(api, kernel)
    metricsRoutes(api, kernel, { registry, token: options.metricsToken })
    await api.register((scope) => descriptionRoutes(scope, kernel))
    await api.register(async (scope) => uploadRoutes(scope, kernel))
    await api.register(async (scope) => fileUploadRoutes(scope, kernel))
    const transfers = { kernel, failures, spoolFolder: options.spoolFolder }
    await api.register(async (scope) => transferRoutes(scope, transfers))
    await api.register(async (scope) => moduleRoutes(scope, kernel))
    await api.register(async (scope) => {
      await acceptWebSockets(scope, registry)
      syncRoutes(scope, kernel, failures)
      moduleSockets(scope, kernel, failures)
      for (const addRoutes of options.transports ?? []) addRoutes(scope, kernel, failures)
    })
  })
  await app.register((pages) =>
    pageRoutes(pages, kernel, options.servesConsole ? '/console' : '/api/docs'),
  )
  if (options.servesConsole) await app.register((scope) => consoleRoutes(scope, kernel))
  return app
}

/** The kernel checks all input. Given this, Fastify does not load its own compilers: a tenth of a start. */
function noSchemas(): never {
  throw new Error('Routes have no schemas')
}

function createFastify(
  { certificate, trustedProxies }: HttpOptions,
  failures: FailureLog,
): FastifyInstance {
  const http = { maxHeaderSize: HEADER_BYTES }
  const transport = certificate
    ? { https: { ...http, ...certificate, handshakeTimeout: HANDSHAKE_MILLISECONDS } }
    : { http }
  return fastify({
    ...transport,
    bodyLimit: LIMITS.bodyBytes,
    requestTimeout: 300_000,
    routerOptions: { maxParamLength: 1000 },
    trustProxy: trustedProxies.length > 0 && [...trustedProxies],
    genReqId: requestIdOf,
    schemaController: {
      compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas },
    },
    // A request that has arrived is answered, even while the server is closing.
    return503OnClosing: false,
    clientErrorHandler: refuseConnection,
    // No hook runs for a URL that the router cannot read.
    frameworkErrors(error, request, reply) {
      setCommonHeaders(request, reply)
      sendProblem(reply, error, failures)
    },
  })
}

/** Never the query string, the headers or the body: any of them can hold a secret. */
function logRequests(app: FastifyInstance, kernel: Kernel): void {
  app.addHook('onResponse', ({ id, ip, method, url }, { statusCode, elapsedTime }, done) => {
    const facts = {
      requestId: id,
      address: ip,
      method,
      path: url.split('?')[0],
      status: statusCode,
      milliseconds: Math.round(elapsedTime),
    }
    kernel.runtime.log.info(facts, 'Request')
    done()
  })
}
