import type { IncomingMessage } from 'node:http'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { tooLarge } from '../../kernel/transfer/errors.js'
import { checkKey, checkMayImport } from '../../kernel/transfer/import/gate.js'
import type { Import } from '../../kernel/transfer/import/task.js'
import { TRANSFER_LIMITS } from '../../kernel/transfer/limits.js'
import { type ImportOptions, importShape, MEDIA_TYPES } from '../../kernel/transfer/options.js'
import { type Spool, withSpools } from '../../kernel/transfer/spool.js'
import { parseShape } from '../../kernel/zod-errors.js'
import { OutstationError } from '../../model/errors.js'
import { callOf, parseJsonText, queryOf, versionedCallOf } from '../request.js'
import { ProgressAnswer } from './progress-answer.js'
import type { Transfers } from './routes.js'
import type { Turns } from './turns.js'

export const IMPORTS = '/api/import'

type Request = FastifyRequest<{ Params: { module: string; model: string } }>
type Work = (task: Import, file: Spool) => Promise<object>

export function importRoutes(app: FastifyInstance, transfers: Transfers, turns: Turns): void {
  const { kernel, failures, spoolFolder } = transfers

  const handlerOf = (work: Work) => async (request: Request, reply: FastifyReply) => {
    const call = await versionedCallOf(kernel, request)
    const model = call.runtime.catalog.model(`${request.params.module}/${request.params.model}`)
    checkMayImport(call, model)
    const options = optionsOf(request)
    checkKey(call, model, options.key)

    const wantsProgress = request.headers.accept?.includes(MEDIA_TYPES.jsonl)
    const progress = wantsProgress ? new ProgressAnswer(reply, failures) : undefined
    const onProgress: Import['onProgress'] = (report) => progress?.report(report)
    const outcome = turns.take(call, () =>
      withSpools(spoolFolder, async (newSpool) => {
        const signal = signalOfLeaving(reply)
        const file = await receive(request.raw, await newSpool())
        // An upload can take minutes, in which the caller's rights may have changed.
        const { principal } = await callOf(kernel, request)
        return work(
          { call: { ...call, principal }, model, options, newSpool, signal, onProgress },
          file,
        )
      }),
    )
    return progress ? progress.end(outcome) : outcome
  }

  // The readers of files load on first use.
  const run: Work = async (task, file) =>
    (await import('../../kernel/transfer/import/import.js')).importFile(task, file)
  const preview: Work = async (task, file) =>
    (await import('../../kernel/transfer/import/preview.js')).previewFile(task, file)
  app.post(`${IMPORTS}/:module/:model`, handlerOf(run))
  app.post(`${IMPORTS}/:module/:model/preview`, handlerOf(preview))
}

function optionsOf(request: Request): ImportOptions {
  const names = [...Object.keys(importShape.shape), 'choice']
  const { columns, choice: _choice, ...others } = queryOf(request, names)
  const mapping = columns === undefined ? undefined : parseJsonText(columns, 'columns')
  return parseShape(importShape, { ...others, columns: mapping }, 'options')
}

function hasLeft(): OutstationError {
  return new OutstationError('aborted', 'The client closed the connection')
}

function signalOfLeaving(reply: FastifyReply): AbortSignal {
  const leaving = new AbortController()
  reply.raw.once('close', () => leaving.abort(hasLeft()))
  return leaving.signal
}

async function receive(body: IncomingMessage, file: Spool): Promise<Spool> {
  const checkSize = (bytes: number): void => {
    const limit = TRANSFER_LIMITS.fileBytes
    if (bytes > limit) throw tooLarge(`The file is larger than ${limit} bytes. Split it`)
  }
  if (body.headers['content-type']?.startsWith('multipart/')) {
    const message = 'Send the file itself as the body, not a form: curl --data-binary @FILE'
    throw new OutstationError('unsupported_media_type', message)
  }
  checkSize(Number(body.headers['content-length'] ?? 0))
  try {
    for await (const chunk of body.iterator({ destroyOnReturn: false })) {
      checkSize(file.size + chunk.length)
      await file.append(chunk)
    }
  } catch (error) {
    throw error instanceof OutstationError ? error : hasLeft()
  }
  return file
}
