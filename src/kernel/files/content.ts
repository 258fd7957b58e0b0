import { randomBytes } from 'node:crypto'
import type { ByteRange, Storage } from '../../store/files/storage.js'
import { type FileRow, keyOf, type Part } from './file-row.js'

// A file is never joined into one piece. So a finished upload is not copied, any node can take
// the next chunk, and a writer that has lost a race has spoilt nothing.

/** About as much of one upload is in memory at a time. */
const PART_BYTES = 4 * 1024 * 1024

type Stored = Pick<FileRow, 'folder' | 'parts'>

export async function* contentOf(
  storage: Storage,
  file: Stored,
  { start, end }: ByteRange = { start: 0, end: Number.POSITIVE_INFINITY },
): AsyncGenerator<Uint8Array> {
  let position = 0
  for (const part of file.parts) {
    const [, length] = part
    const wanted = { start: Math.max(start - position, 0), end: Math.min(end - position, length) }
    position += length
    if (wanted.start >= wanted.end) continue

    const key = keyOf(file, part)
    let missing = wanted.end - wanted.start
    for await (const chunk of (await storage.read(key, wanted)) ?? []) {
      missing -= chunk.length
      yield chunk
    }
    if (missing !== 0) throw new Error(`${key} is missing from the storage for files, or damaged`)
  }
}

export async function storePart(storage: Storage, folder: string, bytes: Buffer): Promise<Part> {
  const part: Part = [randomBytes(8).toString('hex'), bytes.length]
  await storage.put(keyOf({ folder }, part), bytes)
  return part
}

/** The same bytes in slices of a part's size. If the source fails, what it gave comes first. */
export async function* slicesOf(
  source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<Buffer> {
  let gathered: Uint8Array[] = []
  let length = 0
  try {
    for await (let chunk of source) {
      while (length + chunk.length >= PART_BYTES) {
        const slice = Buffer.concat([...gathered, chunk], PART_BYTES)
        chunk = chunk.subarray(PART_BYTES - length)
        gathered = []
        length = 0
        yield slice
      }
      gathered.push(chunk)
      length += chunk.length
    }
  } catch (error) {
    if (length > 0) yield Buffer.concat(gathered)
    throw error
  }
  if (length > 0) yield Buffer.concat(gathered)
}
