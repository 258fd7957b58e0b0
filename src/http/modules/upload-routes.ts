import { readFile } from 'node:fs/promises'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { runGated } from '../../kernel/actions.js'
import { passGate } from '../../kernel/call.js'
import { describeModules } from '../../kernel/describe/modules.js'
import type { Kernel } from '../../kernel/kernel.js'
import { findUpload, isNamed, type Named, pushModule } from '../../kernel/uploads/changes.js'
import { ARCHIVE_LIMITS } from '../../kernel/uploads/unpack.js'
import { readArchive } from '../../kernel/uploads/uploads.js'
import { fieldError, OutstationError } from '../../model/errors.js'
import { callOf, queryOf } from '../request.js'

export const ARCHIVE_TYPE = 'application/gzip'

/** Not in the registry, as no other transport carries an archive. */
export const PUSH_MODULE = {
  name: 'core/pushModule',
  operation: 'core/pushModule',
  audience: [],
  scope: 'server',
  runAs: 'caller',
  transaction: false,
} as const

type Request = FastifyRequest<{ Params: Named }>

/** The catalogue of modules, and the two routes that carry archives. All else is an action of `core`. */
export function uploadRoutes(app: FastifyInstance, kernel: Kernel): void {
  app.addContentTypeParser(
    ARCHIVE_TYPE,
    { parseAs: 'buffer' },
    async (_: unknown, body: Buffer) => body,
  )

  app.get('/api/modules', async (request) => ({
    items: describeModules(await callOf(kernel, request)),
  }))

  app.post('/api/modules', {
    bodyLimit: ARCHIVE_LIMITS.bytes,
    // Before the body is read, which only an operator's may be this large.
    onRequest: async (request) => passGate(await callOf(kernel, request), PUSH_MODULE),
    async handler(request) {
      const { tenant, pulled, ...flags } = queryOf(request, [
        'tenant',
        'release',
        'pulled',
        'force',
      ])
      const [release, force] = [isSet(flags, 'release'), isSet(flags, 'force')]
      const bytes = request.body
      if (!Buffer.isBuffer(bytes)) {
        throw new OutstationError('unsupported_media_type', `Send the archive as ${ARCHIVE_TYPE}`)
      }
      return runGated(await callOf(kernel, request), PUSH_MODULE, (call) =>
        pushModule(call, { bytes, tenant, pulled, release, force }),
      )
    },
  })

  app.get('/api/modules/:name/:version/archive', async (request: Request, reply) => {
    const call = await callOf(kernel, request)
    passGate(call, call.runtime.catalog.action('core/getModule'))
    const { digest } = findUpload(call.runtime.modules.uploads, request.params)
    if (!digest)
      throw new OutstationError(
        'not_found',
        'The module was made through the API, and has no archive',
      )
    return reply.type(ARCHIVE_TYPE).send((await readArchive(call.reader, digest)).bytes)
  })

  app.get('/api/modules/:name/:version/logo', async (request: Request, reply) => {
    const { runtime, principal } = await callOf(kernel, request)
    const { linked } = principal.isMember ? runtime.catalog : runtime.library.common
    const file = linked.get(request.params.name)?.find(isNamed(request.params))?.declared.logoFile
    if (!file) return reply.callNotFound()
    // An SVG file may hold styles, which apply, and scripts, which must not run.
    reply.header(
      'content-security-policy',
      "default-src 'none'; style-src 'unsafe-inline'; sandbox",
    )
    return reply
      .type(file.endsWith('.svg') ? 'image/svg+xml' : 'image/png')
      .send(await readFile(file))
  })
}

function isSet(flags: Record<string, string | undefined>, name: string): boolean {
  const { [name]: value = 'false' } = flags
  if (value === 'true' || value === 'false') return value === 'true'
  throw fieldError(name, 'type', 'must be true or false')
}
