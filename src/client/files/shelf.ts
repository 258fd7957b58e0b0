import type { FileRef } from '../../model/fields.js'
import { newId } from '../../model/ids.js'
import type { Account } from '../account.js'
import { filesSpaceOf, type KeptFile } from '../spaces.js'
import type { StoreStep } from '../store.js'

/** A store reads a whole space at once, so each chunk has its own. An upload sends one at a time. */
export const CHUNK_BYTES = 1024 * 1024

export interface Kept extends KeptFile {
  /** The file's id or, for a thumbnail, that and its size. */
  key: string
  file: FileRef
  type: string
  bytes: number
  keptAt: number
}

/** One account's files in the client's store, which holds JSON, and so has them as base64. */
export class Shelf {
  readonly #account: Account
  readonly #space: string

  constructor(account: Account) {
    this.#account = account
    this.#space = filesSpaceOf(account.http.session)
  }

  /** The oldest first. */
  list(): Promise<Kept[]> {
    return this.#account.replica.inTurn(() => this.#read())
  }

  /** `undefined` if it has just been removed. */
  async chunk({ spaces }: Kept, index: number): Promise<Uint8Array<ArrayBuffer> | undefined> {
    const [text] = await this.#account.replica.device.read<string>(spaces[index] ?? '')
    return text === undefined ? undefined : fromBase64(text)
  }

  async content(kept: Kept): Promise<Blob | undefined> {
    const chunks: Blob[] = []
    for (const index of kept.spaces.keys()) {
      const chunk = await this.chunk(kept, index)
      if (!chunk) return undefined
      chunks.push(new Blob([chunk]))
    }
    return new Blob(chunks, { type: kept.type })
  }

  /** All or nothing. It does nothing if the key is there already. */
  async put(described: Pick<Kept, 'key' | 'file' | 'isUnsent'>, content: Blob): Promise<void> {
    const prefix = `${this.#space} ${newId()}`
    const steps: StoreStep[] = []
    for (let start = 0; start < content.size; start += CHUNK_BYTES) {
      const bytes = await content.slice(start, start + CHUNK_BYTES).arrayBuffer()
      const value = toBase64(new Uint8Array(bytes))
      steps.push({ op: 'put', space: `${prefix} ${steps.length}`, key: '', value })
    }
    const spaces = steps.map(({ space }) => space)
    const kept = {
      ...described,
      spaces,
      type: content.type,
      bytes: content.size,
      keptAt: Date.now(),
    }
    await this.#change((all) =>
      all.some(({ key }) => key === kept.key) ? [] : [...steps, this.#listing(kept)],
    )
  }

  markSent(key: string): Promise<void> {
    return this.#change((all) =>
      all
        .filter((kept) => kept.key === key)
        .map((kept) => this.#listing({ ...kept, isUnsent: false })),
    )
  }

  /** `choose` gets all, the oldest first, at a moment when no record changes. Resolves with its choice. */
  async remove(choose: (all: Kept[]) => Kept[]): Promise<Kept[]> {
    let chosen: Kept[] = []
    await this.#change((all) => {
      chosen = choose(all)
      // Not `clear`, after which other tabs read the whole store again.
      return chosen.flatMap(({ key, spaces }): StoreStep[] => [
        { op: 'delete', space: this.#space, key },
        ...spaces.map((space): StoreStep => ({ op: 'delete', space, key: '' })),
      ])
    })
    return chosen
  }

  async #read(): Promise<Kept[]> {
    const all = await this.#account.replica.device.read<Kept>(this.#space)
    return all.sort((a, b) => a.keptAt - b.keptAt)
  }

  #listing(value: Kept): StoreStep {
    return { op: 'put', space: this.#space, key: value.key, value }
  }

  #change(stepsFor: (all: Kept[]) => StoreStep[]): Promise<void> {
    const { replica } = this.#account
    return replica.inTurn(async () => {
      const steps = stepsFor(await this.#read())
      if (steps.length > 0) await replica.device.write(steps)
    })
  }
}

/** Few enough to be the arguments of one call. */
const BYTES_PER_CALL = 8192

export function toBase64(bytes: Uint8Array): string {
  let binary = ''
  for (let start = 0; start < bytes.length; start += BYTES_PER_CALL) {
    binary += String.fromCharCode.apply(
      null,
      bytes.subarray(start, start + BYTES_PER_CALL) as never,
    )
  }
  return btoa(binary)
}

function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  const binary = atob(text)
  const bytes = new Uint8Array(binary.length)
  for (let index = 0; index < binary.length; index++) bytes[index] = binary.charCodeAt(index)
  return bytes
}
