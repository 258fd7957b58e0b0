import { createHash, randomBytes } from 'node:crypto'
import { open, rename, rm } from 'node:fs/promises'
import { dirname } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { createGzip } from 'node:zlib'
import { flushFolder } from '../../store/flush-folder.js'
import {
  type ArchiveEntry,
  type Counts,
  FORMAT,
  type Header,
  type Mark,
  VERSION,
} from './archive-format.js'

/** Lines are hashed and compressed in pieces of about this many characters. */
const PIECE_SIZE = 64 * 1024

interface Contents extends Pick<Header, 'tables'> {
  entries: AsyncIterable<ArchiveEntry>
}

/** Whatever happens, `file` is either as it was or the whole archive. Only its owner can read it. */
export async function writeArchive(
  file: string,
  dump: Contents,
  secretKey: string | null,
  signal?: AbortSignal,
): Promise<Counts> {
  const header: Header = {
    format: FORMAT,
    version: VERSION,
    createdAt: new Date().toISOString(),
    secretKey,
    tables: dump.tables,
  }
  const counts: Counts = { records: 0, counters: 0 }
  const partial = `${file}.${randomBytes(4).toString('hex')}.partial`
  const pieces = piecesOf(header, dump, counts)
  try {
    const output = await open(partial, 'wx', 0o600)
    await pipeline(pieces, createGzip(), output.createWriteStream({ flush: true }), { signal })
    await rename(partial, file)
  } catch (error) {
    // The dump lets go of its query before the caller closes the database.
    await pieces.return()
    await rm(partial, { force: true })
    throw explained(error, file)
  }
  flushFolder(dirname(file))
  return counts
}

/** Tells a failure of the file from one of the database that is being read. */
function explained(cause: unknown, file: string): unknown {
  const { syscall, code } = cause as NodeJS.ErrnoException
  if (!syscall) return cause
  const advice = 'Check that you may write to its folder, and that the disk has room'
  return new Error(`writing ${file} failed with ${code}. ${advice}`, { cause })
}

/** The text of the archive. Adds to `counts` as it goes. */
async function* piecesOf(
  header: Header,
  { entries }: Contents,
  counts: Counts,
): AsyncGenerator<Buffer, void> {
  const hash = createHash('sha256')
  const hashed = (text: string): Buffer => {
    const bytes = Buffer.from(text)
    hash.update(bytes)
    return bytes
  }

  let text = lineOf(header)
  let table: string | undefined
  for await (const entry of entries) {
    if (entry.type === 'counter') {
      text += lineOf(['counter', entry.name, entry.value])
      counts.counters++
    } else if (entry.type === 'part') {
      text += lineOf(['part', entry.key, entry.bytes.toString('base64')])
    } else {
      if (entry.table !== table) text += lineOf(['table', entry.table])
      table = entry.table
      // PostgreSQL keeps the layout of JSON that an SQL tool wrote.
      text += `${entry.json.replaceAll('\n', ' ')}\n`
      counts.records++
    }
    if (text.length < PIECE_SIZE) continue
    yield hashed(text)
    text = ''
  }
  yield hashed(text)
  yield Buffer.from(lineOf(['end', { ...counts, sha256: hash.digest('hex') }]))
}

function lineOf(value: Header | Mark): string {
  return `${JSON.stringify(value)}\n`
}
