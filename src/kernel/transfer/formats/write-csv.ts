import { type TableCell, textOf } from './cells.js'
import { markText } from './csv-text.js'

/** Also what other programs take for a delimiter, and space that they would trim. */
const NEEDS_QUOTES = /[",;|\t\r\n]|^\s|\s$/

/** RFC 4180, with the byte-order mark without which Excel takes UTF-8 for a code page. */
export async function* writeCsv(batches: AsyncIterable<TableCell[][]>): AsyncGenerator<string> {
  yield '\uFEFF'
  for await (const rows of batches) {
    yield rows.map((cells) => `${cells.map(written).join(',')}\r\n`).join('')
  }
}

function written(cell: TableCell): string {
  if (typeof cell !== 'string') return textOf(cell)
  const text = markText(cell)
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text
}
