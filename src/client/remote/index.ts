import { entryOf } from '../../model/memo.js'
import type { FieldsOf, SeenFrom } from '../../model/types.js'
import { type Host, hostOf } from '../collection.js'
import type { App, Collection, KnownModels, Modules } from '../types.js'
import { createRemoteCollection } from './collection.js'
import type { RemoteOptions } from './place.js'
import { type RequestOptions, sendRequest } from './request.js'

const collections = new WeakMap<Host, Map<string, Collection>>()

/** A model's records on the server, with no copy on the device. Every call needs the network. */
export function remote<List extends Modules, Name extends keyof KnownModels<List> & string>(
  app: App<List>,
  name: Name,
  { tenant }: RemoteOptions = {},
): Collection<FieldsOf<KnownModels<List>, Name>, SeenFrom<KnownModels<List>, Name>> {
  const host = hostOf(app)
  const known = entryOf(collections, host, () => new Map())
  const create = (): Collection => createRemoteCollection(host, name, { tenant })
  // The same object each time, as from `app.model`, so that a hook can tell it has not changed.
  return entryOf(known, JSON.stringify([name, tenant]), create) as never
}

/** Like `fetch`, for any route of the server, as the signed-in user. A status other than 2xx rejects. */
export async function request(
  app: Pick<App, 'status'>,
  path: string,
  options: RequestOptions = {},
): Promise<Response> {
  return sendRequest(hostOf(app).account(), path, options)
}
