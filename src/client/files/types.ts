import type { OutstationError } from '../../model/errors.js'
import type { FileRef } from '../../model/fields.js'

export interface FilesOptions {
  /** The room for files that the server has too. The oldest make way. Default: 200. */
  cacheMegabytes?: number
}

/** An attached file that the server does not have yet. */
export interface Upload {
  readonly file: FileRef
  /** Bytes, as far as this tab knows. */
  readonly sent: number
  /** Why it is not going on. After a refusal it waits for `sync()`; otherwise it is tried again. */
  readonly error: OutstationError | null
}

export interface Files {
  /** Keeps the bytes on the device. They are sent once the result is in a record's `file` field. */
  attach(content: Blob, options?: { name?: string }): Promise<FileRef>
  /** From the device if it is there. With `thumbnail` it may still be the whole picture. */
  get(file: FileRef, options?: { thumbnail?: 64 | 256 | 1024 }): Promise<Blob>
  /** Calls `listener` now and on every change. Returns unsubscribe. */
  subscribe(listener: (uploads: readonly Upload[]) => void): () => void
  /** Resolves once the server has every file that a record names. Rejects with the first failure. */
  sync(): Promise<void>
  /** Forgets a file on this device, sent or not. */
  discard(id: string): Promise<void>
}
