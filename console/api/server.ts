import type { Collection } from 'outstation/client'
import { remote, request } from 'outstation/client/remote'
import { AnsweredFile } from './answered-file'
import { app } from './client'

/** The server, as the signed-in user reaches it in one of their tenants. */
export class Server {
  constructor(readonly tenant: string) {}

  records(model: string): Collection {
    return remote(app, model, { tenant: this.tenant })
  }

  request(path: string, init?: RequestInit): Promise<Response> {
    return request(app, path, { ...init, tenant: this.tenant })
  }

  async get<Answer>(path: string, parameters: Record<string, string> = {}): Promise<Answer> {
    const query = String(new URLSearchParams(parameters))
    return (await this.request(query ? `${path}?${query}` : path)).json()
  }

  async post<Answer>(path: string, body: unknown, init?: RequestInit): Promise<Answer> {
    const response = await this.request(path, {
      ...init,
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    })
    if (response.headers.has('content-disposition')) return AnsweredFile.of(response) as Answer
    return response.status === 204 ? (null as Answer) : response.json()
  }

  call<Result>(action: string, input: unknown = {}, init?: RequestInit): Promise<Result> {
    return this.post(`/api/actions/${action}`, input, init)
  }
}
