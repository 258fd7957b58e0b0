import type { Json } from '../../../model/json.js'

/** A number in a spreadsheet, by its digits, which a float would round. */
export class Digits {
  constructor(
    readonly text: string,
    /** The least digits that its cell shows, as 5 for a postcode. */
    readonly width = 0,
  ) {}
}

/** A date or a time in a spreadsheet, as ISO 8601. It has a zone only if its cell shows one. */
export class Moment {
  constructor(readonly text: string) {}
}

/** A cell that has no value to give, such as #DIV/0!. `reason` continues the name of its column. */
export class Unreadable {
  constructor(readonly reason: string) {}
}

/** `null` is an empty cell. */
export type TableCell = string | boolean | null | Digits | Moment
export type Cell = Json | TableCell | Unreadable

/** A row of a CSV file or a worksheet, numbered as a spreadsheet shows it. */
export interface TableRow {
  number: number
  cells: (TableCell | Unreadable)[]
}

/** A row of any format, with the name of each cell's column. */
export interface SourceRow {
  number: number
  names: readonly string[]
  cells: readonly Cell[]
  /** Why the row as a whole cannot be read. */
  problem?: string
}

export function textOf(cell: Cell | undefined): string {
  if (cell === null || cell === undefined || cell instanceof Unreadable) return ''
  if (cell instanceof Digits || cell instanceof Moment) return cell.text
  return typeof cell === 'object' ? JSON.stringify(cell) : String(cell)
}

/** Spreadsheets keep no more. */
export const SHEET_PRECISION = 15

export function fitsSheet(digits: string): boolean {
  return digits.replace(/^[-0.]+|\./g, '').length <= SHEET_PRECISION
}
