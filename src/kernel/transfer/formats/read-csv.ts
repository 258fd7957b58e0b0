import { finished } from 'node:stream/promises'
import { CsvError, parse } from 'csv-parse'
import { OutstationError } from '../../../model/errors.js'
import { badFile, checkRowCount, tooLarge } from '../errors.js'
import { TRANSFER_LIMITS } from '../limits.js'
import type { TextFile } from '../text/decode.js'
import type { TableRow } from './cells.js'
import { unmarkText } from './csv-text.js'
import { byLikelihood, findHeader, firstRows, type Header, type HeaderSearch } from './header.js'

const DELIMITERS = [',', ';', '\t', '|']
/** Excel's way of naming the delimiter, in a line of its own. */
const DELIMITER_LINE = /^"?sep=([^"\r\n])"?[\r\n]/i

export interface CsvLayout {
  delimiter: string
  header: Header | undefined
}

/** The delimiter that gives the likeliest header. */
export async function findLayout(
  text: TextFile,
  start: string,
  search: HeaderSearch,
  given = DELIMITER_LINE.exec(start)?.[1],
): Promise<CsvLayout> {
  const layouts: CsvLayout[] = []
  const firstRow = DELIMITER_LINE.test(start) ? 2 : 1
  for (const delimiter of given ? [given] : DELIMITERS) {
    const rows = await firstRows(untilDamage(readCsv(text, delimiter)), search)
    const table = rows.filter(({ number }) => number >= firstRow)
    layouts.push({ delimiter, header: findHeader(table, search) })
  }
  const best = layouts.sort((a, b) => byLikelihood(a.header, b.header))[0] as CsvLayout
  // If damage is why there is no header, this says so.
  if (!best.header) await firstRows(readCsv(text, best.delimiter), search)
  return best
}

/** With the wrong delimiter, sound quotes look broken. */
async function* untilDamage(batches: AsyncIterable<TableRow[]>): AsyncGenerator<TableRow[]> {
  try {
    yield* batches
  } catch (error) {
    if (!(error instanceof OutstationError)) throw error
  }
}

export async function* readCsv(text: TextFile, delimiter: string): AsyncGenerator<TableRow[]> {
  const parser = parse({
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    // As in 5" pipe.
    relax_quotes: true,
    trim: true,
    max_record_size: TRANSFER_LIMITS.rowSize,
  })
  const rows: TableRow[] = []
  let number = 0
  parser.on('data', (cells: string[]) => {
    rows.push({ number: ++number, cells: cellsOf(cells) })
  })
  const ended = finished(parser).catch((error: unknown) => error)
  let unfinished = 0
  try {
    for await (const chunk of text.chunks()) {
      if (await new Promise((resolve) => parser.write(chunk, resolve))) break
      // The parser's own limit does not count delimiters.
      unfinished = rows.length > 0 ? 0 : unfinished + chunk.length
      if (unfinished > TRANSFER_LIMITS.rowSize) throw rowTooLong(number + 1)
      checkRowCount(number)
      yield rows.splice(0)
    }
    parser.end()
    const failure = await ended
    yield rows
    if (failure) throw failure instanceof CsvError ? explained(failure) : failure
  } finally {
    parser.destroy()
  }
}

/** Of those beyond the limit, one is enough to show that the row is too wide. */
function cellsOf(texts: string[]): TableRow['cells'] {
  const { columns } = TRANSFER_LIMITS
  const extra = texts.length > columns && texts.findLast((text, at) => at >= columns && text !== '')
  const kept = extra ? [...texts.slice(0, columns), extra] : texts.slice(0, columns)
  return kept.map((text) => (text ? unmarkText(text) : null))
}

/** The parser's own messages quote the file, which may hold passwords. */
function explained({ code, records }: CsvError): Error {
  const row = Number(records) + 1
  if (code === 'CSV_MAX_RECORD_SIZE') return rowTooLong(row)
  const cause =
    code === 'CSV_QUOTE_NOT_CLOSED' ? 'a quote that is never closed' : 'text after a closing quote'
  return badFile(`Row ${row} has ${cause}. Write a quote inside a value as two: ""`)
}

function rowTooLong(row: number): Error {
  const limit = TRANSFER_LIMITS.rowSize
  return tooLarge(`Row ${row} has more than ${limit} characters. Check that its quotes are closed`)
}
