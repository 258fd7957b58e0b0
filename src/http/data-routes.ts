import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { runAction } from '../kernel/actions.js'
import type { Call } from '../kernel/call.js'
import type { Kernel } from '../kernel/kernel.js'
import type { LiveModel } from '../kernel/live.js'
import { aggregateRecords, aggregateShape } from '../kernel/records/aggregate.js'
import { notFound, type Precondition } from '../kernel/records/authorize.js'
import { runBatch } from '../kernel/records/batch.js'
import { createRecord } from '../kernel/records/create.js'
import { deleteRecord } from '../kernel/records/delete.js'
import { expanded, namesIn, readPage } from '../kernel/records/page.js'
import { getRecord } from '../kernel/records/read.js'
import { replaceRecord, updateRecord } from '../kernel/records/update.js'
import { fieldError } from '../model/errors.js'
import type { Row } from '../model/schema.js'
import { listDelta } from '../sync/delta.js'
import {
  callOf,
  credentialsOf,
  parseJsonText,
  queryOf,
  sendJson,
  versionedCallOf,
} from './request.js'

const RECORDS = '/api/data/:module/:model'
export const AGGREGATES = '/api/aggregate'
const RECORD = `${RECORDS}/:id`

type Request = FastifyRequest<{ Params: { module: string; model: string; id: string } }>
type Handler = (
  call: Call,
  model: LiveModel,
  request: Request,
  reply: FastifyReply,
) => Promise<void>

export function dataRoutes(app: FastifyInstance, kernel: Kernel): void {
  const onModel = (handler: Handler) => async (request: Request, reply: FastifyReply) => {
    const call = await versionedCallOf(kernel, request)
    const { module, model } = request.params
    await handler(call, call.runtime.catalog.model(`${module}/${model}`), request, reply)
  }

  app.get(RECORDS, async (request: Request, reply) => {
    const call = await versionedCallOf(kernel, request)
    const { catalog } = call.runtime
    const name = `${request.params.module}/${request.params.model}`
    const ofService = catalog.operation(name)
    if (ofService?.type === 'action' && ofService.isList) {
      const answer = await runAction(call, ofService, { ...(request.query as object) })
      return sendJson(reply, JSON.stringify(answer))
    }
    if ('since' in (request.query as object)) return listSince(kernel, call, request, reply)
    return list(call, catalog.model(name), request, reply)
  })
  app.get(RECORD, onModel(get))
  app.get(`${AGGREGATES}/:module/:model`, onModel(aggregate))
  app.post(RECORDS, onModel(create))
  app.patch(RECORD, onModel(change(updateRecord)))
  app.put(RECORD, onModel(change(replaceRecord)))
  app.delete(RECORD, onModel(remove))
  app.post('/api/batch', async (request) => ({
    results: await runBatch(await callOf(kernel, request), request.body),
  }))
}

const LIST_PARAMETERS = [
  'where',
  'sort',
  'limit',
  'after',
  'offset',
  'fields',
  'expand',
  'count',
] as const

const list: Handler = async (call, model, request, reply) => {
  const query = queryOf(request, LIST_PARAMETERS)
  if (query.count !== undefined && query.count !== 'true' && query.count !== 'false') {
    throw fieldError('count', 'type', 'must be true or false')
  }
  const page = await readPage(call, model, {
    where: filterIn(query.where),
    sort: namesIn(query.sort),
    limit: numberIn(query.limit),
    offset: numberIn(query.offset),
    after: query.after,
    fields: namesIn(query.fields),
    expand: namesIn(query.expand),
    count: query.count === 'true',
  })
  sendJson(reply, page)
}

const aggregate: Handler = async (call, model, request, reply) => {
  const { where, timeZone, limit, ...lists } = queryOf(request, Object.keys(aggregateShape.shape))
  const items = await aggregateRecords(call, model, {
    ...Object.fromEntries(Object.entries(lists).map(([name, list]) => [name, namesIn(list)])),
    where: filterIn(where),
    timeZone,
    limit: numberIn(limit),
  })
  sendJson(reply, JSON.stringify({ items }))
}

async function listSince(
  kernel: Kernel,
  call: Call,
  request: Request,
  reply: FastifyReply,
): Promise<void> {
  const query = queryOf(request, ['since', 'where'])
  const delta = await listDelta(kernel, call, credentialsOf(request), {
    model: `${request.params.module}/${request.params.model}`,
    where: filterIn(query.where),
    since: query.since ?? '',
  })
  sendJson(reply, delta)
}

const get: Handler = async (call, model, request, reply) => {
  const query = queryOf(request, ['fields', 'expand'])
  const record = await getRecord(call, model, request.params.id, namesIn(query.fields))
  if (record === undefined) throw notFound(model)
  const [json] = await expanded(call, model, [record], namesIn(query.expand))
  // `_rev` is the last member of a record, so it is read without parsing the rest.
  const revision = /"_rev" ?: ?(\d+)}$/.exec(record.slice(-32))?.[1]
  if (revision) reply.header('etag', `"${revision}"`)
  sendJson(reply, json as string)
}

const create: Handler = async (call, model, request, reply) => {
  const record = await createRecord(call, model, request.body)
  sendRecord(reply.code(201).header('location', `/api/data/${model.name}/${record.id}`), record)
}

function change(write: typeof updateRecord): Handler {
  return async (call, model, request, reply) => {
    sendRecord(
      reply,
      await write(call, model, request.params.id, request.body, preconditionOf(request)),
    )
  }
}

const remove: Handler = async (call, model, request, reply) => {
  await deleteRecord(call, model, request.params.id, preconditionOf(request))
  reply.code(204).send()
}

function sendRecord(reply: FastifyReply, record: Row): void {
  sendJson(reply.header('etag', `"${record._rev}"`), JSON.stringify(record))
}

function filterIn(text: string | undefined): unknown {
  return text === undefined ? undefined : parseJsonText(text, 'where')
}

/** Anything but digits is passed on as text, to be refused with the parameter's range. */
function numberIn(text: string | undefined): unknown {
  return text !== undefined && /^\d+$/.test(text) ? Number(text) : text
}

/** Accepts `"3"`, a bare `3`, and `W/"3"`, which is what a compressing proxy makes of our tag. */
function preconditionOf({ headers }: Request): Precondition {
  const header = headers['if-match']?.trim()
  if (header === undefined || header === '*') return {}
  const revisions = header
    .split(',')
    .map((tag) => Number(/^(?:W\/)?"?(\d+)"?$/.exec(tag.trim())?.[1]))
  return { revisions }
}
