import { fieldError, OutstationError } from '../../model/errors.js'
import { isId } from '../../model/ids.js'
import * as LIMITS from '../../model/limits.js'
import type { WindowQuery, WindowResponse } from '../../model/protocol.js'
import { parseCount, parseQueryKeys } from '../../model/query.js'
import type { Row } from '../../model/schema.js'
import type { Host } from '../collection.js'
import { type Request, withChoice } from '../http.js'
import { LiveWindow } from '../live.js'
import { frozen } from '../records.js'
import type { Collection } from '../types.js'
import { choiceFor, headersFor, type RemoteOptions } from './place.js'
import { criteriaOf, fetchWindow, RemoteSource } from './source.js'

/** Nothing of it is stored or queued. Each call comes after the writes that are in the queue. */
export function createRemoteCollection(
  host: Host,
  model: string,
  place: RemoteOptions,
): Collection {
  async function read(window: Omit<WindowQuery, 'model'>): Promise<WindowResponse> {
    const account = host.account()
    await account.sendQueue()
    return fetchWindow(account, { ...window, model }, place, account.signal)
  }

  async function write<Answer>(path: string, request: Request): Promise<Answer> {
    const account = host.account()
    await account.sendQueue()
    const address = `/api/data/${model.split('/').map(encodeURIComponent).join('/')}${path}`
    return frozen(
      await account.http.send<Answer>(withChoice(address, choiceFor(account, place)), {
        ...request,
        headers: { ...request.headers, ...headersFor(place) },
        signal: account.signal,
      }),
    )
  }

  function pathOf(id: string): string {
    if (isId(id)) return `/${id}`
    throw new OutstationError('not_found', `There is no ${model} with that id`)
  }

  return {
    get: async (id) => (isId(id) ? (await read({ where: { id } })).records[0] : undefined),

    async list(query = {}) {
      const { limit, offset, ...rest } = parseQueryKeys(query)
      const criteria = criteriaOf(rest)
      const wanted = parseCount(limit, 'limit') ?? Number.POSITIVE_INFINITY
      const rows: Row[] = []
      let start: Pick<WindowQuery, 'offset' | 'after'> = { offset: parseCount(offset, 'offset') }
      while (true) {
        const length = Math.min(wanted - rows.length, LIMITS.pageLength)
        const { records, next } = await read({ ...criteria, ...start, limit: length })
        rows.push(...records)
        if (next === null || rows.length >= wanted) return rows
        start = { after: next }
      }
    },

    async count(query = {}) {
      const { where } = criteriaOf(parseQueryKeys(query))
      return (await read({ where, limit: 0, count: true })).total as number
    },

    live: (query = {}) =>
      new LiveWindow(query, (rest) => new RemoteSource(host, { model, ...rest }, place)),

    isPending: () => false,

    create: (data) => write('', { body: data }),

    async update(id, update, { base } = {}) {
      if (base && base.id !== id)
        throw fieldError('base', 'type', 'must be the record being updated')
      const headers = base && { 'if-match': `"${base._rev}"` }
      return write(pathOf(id), { method: 'PATCH', body: update, headers })
    },

    delete: async (id) => write(pathOf(id), { method: 'DELETE' }),
  }
}
