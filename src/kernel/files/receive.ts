import { createHash } from 'node:crypto'
import { OutstationError } from '../../model/errors.js'
import { jsonEqual } from '../../model/json.js'
import { readWhole } from '../../store/files/storage.js'
import { type Call, transact } from '../call.js'
import { loadUpload } from './access.js'
import { type Checksums, checksumMismatch, RunningChecksums, wrongAmong } from './checksums.js'
import { contentOf, slicesOf, storePart } from './content.js'
import { type FileRow, keyOf, lengthOf, type Part, updateFile } from './file-row.js'
import { checkQuota } from './quota.js'

/** A last part below this is stored again with the next bytes, so tiny chunks make no long list. */
const SMALL_PART_BYTES = 1024 * 1024

export interface Chunk {
  offset: number
  /** If the sender has said. */
  length: number | undefined
  bytes: AsyncIterable<Uint8Array>
  checksum: { algorithm: string; digest: Buffer } | undefined
  /** Makes `bytes` fail. */
  breakOff(): void
}

/**
 * Appends to an upload. Without a checksum, whatever arrives is kept, part by part; with one, all
 * of the chunk or none. Bytes are stored before the database names them.
 */
export async function receiveChunk(call: Call, id: unknown, chunk: Chunk): Promise<FileRow> {
  const { files } = call.runtime
  return files.writeAlone(await loadUpload(call, id), chunk.breakOff, async () => {
    const file = await loadUpload(call, id)
    const received = lengthOf(file.parts)
    if (chunk.offset !== received) throw wrongOffset(`It is at ${received}`)
    if (received + (chunk.length ?? 0) > file.size) throw beyondEnd(file)
    const isFresh = !file.isCounted && received < file.size
    return new Appending(call, isFresh ? await counted(call, id) : file).run(chunk)
  })
}

function counted(outer: Call, id: unknown): Promise<FileRow> {
  return transact(outer, async (call) => {
    const file = await loadUpload(call, id)
    if (!file.isCounted) await checkQuota(call, file)
    return updateFile(call.transaction, file, { isCounted: true })
  })
}

function wrongOffset(detail: string): OutstationError {
  return new OutstationError('conflict', `The upload is at another offset. ${detail}`)
}

function beyondEnd({ size }: FileRow): OutstationError {
  return new OutstationError('too_large', `The chunk goes beyond the file's ${size} bytes`)
}

class Appending {
  /** Those of `file`, and those that are stored but not yet committed. */
  private parts: Part[]
  /** `undefined` where another node, or an earlier run, took the bytes before. */
  private readonly running: RunningChecksums | undefined

  constructor(
    private readonly call: Call,
    private file: FileRow,
  ) {
    const last = file.parts.at(-1)
    this.parts = file.parts
    this.running = last
      ? call.runtime.files.checksums.get(keyOf(file, last))?.copy()
      : new RunningChecksums()
  }

  async run({ bytes, checksum }: Chunk): Promise<FileRow> {
    const hash = checksum && createHash(checksum.algorithm)
    try {
      for await (const slice of slicesOf(bytes)) {
        await this.append(slice)
        if (hash) hash.update(slice)
        else await this.commit()
      }
      if (hash && !hash.digest().equals(checksum.digest)) {
        throw checksumMismatch('The chunk does not have its checksum. Send it again')
      }
      await this.commit()
      return this.file
    } finally {
      await this.remove(this.parts.filter((part) => !this.file.parts.includes(part)))
    }
  }

  private async append(slice: Buffer): Promise<void> {
    const { storage } = this.call.runtime.files
    if (lengthOf(this.parts) + slice.length > this.file.size) throw beyondEnd(this.file)
    const last = this.parts.at(-1)
    const small = last && last[1] < SMALL_PART_BYTES ? last : undefined
    const earlier = small && (await readWhole(storage, keyOf(this.file, small)))
    if (small && earlier?.length !== small[1]) {
      // Another node has gone on, which the commit then says, or the storage has lost the part.
      await this.replaceParts({ parts: this.file.parts.filter((part) => part !== small) })
      throw wrongOffset('Ask for it')
    }
    const bytes = earlier ? Buffer.concat([earlier, slice]) : slice
    const part = await storePart(storage, this.file.folder, bytes)
    this.parts = [...this.parts.filter((kept) => kept !== small), part]
    this.running?.update(slice)
  }

  /** The last bytes are committed only with the checksums, so a complete file is a verified one. */
  private async commit(): Promise<void> {
    const { parts, file } = this
    if (parts === file.parts) return
    if (lengthOf(parts) < file.size) {
      await this.replaceParts({ parts })
      const key = keyOf(file, parts.at(-1) as Part)
      if (this.running) this.call.runtime.files.checksums.set(key, this.running.copy())
      return
    }
    const found = await this.wholeChecksums()
    const wrong = wrongAmong(file, found)
    await this.replaceParts(wrong ? { parts: [] } : { parts, ...found })
    if (wrong)
      throw checksumMismatch(`The file does not have its ${wrong}. The upload is back at 0`)
  }

  private async wholeChecksums(): Promise<Checksums> {
    if (this.running) return this.running.digest()
    const anew = new RunningChecksums()
    const stored = { folder: this.file.folder, parts: this.parts }
    for await (const bytes of contentOf(this.call.runtime.files.storage, stored)) anew.update(bytes)
    return anew.digest()
  }

  /** Of two writers on different nodes, only the first gets through here. */
  private async replaceParts(changes: Partial<FileRow> & { parts: Part[] }): Promise<void> {
    const before = this.file
    const stored = this.parts
    // A commit that fails may still have happened, so its parts must not be removed.
    this.parts = before.parts
    const after = await transact(this.call, async (call) => {
      const current = await loadUpload(call, before.id)
      const isUntouched = current.folder === before.folder && jsonEqual(current.parts, before.parts)
      if (!isUntouched) return undefined
      // Its record may have let go of it since the request began.
      if (!current.isCounted) await checkQuota(call, current)
      return updateFile(call.transaction, current, { ...changes, isCounted: true })
    })
    this.parts = stored
    if (!after) throw wrongOffset('Another request has written to it')
    this.file = after
    await this.remove(before.parts.filter((part) => !after.parts.includes(part)))
  }

  /** What cannot be removed now goes with the file's folder. */
  private async remove(parts: readonly Part[]): Promise<void> {
    const { files, log } = this.call.runtime
    for (const part of parts) {
      await files.storage
        .remove(keyOf(this.file, part))
        .catch((err: unknown) => log.warn({ err }, 'Could not remove a spare part of an upload'))
    }
  }
}
