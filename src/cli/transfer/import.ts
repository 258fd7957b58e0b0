import { createReadStream, statSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { Readable } from 'node:stream'
import { parseOrUndefined } from '../../client/http.js'
import type { ImportResult, Progress } from '../../kernel/transfer/import/report.js'
import { MEDIA_TYPES } from '../../kernel/transfer/options.js'
import { fromProblem, messageOf, type Problem } from '../../model/errors.js'
import type { ConnectionFlags } from '../module/connection.js'
import { noAnswer } from '../module/request.js'
import type { Session } from '../module/session.js'
import { formatCount, withoutControls } from '../terminal.js'
import type { ProgressBar } from './progress-bar.js'
import { queryOf, withProgress } from './session.js'

const MOST_ERRORS_PRINTED = 20
const IF_LOST = 'Look at the records before you import again: some or all may have been written'
const PHASES = { checking: 'Checking', writing: 'Writing' }

/** The others are options of the route, under the same names. */
interface ImportFlags extends ConnectionFlags {
  dryRun?: boolean
  column?: object
  json?: boolean
}

interface Line {
  progress?: Progress
  result?: ImportResult
  problem?: Problem
}

export async function importCommand(
  model: string,
  file: string,
  flags: ImportFlags,
): Promise<void> {
  const { url: _url, login: _login, code: _code, column, json, ...options } = flags
  const size = file === '-' ? undefined : sizeOf(file)
  const path = `/api/import/${model}?${queryOf({ ...options, columns: JSON.stringify(column) })}`
  const result = await withProgress(flags, (session, bar) => {
    const source = file === '-' ? process.stdin : createReadStream(file)
    return upload(session, path, Readable.from(counted(source, size, bar)), size, bar)
  }).catch((cause: unknown) => {
    throw new Error(forTerminal(messageOf(cause)), { cause })
  })

  if (json) console.log(JSON.stringify(result))
  else report(result, flags.dryRun)
  if (result.errors.length > 0) process.exitCode = 1
}

/** `undefined` for a pipe. */
function sizeOf(file: string): number | undefined {
  const stats = statSync(file, { throwIfNoEntry: false })
  if (!stats || stats.isDirectory()) throw new Error(`There is no file ${file}. Check its path`)
  return stats.isFile() ? stats.size : undefined
}

async function* counted(
  source: Readable,
  size: number | undefined,
  bar: ProgressBar,
): AsyncGenerator<Buffer> {
  let sent = 0
  for await (const chunk of source) {
    sent += chunk.length
    bar.show('Sending', sent, size, 'bytes')
    yield chunk
  }
}

async function upload(
  session: Session,
  path: string,
  body: Readable,
  size: number | undefined,
  bar: ProgressBar,
): Promise<ImportResult> {
  const headers = {
    accept: MEDIA_TYPES.jsonl,
    'content-type': 'application/octet-stream',
    ...(size === undefined ? {} : { 'content-length': String(size) }),
  }
  const request = { body, headers, ifLost: IF_LOST }
  const input = await session.open(path, request)
  let last: Line | undefined
  try {
    for await (const text of createInterface({ input })) {
      last = parseOrUndefined(text) as Line | undefined
      const progress = last?.progress
      if (progress) bar.show(PHASES[progress.phase], progress.rows, progress.total, 'rows')
    }
  } catch (cause) {
    throw noAnswer(session.url, request, cause as Error)
  }
  if (last?.result) return last.result
  if (last?.problem) throw fromProblem(last.problem)
  throw noAnswer(session.url, request, new Error('it broke off'))
}

function report(result: ImportResult, isDryRun = false): void {
  const { created, updated, unchanged = 0, skipped, errors, warnings = [] } = result
  for (const warning of warnings) console.error(`warning: ${forTerminal(warning)}`)
  for (const { row, message } of errors.slice(0, MOST_ERRORS_PRINTED)) {
    console.error(`row ${row}: ${forTerminal(message)}`)
  }
  if (errors.length > MOST_ERRORS_PRINTED) {
    const others = formatCount(errors.length - MOST_ERRORS_PRINTED)
    console.error(`and ${result.hasMoreErrors ? 'over ' : ''}${others} more, which --json lists`)
  }
  if (errors.length > 0 && !skipped) {
    console.error('Nothing was imported. Correct these rows, or keep the others with --no-atomic')
    return
  }
  const counts = {
    created,
    updated: updated - unchanged,
    unchanged,
    ...(skipped ? { skipped } : {}),
  }
  const summary = Object.entries(counts).map(([name, count]) => `${formatCount(count)} ${name}`)
  console.log(summary.join(', ') + (isDryRun ? ' in a dry run, which changed nothing' : ''))
}

/** Options get their names on the command line, and a file's text cannot steer the terminal. */
function forTerminal(message: string): string {
  const flagOf = (option: string): string =>
    `--${option.replace(/[A-Z]/, (capital) => `-${capital.toLowerCase()}`)}`
  return withoutControls(message)
    .replace('the option atomic=false', '--no-atomic')
    .replace('the option columns', '--column NAME=FIELD')
    .replace(/the option (\w+)|\b(ignoreUnknown)\b/g, (_, named, bare) => flagOf(named ?? bare))
}
