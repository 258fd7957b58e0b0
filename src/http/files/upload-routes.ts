import type { IncomingMessage } from 'node:http'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { runGated } from '../../kernel/actions.js'
import { type Call, refusal, type WritingCall } from '../../kernel/call.js'
import { CREATE_UPLOAD } from '../../kernel/files/access.js'
import { type FileRow, lengthOf } from '../../kernel/files/file-row.js'
import { receiveChunk } from '../../kernel/files/receive.js'
import {
  cancelUpload,
  createUpload,
  newUploadShape,
  settledUpload,
} from '../../kernel/files/uploads.js'
import type { Kernel } from '../../kernel/kernel.js'
import { UPLOADS_PATH, uploadPathOf } from '../../kernel/native/files.js'
import { parseShape } from '../../kernel/zod-errors.js'
import { fieldError, OutstationError } from '../../model/errors.js'
import { callOf } from '../request.js'
import { byteCountIn, CHECKSUM_ALGORITHMS, checksumIn, describedIn } from './tus-headers.js'

const CHUNK_TYPE = 'application/offset+octet-stream'
const TUS_VERSION = '1.0.0'
/** Before the server's own limit, whose 408 would make a client give up rather than go on. */
const LONGEST_REQUEST_MILLISECONDS = 240_000

type Request = FastifyRequest<{ Params: { id: string } }>
type Handler = (call: Call, request: Request, reply: FastifyReply) => Promise<unknown>

/** Resumable uploads by the tus protocol. */
export function fileUploadRoutes(app: FastifyInstance, kernel: Kernel): void {
  // A chunk is read by its route, as fast as the storage takes it.
  app.removeAllContentTypeParsers()
  app.addContentTypeParser('*', (_request, _body, done) => done(null))

  const tus = (handle: Handler) => async (request: Request, reply: FastifyReply) => {
    reply.header('tus-resumable', TUS_VERSION)
    if (request.headers['tus-resumable'] !== TUS_VERSION) {
      reply.header('tus-version', TUS_VERSION)
      const message = `Send the header Tus-Resumable: ${TUS_VERSION}`
      throw new OutstationError('unsupported_protocol', message, { status: 412 })
    }
    const call = await callOf(kernel, request)
    if (!call.principal.isMember) throw refusal(call, 'upload a file')
    return handle(call, request, reply)
  }

  app.options(UPLOADS_PATH, (_request, reply) =>
    reply
      .code(204)
      .headers({
        'tus-version': TUS_VERSION,
        'tus-extension': 'creation,expiration,checksum,termination',
        'tus-max-size': kernel.runtime.files.maxBytes,
        'tus-checksum-algorithm': CHECKSUM_ALGORITHMS.join(),
      })
      .send(),
  )
  app.post(UPLOADS_PATH, tus(create))
  app.route({
    method: ['HEAD', 'PATCH', 'DELETE', 'POST'],
    url: `${UPLOADS_PATH}/:id`,
    handler: tus((call, request, reply) => {
      const handle = HANDLERS.get(
        String(request.headers['x-http-method-override'] ?? request.method),
      )
      if (handle) return handle(call, request, reply)
      throw fieldError('X-HTTP-Method-Override', 'type', 'must be HEAD, PATCH or DELETE')
    }),
  })
}

const create: Handler = async (caller, { headers }, reply) => {
  const metadata = headers['upload-metadata'] as string | undefined
  const file = await runGated(caller, caller.runtime.catalog.action(CREATE_UPLOAD), (call) => {
    const given = { ...describedIn(metadata), size: byteCountIn(headers, 'Upload-Length') }
    return createUpload(
      call as WritingCall,
      parseShape(newUploadShape, given, 'metadata'),
      metadata,
    )
  })
  return reply.code(201).header('location', uploadPathOf(file)).headers(progressOf(file)).send()
}

const describe: Handler = async (call, { params }, reply) => {
  const file = await settledUpload(call, params.id)
  if (file.metadata) reply.header('upload-metadata', file.metadata)
  return reply.header('upload-length', file.size).headers(progressOf(file)).send()
}

const append: Handler = async (call, { params, headers, raw }, reply) => {
  if (headers['content-type'] !== CHUNK_TYPE) {
    throw new OutstationError('unsupported_media_type', `Send the chunk as ${CHUNK_TYPE}`)
  }
  // One whose bytes have all come only has to be waited for.
  const breakOff = (): unknown => raw.complete || raw.destroy()
  const timer = setTimeout(breakOff, LONGEST_REQUEST_MILLISECONDS)
  try {
    const file = await receiveChunk(call, params.id, {
      offset: byteCountIn(headers, 'Upload-Offset'),
      length: headers['content-length'] ? byteCountIn(headers, 'Content-Length') : undefined,
      checksum: checksumIn(headers),
      bytes: bodyOf(raw),
      breakOff,
    })
    return reply.code(204).headers(progressOf(file)).send()
  } finally {
    clearTimeout(timer)
    // A client that is still sending reads a refusal only once it has finished.
    raw.resume()
  }
}

const cancel: Handler = async (call, { params }, reply) => {
  await cancelUpload(call, params.id)
  return reply.code(204).send()
}

const HANDLERS = new Map([
  ['HEAD', describe],
  ['PATCH', append],
  ['DELETE', cancel],
])

function progressOf({ parts, expiresAt }: FileRow): Record<string, string | number> {
  const offset = { 'upload-offset': lengthOf(parts) }
  return expiresAt ? { ...offset, 'upload-expires': new Date(expiresAt).toUTCString() } : offset
}

/** A broken connection is everyday life here, and nothing for the log. */
async function* bodyOf(request: IncomingMessage): AsyncIterable<Uint8Array> {
  try {
    yield* request.iterator({ destroyOnReturn: false })
  } catch (cause) {
    throw new OutstationError('invalid', 'The chunk was broken off', { cause })
  }
}
