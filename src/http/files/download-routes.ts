import { Readable } from 'node:stream'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { loadReadableFile } from '../../kernel/files/access.js'
import { contentOf } from '../../kernel/files/content.js'
import type { FileRow } from '../../kernel/files/file-row.js'
import { callOfLink } from '../../kernel/files/links.js'
import { THUMBNAIL_SIZES, THUMBNAIL_TYPE } from '../../kernel/files/thumbnails.js'
import type { Kernel } from '../../kernel/kernel.js'
import { fieldError, OutstationError } from '../../model/errors.js'
import type { ByteRange, Storage } from '../../store/files/storage.js'
import { callOf, queryOf } from '../request.js'
import { presentationOf } from './presentation.js'

type Request = FastifyRequest<{ Params: { id: string } }>

export function downloadRoutes(app: FastifyInstance, kernel: Kernel): void {
  async function handler(request: Request, reply: FastifyReply): Promise<FastifyReply> {
    const { link, thumbnail, download } = queryOf(request, ['link', 'thumbnail', 'download'])
    const size = thumbnail === undefined ? undefined : thumbnailSize(thumbnail)
    const { id } = request.params
    const call =
      link === undefined
        ? await callOf(kernel, request)
        : await callOfLink(kernel.runtime, { file: id, token: link, source: request })
    const { file, isPublic } = await loadReadableFile(call, id)
    const { storage, thumbnails } = call.runtime.files

    const etag = `"${file.sha256}${size ? `-${size}` : ''}"`
    // A cache may keep it, but must ask each time whether it may still be had.
    const caching = { etag, 'cache-control': `${isPublic ? 'public' : 'private'}, no-cache` }
    if (request.headers['if-none-match']?.includes(etag))
      return reply.code(304).headers(caching).send()

    const isDownload = download !== undefined && download !== 'false'
    if (size) {
      const picture = await thumbnails.of(file, size)
      const named = { name: `${file.name}.webp`, type: THUMBNAIL_TYPE }
      return reply.headers({ ...caching, ...presentationOf(named, isDownload) }).send(picture)
    }
    const range = rangeIn(request, reply, file, etag)
    reply.headers({ ...caching, ...presentationOf(file, isDownload) })
    return sendContent(reply, storage, file, range)
  }

  app.route({ method: ['GET', 'HEAD'], url: '/api/files/:id', handler })
}

function thumbnailSize(text: string): number {
  const size = THUMBNAIL_SIZES.find((known) => String(known) === text)
  if (size) return size
  throw fieldError('thumbnail', 'choice', `must be one of: ${THUMBNAIL_SIZES.join(', ')}`)
}

/** `undefined` for the whole file, which RFC 9110 allows as the answer to any other kind of range. */
function rangeIn(
  { headers }: Request,
  reply: FastifyReply,
  { size }: FileRow,
  etag: string,
): ByteRange | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(headers.range ?? '') ?? []
  if (!(first || last) || (headers['if-range'] ?? etag) !== etag) return undefined
  if (first && last && Number(last) < Number(first)) return undefined
  const start = first ? Number(first) : Math.max(size - Number(last), 0)
  const end = first && last ? Math.min(Number(last) + 1, size) : size
  if (start < end) return { start, end }
  reply.header('content-range', `bytes */${size}`)
  throw new OutstationError('invalid', `The range is beyond the file's ${size} bytes`, {
    status: 416,
  })
}

function sendContent(
  reply: FastifyReply,
  storage: Storage,
  file: FileRow,
  range: ByteRange | undefined,
): FastifyReply {
  const { start, end } = range ?? { start: 0, end: file.size }
  const digest = (hex: string | null): string => Buffer.from(hex ?? '', 'hex').toString('base64')
  reply.headers({
    'accept-ranges': 'bytes',
    'content-length': end - start,
    'repr-digest': `sha-256=:${digest(file.sha256)}:, md5=:${digest(file.md5)}:`,
  })
  if (range) reply.code(206).header('content-range', `bytes ${start}-${end - 1}/${file.size}`)
  if (reply.request.method === 'HEAD') return reply.send()
  return reply.send(Readable.from(contentOf(storage, file, { start, end }), { objectMode: false }))
}
