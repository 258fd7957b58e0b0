import { createWriteStream, renameSync, rmSync, statSync } from 'node:fs'
import type { IncomingMessage } from 'node:http'
import { dirname, extname } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { MEDIA_TYPES } from '../../kernel/transfer/options.js'
import { messageOf } from '../../model/errors.js'
import type { ConnectionFlags } from '../module/connection.js'
import { formatCount } from '../terminal.js'
import type { ProgressBar } from './progress-bar.js'
import { queryOf, withProgress } from './session.js'

const LINE_FEED = 10

interface ExportFlags extends ConnectionFlags {
  to?: string
  format?: string
  where?: string
  sort?: string
  fields?: string
}

export async function exportCommand(model: string, flags: ExportFlags): Promise<void> {
  const { to, where, sort, fields, format = formatOf(to) } = flags
  if (to === undefined && format === 'xlsx' && process.stdout.isTTY) {
    throw new Error('A workbook cannot be shown in a terminal. Name a file with --to')
  }
  if (to !== undefined && !statSync(dirname(to), { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error(`There is no folder ${dirname(to)}. Create it, or name another with --to`)
  }
  const count = await withProgress(flags, async (session, bar) => {
    if (to !== undefined) bar.show('Exporting', 0, undefined, 'records')
    const path = `/api/export/${model}?${queryOf({ format, where, sort, fields })}`
    const answer = await session.open(path, { ifLost: 'Try again' })
    await (to === undefined ? print(answer) : save(counted(answer, bar), to)).catch((cause) => {
      throw new Error(`The export broke off: ${messageOf(cause)}. Try again`, { cause })
    })
    return Number(answer.headers['x-record-count'])
  })
  if (to !== undefined)
    console.log(`Wrote ${formatCount(count)} record${count === 1 ? '' : 's'} to ${to}`)
}

function formatOf(file = ''): string {
  const ending = extname(file).slice(1).toLowerCase().replace('ndjson', 'jsonl')
  return Object.hasOwn(MEDIA_TYPES, ending) ? ending : 'csv'
}

/** A reader such as `head` may stop early. */
async function print(answer: IncomingMessage): Promise<void> {
  await pipeline(answer, process.stdout, { end: false }).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error
  })
}

/** A file of that name stays as it is until the new one is whole. */
async function save(chunks: AsyncIterable<Buffer>, file: string): Promise<void> {
  const isDevice = statSync(file, { throwIfNoEntry: false })?.isFile() === false
  if (isDevice) return pipeline(chunks, createWriteStream(file))
  const partial = `${file}.${process.pid}.partial`
  try {
    await pipeline(chunks, createWriteStream(partial))
    renameSync(partial, file)
  } finally {
    rmSync(partial, { force: true })
  }
}

/** Only a workbook has a length. In the other formats a line is a record, near enough for a bar. */
async function* counted(answer: IncomingMessage, bar: ProgressBar): AsyncGenerator<Buffer> {
  const { 'content-length': size, 'x-record-count': records } = answer.headers
  let done = 0
  for await (const chunk of answer as AsyncIterable<Buffer>) {
    done += size ? chunk.length : linesIn(chunk)
    bar.show('Exporting', done, Number(size ?? records), size ? 'bytes' : 'records')
    yield chunk
  }
}

function linesIn(chunk: Buffer): number {
  let count = 0
  for (let at = chunk.indexOf(LINE_FEED); at >= 0; at = chunk.indexOf(LINE_FEED, at + 1)) count++
  return count
}
