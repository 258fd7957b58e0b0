import type {
  ActionPart,
  InputArgument,
  KnownActions,
  KnownModels,
  Modules,
} from '../client/types.js'
import type { Data } from '../kernel/modules/context-types.js'
import { fromProblem, type Problem } from '../model/errors.js'
import * as LIMITS from '../model/limits.js'
import type { Row } from '../model/schema.js'
import type { FieldsOf, SeenFrom } from '../model/types.js'

export interface TestResponse<Body = unknown> {
  status: number
  headers: Headers
  /** Parsed if it is JSON, and otherwise text. */
  body: Body
}

/** Someone who calls the test server over real HTTP. */
export interface TestCaller<List extends Modules = Modules> {
  /** Resolves whatever the status. A string or bytes are sent as they are, anything else as JSON. */
  request<Body = unknown>(
    method: string,
    path: string,
    body?: unknown,
    headers?: Record<string, string>,
  ): Promise<TestResponse<Body>>
  /** The data routes, shaped like `ctx.data`. A failure rejects with an `OutstationError`. */
  data<Name extends keyof KnownModels<List> & string>(
    model: Name,
  ): Omit<
    Data<FieldsOf<KnownModels<List>, Name>, SeenFrom<KnownModels<List>, Name>>,
    'reveal' | 'fields'
  >
  call<Name extends keyof KnownActions<List> & string>(
    action: Name,
    ...input: InputArgument<ActionPart<List, Name, 'input'>>
  ): Promise<ActionPart<List, Name, 'output'>>
}

export function createCaller(url: string, token?: string): TestCaller {
  function exchange(
    ...[method, path, body, extraHeaders]: Parameters<TestCaller['request']>
  ): Promise<Response> {
    const headers: Record<string, string> = {}
    if (token) headers.authorization = `Bearer ${token}`
    if (body !== undefined) headers['content-type'] = 'application/json'
    const isRaw = typeof body === 'string' || body instanceof Uint8Array
    return fetch(url + path, {
      method,
      headers: { ...headers, ...extraHeaders },
      body: isRaw ? (body as BodyInit) : JSON.stringify(body),
      redirect: 'manual',
    })
  }

  const request: TestCaller['request'] = async (...given) => {
    const response = await exchange(...given)
    return { status: response.status, headers: response.headers, body: await bodyOf(response) }
  }

  const send: Send = async (method, path, body) => {
    const response = await exchange(method, path, body)
    if (response.status >= 400) throw fromProblem(await bodyOf<Problem>(response))
    return ((await fileOf(response)) ?? (await bodyOf(response))) as never
  }

  return {
    request,
    data: (model) => dataOverHttp(send, model),
    call: (action, input) => send('POST', `/api/actions/${action}`, JSON.stringify(input)),
  }
}

async function bodyOf<Body>(response: Response): Promise<Body> {
  const text = await response.text()
  const isJson = text !== '' && response.headers.get('content-type')?.includes('json')
  return isJson ? JSON.parse(text) : (text as Body)
}

/** The result of an action that answers with a file, as the action returned it. */
async function fileOf(response: Response): Promise<File | undefined> {
  const { headers } = response
  const [, name] = headers.get('content-disposition')?.split("UTF-8''") ?? []
  if (name === undefined) return undefined
  const content = await response.blob()
  const file = new File([content], decodeURIComponent(name), { type: content.type })
  return Object.assign(file, { warnings: JSON.parse(headers.get('x-warnings') ?? '[]') })
}

type Send = <Body>(method: string, path: string, body?: unknown) => Promise<Body>

function withParameters(path: string, parameters: Record<string, unknown>): string {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined)
  return `${path}?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}`
}

function dataOverHttp(send: Send, model: string): Omit<Data, 'reveal' | 'fields'> {
  const base = `/api/data/${model}`
  const one = (id: string): string => `${base}/${encodeURIComponent(id)}`
  const page = (
    parameters: Record<string, unknown>,
  ): Promise<{ items: Row[]; next: string | null; total: number }> =>
    send('GET', withParameters(base, parameters))

  return {
    get: (id) =>
      send<Row>('GET', one(id)).catch((error: Problem) => {
        if (error.status !== 404) throw error
        return undefined
      }),
    async list({ where, sort, offset, limit = Number.POSITIVE_INFINITY } = {}) {
      const rows: Row[] = []
      let start: { offset?: number; after?: string } | undefined = { offset }
      while (start && rows.length < limit) {
        const length = Math.min(limit - rows.length, LIMITS.pageLength)
        const { items, next } = await page({
          where: JSON.stringify(where),
          sort,
          limit: length,
          ...start,
        })
        rows.push(...items)
        start = next === null ? undefined : { after: next }
      }
      return rows
    },
    count: async ({ where } = {}) =>
      (await page({ where: JSON.stringify(where), limit: 0, count: true })).total,
    async aggregate(query) {
      const parameters = { ...query, where: JSON.stringify(query.where) }
      const path = withParameters(`/api/aggregate/${model}`, parameters)
      return (await send<{ items: never[] }>('GET', path)).items
    },
    create: (data) => send('POST', base, data),
    update: (id, update) => send('PATCH', one(id), update),
    replace: (id, data) => send('PUT', one(id), data),
    delete: async (id) => void (await send('DELETE', one(id))),
  }
}
