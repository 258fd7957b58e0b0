import { badFile, quoted } from '../errors.js'
import type { Format, ImportOptions } from '../options.js'
import type { Spool } from '../spool.js'
import { openText, type TextFile } from '../text/decode.js'
import type { SourceRow } from './cells.js'
import {
  byLikelihood,
  expectHeader,
  findHeader,
  firstRows,
  type Header,
  type HeaderSearch,
  namesOf,
  rowsBelow,
} from './header.js'
import { findLayout, readCsv } from './read-csv.js'
import { readJson, readJsonLines } from './read-json.js'
import { readSheet } from './xlsx/read-sheet.js'
import { openWorkbook, type Sheet } from './xlsx/workbook.js'

const ZIP = '504b0304'
/** By their first bytes, files that people take for ones that we read. */
const OTHER_FILES: Record<string, string> = {
  d0cf11e0: 'an .xls workbook, or one that has a password. Save it as .xlsx without one',
  '1f8b08': 'compressed with gzip. Unpack it',
  '25504446': 'a PDF document. Import the table that it was made from',
  fffe0000: 'UTF-32. Save it as UTF-8',
  '0000feff': 'UTF-32. Save it as UTF-8',
}
const MOST_SHEETS_SEARCHED = 50

/** How a file was understood. */
export interface Layout {
  format: Format
  encoding?: string
  delimiter?: string
  sheet?: string
  sheets?: string[]
  headerRow?: number
}

export interface Source {
  layout: Layout
  /** Those of a table. In JSON each row has its own. */
  names?: readonly string[]
  /** An earlier row that would be the header if columns could have any name. */
  rivalRow?: number
  warnings: string[]
  /** From the start each time, some at a time. */
  rows(): AsyncIterable<SourceRow[]>
}

/** Goes by the contents, since names and media types are often wrong. */
export async function openSource(
  file: Spool,
  options: ImportOptions,
  isKnown: (name: string) => boolean,
): Promise<Source> {
  const search = { isKnown, headerRow: options.headerRow }
  const signature = (await file.read(0, 4)).toString('hex')
  const other = Object.entries(OTHER_FILES).find(([bytes]) => signature.startsWith(bytes))
  if (other) throw badFile(`The file is ${other[1]}`)
  const isWorkbook = options.format ? options.format === 'xlsx' : signature === ZIP
  if (isWorkbook) return openSheet(file, search, options.sheet)

  const text = await openText(file, options.encoding)
  const { encoding, warnings } = text
  const start = (await text.chunks().next()).value ?? ''
  const format = options.format ?? formatOf(start)
  if (format !== 'csv') {
    const read = format === 'json' ? readJson : readJsonLines
    return { layout: { format, encoding }, warnings, rows: () => read(text) }
  }
  return openCsv(text, start, search, options.delimiter)
}

function formatOf(start: string): Format {
  if (/^\s*\{.*\}[ \t]*([\r\n]|$)/.test(start)) return 'jsonl'
  if (/^\s*(\{\s*["}]|\[\s*([[{\]]|$))/.test(start)) return 'json'
  if (/^\s*<[?!a-z]/i.test(start)) throw badFile('The file is HTML or XML. Save it as .xlsx or CSV')
  if (/^[^\r\n]*\0/.test(start)) throw badFile('The file is not text. Save it as .xlsx or CSV')
  if (start.startsWith('```')) throw badFile('The file is inside a Markdown code fence. Remove it')
  if (/^(\/\/|\/\*|#).*[\r\n]\s{0,100}(\[\s{0,100})?\{/.test(start)) {
    throw badFile('The JSON has a comment in its first line. Remove it')
  }
  return 'csv'
}

async function openCsv(
  text: TextFile,
  start: string,
  search: HeaderSearch,
  given: string | undefined,
): Promise<Source> {
  const { delimiter, header: found } = await findLayout(text, start, search, given)
  const header = expectHeader(found, search)
  return {
    layout: { format: 'csv', encoding: text.encoding, delimiter, headerRow: header.number },
    names: namesOf(header),
    rivalRow: header.rival,
    warnings: text.warnings,
    rows: () => rowsBelow(header, readCsv(text, delimiter)),
  }
}

/** The sheet that is named, or else the visible one whose header fits best. */
async function openSheet(file: Spool, search: HeaderSearch, named?: string): Promise<Source> {
  const workbook = await openWorkbook(file)
  const sheets = workbook.sheets.map(({ name }) => name)
  const candidates = workbook.sheets.filter(({ name, isHidden }) =>
    named === undefined ? !isHidden : name === named,
  )
  const found: { sheet: Sheet; header?: Header }[] = []
  for (const sheet of candidates.slice(0, MOST_SHEETS_SEARCHED)) {
    const rows = await firstRows(readSheet(workbook, sheet), search)
    found.push({ sheet, header: findHeader(rows, search) })
  }
  const [best, ...others] = found.sort((a, b) => byLikelihood(a.header, b.header))
  if (!best) throw badFile(`Give the option sheet as one of: ${sheets.map(quoted).join(', ')}`)

  const { sheet } = best
  const header = expectHeader(best.header, search)
  const rivals = others.filter((other) => other.header?.known === header.known)
  const leftOut = rivals.map((rival) => quoted(rival.sheet.name)).join(', ')
  const doubt = `Only the sheet ${quoted(sheet.name)} was read. For ${leftOut}, give the option sheet`
  return {
    layout: { format: 'xlsx', sheet: sheet.name, sheets, headerRow: header.number },
    names: namesOf(header),
    rivalRow: header.rival,
    warnings: rivals.length > 0 ? [doubt] : [],
    rows: () => rowsBelow(header, readSheet(workbook, sheet)),
  }
}
