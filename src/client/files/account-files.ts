import { fieldError } from '../../model/errors.js'
import type { FileRef } from '../../model/fields.js'
import { newId } from '../../model/ids.js'
import * as LIMITS from '../../model/limits.js'
import { isSafeToShow, plainName, plainType, UNKNOWN_TYPE } from '../../model/media.js'
import type { Account } from '../account.js'
import type { Touched } from '../records.js'
import { filesSpaceOf } from '../spaces.js'
import { Shelf } from './shelf.js'
import { heldIds, spareAmong } from './spare.js'
import { download } from './transfer.js'
import { Uploader } from './uploader.js'

/** Looking for spare files walks every record that can hold one, so changes are gathered first. */
const TIDY_MILLISECONDS = 1000

/** The files of one signed-in user. */
export class AccountFiles {
  readonly uploader: Uploader
  readonly #shelf: Shelf
  readonly #cacheBytes: number
  readonly #stopListening: (() => void)[]
  #tidying: ReturnType<typeof setTimeout> | undefined

  constructor(
    readonly account: Account,
    cacheBytes: number,
    onChange: () => void,
  ) {
    const { replica } = account
    this.#cacheBytes = cacheBytes
    this.#shelf = new Shelf(account)
    this.uploader = new Uploader(account, this.#shelf, () => {
      onChange()
      this.#tidySoon()
    })
    this.#stopListening = [
      replica.changed.listen(({ confirmed, touched }) => {
        if (confirmed.length > 0 || this.#namesUnsent(touched)) this.uploader.nudge()
        this.#tidySoon()
      }),
      replica.device.news.listen(({ isWhole, spaces }) => {
        if (isWhole || spaces.has(filesSpaceOf(account.http.session))) this.uploader.nudge()
      }),
    ]
    this.#tidySoon()
  }

  async attach(content: Blob, givenName: string | undefined): Promise<FileRef> {
    if (!(content instanceof Blob)) throw fieldError('content', 'type', 'must be a Blob or a File')
    if (content.size > LIMITS.attachmentBytes) {
      const message = `is larger than ${LIMITS.attachmentBytes} bytes. Upload it online, by tus`
      throw fieldError('content', 'too_large', message, 'too_large')
    }
    const name = plainName(givenName ?? (content as File).name ?? '')
    if (name.length > LIMITS.fileNameLength)
      throw fieldError('name', 'max', `must have at most ${LIMITS.fileNameLength} characters`)
    const file = { id: newId(), name, type: plainType(content.type), size: content.size }
    await this.#shelf.put({ key: file.id, file, isUnsent: true }, harmless(content, file.type))
    await this.uploader.refresh()
    return file
  }

  async get(file: FileRef, thumbnail: number | undefined): Promise<Blob> {
    const key = thumbnail ? `${file.id} ${thumbnail}` : file.id
    const all = await this.#shelf.list()
    const kept = all.find((one) => one.key === key) ?? all.find((one) => one.key === file.id)
    const local = kept && (await this.#shelf.content(kept))
    if (local) return local

    const fetched = await download(this.account, file, thumbnail)
    const content = harmless(fetched, plainType(fetched.type))
    const fits = content.size <= Math.min(this.#cacheBytes, LIMITS.attachmentBytes)
    if (fits && heldIds(this.account.replica).has(file.id)) {
      // A full store costs only the copy for later.
      await this.#shelf.put({ key, file, isUnsent: false }, content).catch(() => {})
      this.#tidySoon()
    }
    return content
  }

  async sync(): Promise<void> {
    await this.account.sync()
    await this.uploader.sync()
    await this.#tidy()
  }

  async discard(id: string): Promise<void> {
    await this.#shelf.remove((all) => all.filter(({ file }) => file.id === id))
    await this.uploader.refresh()
  }

  end(): void {
    for (const stop of this.#stopListening) stop()
    this.uploader.stop()
    clearTimeout(this.#tidying)
  }

  /** Whether the server has put an unsent file into one of these records, as an action does. */
  #namesUnsent(touched: Touched | undefined): boolean {
    const unsent = new Set(this.uploader.uploads.map(({ file }) => file.id))
    if (unsent.size === 0) return false
    if (!touched) return true
    for (const [model, ids] of touched) {
      for (const id of ids) {
        const values = Object.values(this.account.replica.records.getConfirmed(model, id) ?? {})
        if (values.some((value) => unsent.has((value as FileRef | null)?.id ?? ''))) return true
      }
    }
    return false
  }

  #tidySoon(): void {
    this.#tidying ??= setTimeout(() => {
      this.#tidying = undefined
      this.#tidy().catch(() => {})
    }, TIDY_MILLISECONDS)
  }

  async #tidy(): Promise<void> {
    const { account, uploader } = this
    const spare = await this.#shelf.remove((all) =>
      spareAmong(all, account.replica, this.#cacheBytes, uploader.unexpected),
    )
    if (spare.some(({ isUnsent }) => isUnsent)) await uploader.refresh()
  }
}

/** An object URL has the app's origin, so a page or an SVG behind one would run as the app. */
function harmless(content: Blob, type: string): Blob {
  return content.slice(0, content.size, isSafeToShow(type) ? type : UNKNOWN_TYPE)
}
