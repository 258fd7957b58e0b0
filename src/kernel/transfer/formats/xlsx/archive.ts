import { Readable } from 'node:stream'
import { crc32 } from 'node:zlib'
import yauzl, { type Entry, type ZipFile } from 'yauzl'
import { messageOf, OutstationError } from '../../../../model/errors.js'
import { badFile, tooLarge } from '../../errors.js'
import { TRANSFER_LIMITS } from '../../limits.js'
import type { Spool } from '../../spool.js'

export function damaged(reason: string): Error {
  return badFile(`The workbook is damaged or incomplete: ${reason}. Save it again as .xlsx`)
}

function asDamage(error: unknown): unknown {
  return error instanceof OutstationError ? error : damaged(messageOf(error).slice(0, 100))
}

class SpoolReader extends yauzl.RandomAccessReader {
  constructor(private readonly file: Spool) {
    super()
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(this.file.chunks(start, end), { objectMode: false })
  }
}

/** The parts of a zip file, which are unpacked only as they are read. */
export class Archive {
  private constructor(
    private readonly zip: ZipFile,
    private readonly entries: ReadonlyMap<string, Entry>,
    private readonly size: number,
  ) {}

  static async open(file: Spool): Promise<Archive> {
    try {
      const zip = await yauzl.fromRandomAccessReaderPromise(new SpoolReader(file), file.size, {
        autoClose: false,
      })
      if (zip.entryCount > TRANSFER_LIMITS.zipEntries) {
        throw tooLarge(`The workbook has more than ${TRANSFER_LIMITS.zipEntries} parts`)
      }
      const entries = new Map<string, Entry>()
      for await (const entry of zip.eachEntry()) entries.set(entry.fileName.toLowerCase(), entry)
      return new Archive(zip, entries, file.size)
    } catch (error) {
      throw asDamage(error)
    }
  }

  has(path: string): boolean {
    return this.entries.has(path.toLowerCase())
  }

  /** A bomb is refused by the size that it declares, and yauzl stops one that declares too little. */
  async *read(path: string, mostBytes: number): AsyncGenerator<Buffer> {
    const entry = this.entries.get(path.toLowerCase())
    if (!entry) throw damaged('a part is missing')
    const { zipRatio, smallPartBytes } = TRANSFER_LIMITS
    const packed = Math.min(entry.compressedSize, this.size)
    const limit = Math.min(mostBytes, Math.max(smallPartBytes, packed * zipRatio))
    if (entry.uncompressedSize > limit) {
      throw tooLarge(`A part of the workbook unpacks to more than ${limit} bytes. Save it as CSV`)
    }
    let checksum = 0
    try {
      for await (const chunk of await this.zip.openReadStreamPromise(entry)) {
        checksum = crc32(chunk, checksum)
        yield chunk
      }
    } catch (error) {
      throw asDamage(error)
    }
    if (checksum !== entry.crc32) throw damaged('a checksum is wrong')
  }
}
