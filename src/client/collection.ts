import { fieldError } from '../model/errors.js'
import type { Identity } from '../model/protocol.js'
import { parseCount, parseQueryKeys } from '../model/query.js'
import type { Row } from '../model/schema.js'
import { formatUpdate, parseUpdate } from '../model/update.js'
import type { Account } from './account.js'
import { LiveWindow } from './live.js'
import { LocalSource } from './local-source.js'
import { LocalQuery } from './query.js'
import { createWrite, notOnDevice, updateWrite } from './queue.js'
import { frozen, type Touched } from './records.js'
import type { Replica } from './replica.js'
import type { Signal } from './signals.js'
import type { Collection, Status } from './types.js'

/** What collections need of the app. They outlive a sign-in, and always show the current user's data. */
export interface Host {
  /** Throws if nobody is signed in. */
  account(): Account
  readonly status: Status
  readonly identity: Identity | null
  /** Gives `undefined` if any record may have changed. */
  readonly changed: Signal<Touched | undefined>
  /** After a pause, a resumption, and a change of the user. */
  readonly linked: Signal
}

/** For the parts of the client that have entries of their own, so that only their users load them. */
export function hostOf(app: object): Host {
  if (typeof (app as Host | undefined)?.account === 'function') return app as Host
  throw fieldError('app', 'type', 'must be what connect() resolved with')
}

export function createCollection(host: Host, name: string): Collection {
  /** Reads wait for earlier writes, whether or not those were awaited. */
  async function read<Result>(work: (replica: Replica) => Result): Promise<Result> {
    const { replica } = host.account()
    return replica.inTurn(() => work(replica))
  }

  return {
    get: (id) => read((replica) => frozen(replica.records.get(replica.model(name).name, id))),

    list: (query = {}) =>
      read((replica) => {
        const { limit, offset, ...rest } = parseQueryKeys(query)
        const length = parseCount(limit, 'limit') ?? Number.POSITIVE_INFINITY
        return new LocalQuery(replica, name, rest)
          .window(parseCount(offset, 'offset') ?? 0, length)
          .map(frozen)
      }),

    count: (query = {}) =>
      read((replica) => new LocalQuery(replica, name, parseQueryKeys(query)).matching().length),

    live: (query = {}) => new LiveWindow(query, (rest) => new LocalSource(host, name, rest)),

    isPending: (id) => host.identity !== null && host.account().replica.records.hasDraft(name, id),

    async create(data) {
      const { replica } = host.account()
      // Copied now, in case the caller goes on to change `data` before its turn comes.
      const write = createWrite(replica.model(name), data)
      const [row] = await replica.enqueue(() => write)
      return frozen(row as Row)
    },

    async update(id, update, { base } = {}) {
      const { replica } = host.account()
      const model = replica.model(name)
      const data = formatUpdate(parseUpdate(model, update))
      const [row] = await replica.enqueue(() => {
        const seen = base ?? replica.records.get(name, id)
        if (!seen) throw notOnDevice(model, id)
        if (seen.id !== id) throw fieldError('base', 'type', 'must be the record being updated')
        return updateWrite(model, seen, replica.records.baseRev(seen), data)
      })
      return frozen(row as Row)
    },

    async delete(id) {
      const { replica } = host.account()
      await replica.enqueue(() => ({
        op: 'delete',
        model: replica.records.get(name, id)?._model ?? name,
        id,
      }))
    },
  }
}
