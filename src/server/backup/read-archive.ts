import { createHash } from 'node:crypto'
import type { FileHandle } from 'node:fs/promises'
import { isDeepStrictEqual } from 'node:util'
import {
  type ArchiveEntry,
  type Counts,
  type Header,
  headerShape,
  markShape,
  VERSION,
  versionShape,
} from './archive-format.js'
import { Damaged, linesOf } from './archive-lines.js'

const GZIP_SIGNATURE = Buffer.from([0x1f, 0x8b])

export async function readHeader(file: FileHandle): Promise<Header> {
  const foreign = new Error(
    'it is not an Outstation backup. Name a file as `outstation backup` wrote it, not unpacked',
  )
  const { buffer: start } = await file.read(Buffer.alloc(GZIP_SIGNATURE.length), { position: 0 })
  if (!start.equals(GZIP_SIGNATURE)) throw foreign
  const header = parsed(await firstLineOf(file))

  const { version } = versionShape.safeParse(header).data ?? {}
  if (version === undefined) throw foreign
  if (version > VERSION) {
    throw new Error(
      `it has format ${version}, and this release reads format ${VERSION}. Upgrade Outstation`,
    )
  }
  if (!headerShape.safeParse(header).success) throw new Damaged('its header is not valid')
  return header as Header
}

/** Only reading to the end shows that the entries are whole: it throws if they are not. */
export async function* readEntries(file: FileHandle): AsyncIterable<ArchiveEntry> {
  const hash = createHash('sha256')
  const counts: Counts = { records: 0, counters: 0 }
  let table: string | undefined
  let number = 0
  let hasEnded = false

  for await (const line of linesOf(file)) {
    const isHeader = ++number === 1
    if (hasEnded) throw new Damaged('something follows its end')
    const text = line.toString()
    if (table !== undefined && text.startsWith('{')) {
      counts.records++
      yield { type: 'record', table, json: text }
    } else if (!isHeader) {
      const mark = markShape.safeParse(parsed(text)).data
      if (!mark) throw new Damaged(`line ${number} is not valid`)
      if (mark[0] === 'table') {
        table = mark[1]
      } else if (mark[0] === 'counter') {
        counts.counters++
        yield { type: 'counter', name: mark[1], value: mark[2] }
      } else if (mark[0] === 'part') {
        yield { type: 'part', key: mark[1], bytes: Buffer.from(mark[2], 'base64') }
      } else {
        hasEnded = true
        const found = { ...counts, sha256: hash.copy().digest('hex') }
        if (!isDeepStrictEqual(found, mark[1])) throw new Damaged('its checksum does not match')
      }
    }
    hash.update(line)
  }
  if (!hasEnded) throw new Damaged('its end is missing')
}

async function firstLineOf(file: FileHandle): Promise<string> {
  for await (const line of linesOf(file)) return line.toString()
  return ''
}

/** The parser's own message is dropped, because it quotes the text, which may be the key. */
function parsed(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}
