import { OutstationError } from '../../model/errors.js'
import { BoundedMap } from '../../model/memo.js'
import type { Storage } from '../../store/files/storage.js'
import type { RunningChecksums } from './checksums.js'
import type { FileRow } from './file-row.js'
import { Thumbnails } from './thumbnails.js'

/** Each holds a part in memory. */
const MOST_WRITERS_PER_UPLOADER = 32

export interface FileSettings {
  storage: Storage
  maxBytes: number
  /** Of each tenant that has none of its own. */
  quotaBytes: number | undefined
}

interface Writer {
  uploader: string | null
  breakOff(): void
  ended: Promise<unknown>
}

/** The storage, and what this node is doing with it. Nothing depends on any of it being remembered. */
export class Files implements FileSettings {
  readonly storage: Storage
  readonly maxBytes: number
  readonly quotaBytes: number | undefined
  readonly thumbnails: Thumbnails
  /** By the key of an upload's last part. It spares reading the file again at its end. */
  readonly checksums = new BoundedMap<string, RunningChecksums>(1000)
  private readonly writers = new Map<string, Writer>()

  constructor({ storage, maxBytes, quotaBytes }: FileSettings) {
    this.storage = storage
    this.maxBytes = maxBytes
    this.quotaBytes = quotaBytes
    this.thumbnails = new Thumbnails(storage)
  }

  /**
   * Ends the request that is writing the file here, and waits until it has stored what it got.
   * A phone that lost its network leaves one hanging, and comes back long before that times out.
   */
  async settle(id: string): Promise<void> {
    for (let writer = this.writers.get(id); writer; writer = this.writers.get(id)) {
      writer.breakOff()
      await writer.ended
    }
  }

  /** Runs `write` as the file's only writer on this node. */
  async writeAlone<Result>(
    { id, uploader }: FileRow,
    breakOff: () => void,
    write: () => Promise<Result>,
  ): Promise<Result> {
    while (this.writers.has(id)) await this.settle(id)
    const theirs = [...this.writers.values()].filter((writer) => writer.uploader === uploader)
    if (theirs.length >= MOST_WRITERS_PER_UPLOADER) {
      const message = `You can send at most ${MOST_WRITERS_PER_UPLOADER} files at a time`
      throw new OutstationError('too_fast', message, { retryAfter: 1 })
    }
    const writing = write().finally(() => this.writers.delete(id))
    this.writers.set(id, { uploader, breakOff, ended: writing.catch(() => {}) })
    return writing
  }
}
