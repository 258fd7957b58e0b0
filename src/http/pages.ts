import { fileURLToPath } from 'node:url'
import helmet from '@fastify/helmet'
import fastifyStatic from '@fastify/static'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Kernel } from '../kernel/kernel.js'
import { builtFile } from '../store/built-file.js'

const BROWSER_BUNDLES = fileURLToPath(builtFile('browser'))
const UNSAFE_PATH = /\0|\\|(^|\/)\.|^\/|\/\//

/**
 * What browsers open: each module's pages, and the client SDK for pages that have no bundler.
 * `home` is where `/` leads if no module has pages.
 */
export async function pageRoutes(
  app: FastifyInstance,
  kernel: Kernel,
  home: string,
): Promise<void> {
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
    return reply.redirect(first ? `/apps/${first}/` : home)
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
    return sendFileIn(reply, folder, path === '' || path.endsWith('/') ? `${path}index.html` : path)
  })
}

/** Answers 404 for a hidden file and for a path that could lead out of the folder. */
export function sendFileIn(
  reply: FastifyReply,
  folder: string | undefined,
  path: string,
): FastifyReply {
  if (folder && !UNSAFE_PATH.test(path)) return reply.sendFile(path, folder)
  reply.callNotFound()
  return reply
}
