import { type PassThrough, Readable } from 'node:stream'
import { ZipFile } from 'yazl'
import { tooLarge } from '../../errors.js'
import { TRANSFER_LIMITS } from '../../limits.js'
import { Digits, Moment, type TableCell, textOf } from '../cells.js'
import { fixedParts, SHEET_END, SHEET_PATH, SHEET_START, STYLES } from './parts.js'
import { toSerial } from './serial-dates.js'
import { escapeText } from './xml.js'

/** A third of the time of zlib's default, for a file that is a quarter larger. */
const COMPRESSION_LEVEL = 2

/** The first row is the header. Texts are written in their cells, as sharing them would take memory. */
export async function* writeXlsx(
  name: string,
  batches: AsyncIterable<TableCell[][]>,
): AsyncGenerator<Buffer> {
  const zip = new ZipFile()
  const output = zip.outputStream as PassThrough
  const sheet = Readable.from(sheetXml(batches), { objectMode: false })
  for (const source of [zip, sheet]) source.on('error', (error) => output.destroy(error))
  for (const [path, xml] of fixedParts(name)) zip.addBuffer(Buffer.from(xml), path)
  zip.addReadStream(sheet, SHEET_PATH, { compressionLevel: COMPRESSION_LEVEL })
  zip.end()
  try {
    yield* output
  } finally {
    sheet.destroy()
  }
}

async function* sheetXml(batches: AsyncIterable<TableCell[][]>): AsyncGenerator<string> {
  let number = 0
  let letters: string[] = []
  yield SHEET_START
  for await (const rows of batches) {
    let xml = ''
    for (const cells of rows) {
      if (++number === 1) letters = cells.map((_, column) => lettersOf(column))
      const style = number === 1 ? STYLES.heading : STYLES.text
      const written = cells.map((cell, column) =>
        cellXml(cell, `${letters[column]}${number}`, style),
      )
      xml += `<row r="${number}">${written.join('')}</row>`
    }
    if (number > TRANSFER_LIMITS.rows) throw beyondSheet(`${TRANSFER_LIMITS.rows} rows`)
    yield xml
  }
  yield SHEET_END
}

function cellXml(cell: TableCell, place: string, textStyle: number): string {
  if (cell === null) return ''
  if (typeof cell === 'boolean') return `<c r="${place}" t="b"><v>${Number(cell)}</v></c>`
  if (cell instanceof Digits) return `<c r="${place}"><v>${cell.text}</v></c>`

  const text = textOf(cell)
  const days = cell instanceof Moment ? toSerial(text) : undefined
  if (days !== undefined) {
    const style = text.includes('T') ? STYLES.datetime : STYLES.date
    return `<c r="${place}" s="${style}"><v>${days}</v></c>`
  }
  const longest = TRANSFER_LIMITS.sheetCellLength
  if (text.length > longest)
    throw beyondSheet(`${longest} characters in a cell, and ${place} has more`)
  const space = /^\s|\s$|\n/.test(text) ? ' xml:space="preserve"' : ''
  return `<c r="${place}" s="${textStyle}" t="inlineStr"><is><t${space}>${escapeText(text)}</t></is></c>`
}

function beyondSheet(limit: string): Error {
  return tooLarge(`A worksheet holds at most ${limit}. Export less, or as CSV or JSON`)
}

function lettersOf(column: number): string {
  const last = String.fromCharCode(65 + (column % 26))
  return column < 26 ? last : lettersOf(Math.floor(column / 26) - 1) + last
}
