import { fileURLToPath } from 'node:url'
import fastifyStatic from '@fastify/static'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Kernel } from '../kernel/kernel.js'
import { isNamed, type Named } from '../kernel/uploads/changes.js'
import { builtFile } from '../store/built-file.js'
import { PAGE_HEADERS } from './own-pages.js'
import { sendFileIn } from './pages.js'

const FOLDER = fileURLToPath(builtFile('console'))
const RETURN_PATH = /^\/console\/signed-in(\/[\w-]+)?$/

/** With trusted types required and no policy allowed, the browser turns no text into HTML at all. */
const POLICY = [
  PAGE_HEADERS['content-security-policy'],
  "font-src 'self'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ')

/** The console's files, which are the same for everyone. All that it shows comes from the API. */
export async function consoleRoutes(app: FastifyInstance, kernel: Kernel): Promise<void> {
  await app.register(fastifyStatic, { serve: false, cacheControl: false, preCompressed: true })
  app.addHook('onRequest', (_request, reply, done) => {
    reply.headers({
      'content-security-policy': POLICY,
      'referrer-policy': PAGE_HEADERS['referrer-policy'],
      'x-content-type-options': 'nosniff',
      'cross-origin-opener-policy': 'same-origin',
      'cache-control': 'no-cache',
    })
    done()
  })

  const sendPage = (_request: unknown, reply: FastifyReply) => reply.sendFile('index.html', FOLDER)
  app.get('/console', sendPage)
  app.get('/console/*', sendPage)

  app.get<{ Params: { '*': string } }>('/console/assets/*', ({ params }, reply) => {
    // Their names hold a hash of their contents.
    reply.header('cache-control', 'public, max-age=31536000, immutable')
    return sendFileIn(reply, FOLDER, `assets/${params['*']}`)
  })

  app.get<{ Params: Named & { '*': string } }>(
    '/console/module-files/:name/:version/*',
    ({ params }, reply) => {
      const module = kernel.runtime.library.common.linked.get(params.name)?.find(isNamed(params))
      return sendFileIn(reply, module?.declared.pagesFolder, params['*'])
    },
  )

  app.get('/console/sign-in.json', () => {
    const { signIn, mail } = kernel.runtime
    const providers = Object.entries(signIn.oidc).flatMap(([name, { redirectUris }]) =>
      redirectUris
        .filter((uri) => RETURN_PATH.test(new URL(uri).pathname))
        .map((redirectUri) => ({ name, redirectUri })),
    )
    return { providers, accountPage: mail?.accountPage ?? null }
  })
}
