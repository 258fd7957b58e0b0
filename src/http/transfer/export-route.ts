import { Readable } from 'node:stream'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { Call } from '../../kernel/call.js'
import { namesIn } from '../../kernel/records/page.js'
import type { Exported } from '../../kernel/transfer/export/export.js'
import { exportFormat, MEDIA_TYPES } from '../../kernel/transfer/options.js'
import { withSpools } from '../../kernel/transfer/spool.js'
import { parseShape } from '../../kernel/zod-errors.js'
import { callOf, parseJsonText, queryOf, versionedCallOf } from '../request.js'
import type { Transfers } from './routes.js'
import type { Turns } from './turns.js'

export const EXPORTS = '/api/export'

type Request = FastifyRequest<{ Params: { module: string; model: string } }>

export function exportRoute(app: FastifyInstance, transfers: Transfers, turns: Turns): void {
  const { kernel, failures, spoolFolder } = transfers

  // Fastify would answer a HEAD by making the whole file.
  app.get(
    `${EXPORTS}/:module/:model`,
    { exposeHeadRoute: false },
    async (request: Request, reply) => {
      const call = await versionedCallOf(kernel, request)
      const model = call.runtime.catalog.model(`${request.params.module}/${request.params.model}`)
      const query = queryOf(request, ['format', 'where', 'sort', 'fields', 'choice'])
      const format = parseShape(exportFormat, query.format, 'format')
      const callNow = async (): Promise<Call> => {
        const { principal } = await callOf(kernel, request)
        return { ...call, principal }
      }
      const { exportRecords } = await import('../../kernel/transfer/export/export.js')
      const { count, content } = await exportRecords(callNow, model, {
        format,
        where: query.where === undefined ? undefined : parseJsonText(query.where, 'where'),
        sort: namesIn(query.sort),
        fields: namesIn(query.fields),
      })

      const send = (chunks: Exported['content']): FastifyReply => {
        const body = Readable.from(chunks, { objectMode: false })
        // Once the status has gone, a broken connection is all that tells the client.
        body.on('error', (error) => failures.report(error, { requestId: request.id }))
        return reply
          .type(MEDIA_TYPES[format] + (format === 'xlsx' ? '' : '; charset=utf-8'))
          .header(
            'content-disposition',
            `attachment; filename="${model.name.replace('/', '-')}.${format}"`,
          )
          .header('x-record-count', count)
          .send(body)
      }
      if (format !== 'xlsx') return send(content)

      // A workbook is made whole first, so that a value which it cannot hold gets a proper refusal.
      return turns.take(call, () =>
        withSpools(spoolFolder, async (newSpool) => {
          const file = await newSpool()
          for await (const chunk of content) {
            if (reply.raw.destroyed) return reply.hijack()
            await file.append(chunk)
          }
          reply.header('content-length', file.size)
          // A reply resolves once it has been sent, and the file is needed until then.
          return await send(file.chunks())
        }),
      )
    },
  )
}
