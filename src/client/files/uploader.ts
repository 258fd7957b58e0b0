import type { OutstationError } from '../../model/errors.js'
import type { Account } from '../account.js'
import { Schedule } from '../schedule.js'
import { Turns } from '../signals.js'
import { filesSpaceOf } from '../spaces.js'
import type { Kept, Shelf } from './shelf.js'
import { upload } from './transfer.js'
import type { Upload } from './types.js'

/** Sends one account's unsent files, one at a time and beside the queue of writes. */
export class Uploader {
  uploads: readonly Upload[] = []
  /** The ids of the files that, at the last try, the server had no upload for. */
  readonly unexpected = new Set<string>()
  readonly #states = new Map<string, Omit<Upload, 'file'>>()
  readonly #turns = new Turns()
  readonly #schedule = new Schedule(() => this.nudge())
  #isNudged = false
  readonly #account: Account
  readonly #shelf: Shelf
  readonly #onChange: () => void

  constructor(account: Account, shelf: Shelf, onChange: () => void) {
    this.#account = account
    this.#shelf = shelf
    this.#onChange = onChange
  }

  /** For when a record may have reached the server, or the server has come within reach. */
  nudge(): void {
    if (this.#isNudged) return
    this.#isNudged = true
    // Failures are in `uploads`.
    this.#round().catch(() => {})
  }

  /** Also tries those that were refused. */
  async sync(): Promise<void> {
    await this.#round(true)
  }

  stop(): void {
    this.#schedule.cancel()
  }

  async refresh(): Promise<Kept[]> {
    const unsent = (await this.#shelf.list()).filter(({ isUnsent }) => isUnsent)
    this.#show(unsent)
    return unsent
  }

  #show(unsent: readonly Pick<Kept, 'file'>[]): void {
    if (unsent.length === 0 && this.uploads.length === 0) return
    this.uploads = unsent.map(({ file }) => ({
      file,
      sent: 0,
      error: null,
      ...this.#states.get(file.id),
    }))
    this.#onChange()
  }

  #round(retriesRefused = false): Promise<void> {
    return this.#turns.take(async () => {
      this.#isNudged = false
      this.#schedule.cancel()
      if ((await this.refresh()).length === 0) return
      // Two tabs that sent the same file would keep breaking off each other's requests.
      const locks = globalThis.navigator?.locks
      const name = `outstation ${filesSpaceOf(this.#account.http.session)}`
      const sendAll = (): Promise<void> => this.#sendAll(retriesRefused)
      await (locks ? locks.request(name, sendAll) : sendAll())
    })
  }

  /** One that fails does not hold up the others, unless the server is out of reach. */
  async #sendAll(retriesRefused: boolean): Promise<void> {
    const failures: OutstationError[] = []
    for (const kept of await this.refresh()) {
      const earlier = this.#states.get(kept.file.id)?.error
      if (earlier && !mayPass(earlier) && !retriesRefused) continue
      const failure = await this.#send(kept)
      if (failure) failures.push(failure)
      if (failure?.code === 'offline') break
    }
    if (failures.some(mayPass) && !this.#account.signal.aborted) this.#schedule.afterFailure()
    if (failures[0]) throw failures[0]
  }

  async #send(kept: Kept): Promise<OutstationError | undefined> {
    const { id } = kept.file
    const note = (change: Partial<Upload>): void => {
      this.#states.set(id, { sent: 0, error: null, ...this.#states.get(id), ...change })
      this.#show(this.uploads)
    }
    this.unexpected.delete(id)
    try {
      const isSent = await upload(this.#account, this.#shelf, kept, (sent) => {
        const isFurther = sent > (this.#states.get(id)?.sent ?? 0)
        if (isFurther) this.#schedule.reset()
        note({ sent, error: null })
      })
      if (isSent) {
        this.#schedule.reset()
        await this.#shelf.markSent(kept.key)
      } else {
        this.unexpected.add(id)
      }
      this.#states.delete(id)
      await this.refresh()
      return undefined
    } catch (error) {
      note({ error: error as OutstationError })
      return error as OutstationError
    }
  }
}

/** 409 and 460 are a wrong offset and a damaged chunk. */
function mayPass({ status }: OutstationError): boolean {
  return status >= 500 || [401, 408, 409, 429, 460].includes(status)
}
