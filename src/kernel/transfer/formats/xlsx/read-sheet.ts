import { checkRowCount, quoted, tooLarge } from '../../errors.js'
import { TRANSFER_LIMITS } from '../../limits.js'
import { Digits, Moment, type TableCell, type TableRow, Unreadable } from '../cells.js'
import { clockOf, fromSerial } from './serial-dates.js'
import type { Sheet, Workbook } from './workbook.js'
import { type Attributes, parseXml, TextGatherer, type XmlHandler } from './xml.js'

const NOT_CALCULATED = new Unreadable(
  'is a formula that was never calculated. Open the workbook in a spreadsheet and save it',
)
const DAMAGED = new Unreadable('is a damaged cell')

export async function* readSheet(workbook: Workbook, sheet: Sheet): AsyncGenerator<TableRow[]> {
  const handler = new SheetHandler(workbook)
  const chunks = workbook.archive.read(sheet.path, TRANSFER_LIMITS.sheetBytes)
  for await (const _ of parseXml(chunks, handler)) yield handler.rows.splice(0)
}

class SheetHandler implements XmlHandler {
  readonly rows: TableRow[] = []
  private readonly gatherer = new TextGatherer()
  private row: TableRow = { number: 0, cells: [] }
  private rowCount = 0
  private rowSize = 0
  private size = 0
  private column = -1
  private cell: Attributes = {}
  private hasFormula = false

  constructor(private readonly workbook: Workbook) {}

  open(element: string, attributes: Attributes): void {
    if (element === 'c') {
      this.cell = attributes
      this.column = attributes.r ? columnOf(attributes.r) : this.column + 1
      this.hasFormula = false
    } else if (element === 'row') {
      this.row = { number: Number(attributes.r) || this.row.number + 1, cells: [] }
      checkRowCount(++this.rowCount)
      this.rowSize = 0
      this.column = -1
    } else if (element === 'f') this.hasFormula = true
    else this.gatherer.enter(element, true)
  }

  text(text: string): void {
    this.count(text.length)
    this.gatherer.add(text)
  }

  close(element: string): void {
    if (element === 'c') this.put(this.valueOf(this.gatherer.take()))
    else if (element === 'row') this.rows.push(this.row)
    else this.gatherer.enter(element, false)
  }

  private count(characters: number): void {
    const { rowSize, valuesSize } = TRANSFER_LIMITS
    this.rowSize += characters
    this.size += characters
    if (this.size > valuesSize) {
      throw tooLarge(`The sheet has more than ${valuesSize} characters. Split it`)
    }
    if (this.rowSize <= rowSize) return
    throw tooLarge(`Row ${this.row.number} has more than ${rowSize} characters`)
  }

  private put(value: TableCell | Unreadable): void {
    if (value === null || this.column < 0) return
    if (this.column >= TRANSFER_LIMITS.columns) {
      throw tooLarge(`Row ${this.row.number} has more than ${TRANSFER_LIMITS.columns} columns`)
    }
    const { cells } = this.row
    while (cells.length < this.column) cells.push(null)
    cells[this.column] = value
  }

  /** That of a formula is the one that the spreadsheet saved with it. */
  private valueOf(text: string): TableCell | Unreadable {
    const { t: type } = this.cell
    if (type === 'inlineStr') return text === '' && this.hasFormula ? NOT_CALCULATED : text
    if (text === '') return this.hasFormula && type !== 'str' ? NOT_CALCULATED : null
    switch (type) {
      case 's': {
        const shared = this.workbook.sharedTexts[Number(text)]
        this.count(shared?.length ?? 0)
        return shared ?? DAMAGED
      }
      case 'str':
        return text
      case 'b':
        return text === '1' || text === 'true'
      case 'd':
        return new Moment(text)
      case 'e':
        return new Unreadable(`is the error ${quoted(text)}`)
      default:
        return this.numberOf(text.trim())
    }
  }

  private numberOf(text: string): TableCell | Unreadable {
    const number = Number(text)
    if (!Number.isFinite(number)) return DAMAGED
    const { styles, is1904 } = this.workbook
    const style = styles[Number(this.cell.s ?? 0)]
    if (!style || style.shows === 'number') return new Digits(text, style?.width)
    if (style.shows === 'time') return clockOf(number)

    const local = fromSerial(number, is1904)
    if (local === undefined) return new Unreadable(`is shown as a date, but ${number} is none`)
    if (style.shows === 'date') return new Moment(local)
    return new Moment(local.includes('T') ? `${local}Z` : `${local}T00:00:00Z`)
  }
}

/** A1 is in column 0, and AA1 in column 26. */
function columnOf(reference: string): number {
  let column = 0
  for (let at = 0; reference.charCodeAt(at) >= 65; at++) {
    column = column * 26 + (reference.charCodeAt(at) & 31)
  }
  return column - 1
}
