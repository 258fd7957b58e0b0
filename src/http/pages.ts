import { fileURLToPath } from 'node:url'
import helmet from '@fastify/helmet'
import fastifyStatic from '@fastify/static'
import type { FastifyInstance } from 'fastify'
import type { Kernel } from '../kernel/kernel.js'
import { builtFile } from '../store/built-file.js'

const BROWSER_BUNDLES = fileURLToPath(builtFile('browser'))

/** What browsers open: each module's pages, and the client SDK for pages that have no bundler. */
export async function pageRoutes(app: FastifyInstance, kernel: Kernel): Promise<void> {
  await app.register(helmet, {
    // Where a module's pages load things from is their author's choice; being framed is not.
    contentSecurityPolicy: {
      useDefaults: false,
      directives: {
        defaultSrc: ['*', 'data:', 'blob:', "'unsafe-inline'", "'unsafe-eval'"],
        baseUri: ["'self'"],
        objectSrc: ["'none'"],
        frameAncestors: ["'self'"],
      },
    },
    // Helmet would send it over plain HTTP too. `setCommonHeaders` sends it over TLS.
    strictTransportSecurity: false,
  })
  await app.register(fastifyStatic, { serve: false, dotfiles: 'ignore' })

  const withPages = (): string[] =>
    [...kernel.runtime.catalog.modules.values()]
      .filter(({ declared }) => declared.pagesFolder)
      .map(({ name }) => name)

  app.get('/', (_request, reply) => {
    const [first] = withPages()
    return reply.redirect(first ? `/apps/${first}/` : '/api/docs')
  })
  app.get('/api/client.js', (_request, reply) => reply.sendFile('client.js', BROWSER_BUNDLES))

  app.get<{ Params: { module: string } }>('/apps/:module', ({ params }, reply) =>
    withPages().includes(params.module)
      ? reply.redirect(`/apps/${params.module}/`)
      : reply.callNotFound(),
  )
  app.get<{ Params: { module: string; '*': string } }>('/apps/:module/*', ({ params }, reply) => {
    const folder = kernel.runtime.catalog.modules.get(params.module)?.declared.pagesFolder
    const path = params['*']
    if (!folder || /\0|\\|(^|\/)\.|^\/|\/\//.test(path)) return reply.callNotFound()
    return reply.sendFile(path === '' || path.endsWith('/') ? `${path}index.html` : path, folder)
  })
}
