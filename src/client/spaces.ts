import type { Identity } from '../model/protocol.js'
import type { Device } from './device.js'
import { BULK, type News, type SpaceNews, type StoreStep } from './store.js'

const SPACES = ['state', 'client', 'manifest', 'records', 'queue', 'refusals', 'journal'] as const

export type Space = (typeof SPACES)[number]

/** Each user has their own part of the store in each tenant. */
export function accountOf({ user, tenant }: Identity): string {
  return `${user.id} ${tenant.id}`
}

/** What signing out has to know of a file that `outstation/client/files` keeps. */
export interface KeptFile {
  /** Those that hold its bytes. */
  spaces: string[]
  isUnsent: boolean
}

/** The space that lists them. */
export function filesSpaceOf(identity: Identity): string {
  return `${BULK}${accountOf(identity)}`
}

/** One account's part of the store. */
export class Spaces {
  readonly #names: Record<Space, string>

  constructor(identity: Identity) {
    const names = SPACES.map((space) => [space, `${accountOf(identity)} ${space}`])
    this.#names = Object.fromEntries(names)
  }

  /** Not from one snapshot: in a shared store, the next news make up for that. */
  async readAll(device: Device): Promise<News> {
    const spaces: News['spaces'] = new Map()
    for (const name of Object.values(this.#names)) {
      spaces.set(name, { values: await device.read(name), deletedKeys: [] })
    }
    return { isWhole: true, spaces }
  }

  concern({ isWhole, spaces }: News): boolean {
    return isWhole || Object.values(this.#names).some((name) => spaces.has(name))
  }

  newsOf<Value>({ spaces }: News, space: Space): SpaceNews<Value> {
    return (spaces.get(this.#names[space]) ?? { values: [], deletedKeys: [] }) as SpaceNews<Value>
  }

  /** A space's values after the news, in the order of their keys. */
  updated<Value>(
    news: News,
    space: Space,
    held: readonly Value[],
    keyOf: (value: Value) => string | number,
  ): Value[] {
    const { values, deletedKeys } = this.newsOf<Value>(news, space)
    const replaced = new Set([...deletedKeys, ...values.map((value) => String(keyOf(value)))])
    const kept = news.isWhole ? [] : held.filter((value) => !replaced.has(String(keyOf(value))))
    return [...kept, ...values].sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1))
  }

  put(space: Space, key: string | number, value: unknown): StoreStep {
    return { op: 'put', space: this.#names[space], key: String(key), value }
  }

  delete(space: Space, key: string | number): StoreStep {
    return { op: 'delete', space: this.#names[space], key: String(key) }
  }

  clear(space: Space): StoreStep {
    return { op: 'clear', space: this.#names[space] }
  }
}
