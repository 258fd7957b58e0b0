import { randomUUID } from 'node:crypto'
import { type FileHandle, open, unlink } from 'node:fs/promises'
import { join } from 'node:path'
import { Unavailable } from '../../store/store.js'

const CHUNK_BYTES = 64 * 1024

/** A scratch file, written once and read any number of times. It has no name, so not even a crash leaves it behind. */
export class Spool {
  size = 0

  private constructor(private readonly file: FileHandle) {}

  static async create(folder: string): Promise<Spool> {
    const path = join(folder, `spool-${randomUUID()}`)
    const file = await open(path, 'ax+', 0o600)
    await unlink(path)
    return new Spool(file)
  }

  async append(content: Uint8Array | string): Promise<void> {
    const bytes = typeof content === 'string' ? Buffer.from(content) : content
    await this.file.appendFile(bytes).catch((cause: unknown) => {
      throw new Unavailable(
        'The server could not hold the file. Check that its disk has room',
        cause,
      )
    })
    this.size += bytes.length
  }

  async read(start: number, length: number): Promise<Buffer> {
    const { buffer, bytesRead } = await this.file.read(Buffer.allocUnsafe(length), 0, length, start)
    return buffer.subarray(0, bytesRead)
  }

  async *chunks(start = 0, end = this.size): AsyncGenerator<Buffer> {
    const last = Math.min(end, this.size)
    for (let position = start; position < last; position += CHUNK_BYTES) {
      yield await this.read(position, Math.min(CHUNK_BYTES, last - position))
    }
  }

  close(): Promise<void> {
    return this.file.close()
  }
}

export type NewSpool = () => Promise<Spool>

/** Closes every spool that `work` has made, however it ends. */
export async function withSpools<Result>(
  folder: string,
  work: (newSpool: NewSpool) => Promise<Result>,
): Promise<Result> {
  const spools: Spool[] = []
  try {
    return await work(async () => {
      const spool = await Spool.create(folder)
      spools.push(spool)
      return spool
    })
  } finally {
    await Promise.all(spools.map((spool) => spool.close()))
  }
}
