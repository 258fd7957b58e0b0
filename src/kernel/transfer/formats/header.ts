import { badFile, tooLarge } from '../errors.js'
import { TRANSFER_LIMITS } from '../limits.js'
import { type SourceRow, type TableRow, textOf } from './cells.js'

/** How far down a header is looked for, in rows that are not empty. */
export const ROWS_SEARCHED = 30

export interface HeaderSearch {
  isKnown(name: string): boolean
  /** The row that the user has named. */
  headerRow?: number
}

export interface Header {
  number: number
  names: string[]
  /** How many of the names are those of fields. */
  known: number
  /** Tells apart readings of a file that know equally many names. */
  evidence: number
  /** An earlier row that is as wide, where not all of the names are known. */
  rival?: number
}

export function isBlank({ cells }: TableRow): boolean {
  return cells.every((cell) => cell === null)
}

/** The row that names the most fields or, where none names any, the first that is as wide as most. */
export function findHeader(rows: readonly TableRow[], search: HeaderSearch): Header | undefined {
  const filled = rows.filter((row) => !isBlank(row))
  const candidates = filled
    .filter(({ number }) => number === (search.headerRow ?? number))
    .map(({ number, cells }) => {
      const names = Array.from(cells, textOf)
      const known = new Set(names.filter((name) => name !== '' && search.isKnown(name))).size
      return { number, names, known, evidence: names.filter(Boolean).length }
    })
  const most = Math.max(...candidates.map(({ known }) => known))
  if (most > 0) {
    const best = candidates.find(({ known }) => known === most) as Header
    const first = candidates.find(({ evidence }) => evidence >= best.evidence) as Header
    return first === best || most === best.evidence ? best : { ...best, rival: first.number }
  }

  const rowsAsWide = (width: number): number =>
    width > 1 ? filled.filter(({ cells }) => cells.length === width).length : 0
  const widest = Math.max(...candidates.map(({ evidence }) => evidence))
  // A spreadsheet pads a title to the width of the table.
  const tabular = candidates.filter(({ evidence }) => evidence > widest / 2)
  const [first] = tabular
  return first && { ...first, evidence: rowsAsWide(first.names.length) }
}

export function byLikelihood(a: Header | undefined, b: Header | undefined): number {
  return (b?.known ?? -1) - (a?.known ?? -1) || (b?.evidence ?? 0) - (a?.evidence ?? 0)
}

/** The rows that a header is looked for in. */
export async function firstRows(
  batches: AsyncIterable<TableRow[]>,
  { headerRow = 0 }: HeaderSearch,
): Promise<TableRow[]> {
  const rows: TableRow[] = []
  for await (const batch of batches) {
    for (const row of batch) {
      if (row.number >= headerRow && !isBlank(row)) rows.push(row)
      if (rows.length === ROWS_SEARCHED) return rows
    }
  }
  return rows
}

export function expectHeader(header: Header | undefined, { headerRow }: HeaderSearch): Header {
  if (!header) {
    throw badFile(
      headerRow ? `Row ${headerRow} is empty. Check the option headerRow` : 'The file is empty',
    )
  }
  if (header.names.findLastIndex(Boolean) >= TRANSFER_LIMITS.columns) {
    throw tooLarge(`The file has more than ${TRANSFER_LIMITS.columns} columns`)
  }
  return header
}

/** The rows below the header, less empty ones. */
export async function* rowsBelow(
  header: Header,
  batches: AsyncIterable<TableRow[]>,
): AsyncGenerator<SourceRow[]> {
  const names = namesOf(header)
  for await (const batch of batches) {
    const rows = batch.filter((row) => row.number > header.number && !isBlank(row))
    yield rows.map(({ number, cells }) => {
      const hasExtra = cells.some((cell, index) => index >= names.length && cell !== null)
      if (!hasExtra) return { number, names, cells }
      const problem =
        'The row has more cells than the header. Put quotes around a value that holds the delimiter, or give the column a name'
      return { number, names, cells, problem }
    })
  }
}

/** A column that has no name gets an empty one, unless no named column follows. */
export function namesOf({ names }: Header): string[] {
  return names.slice(0, names.findLastIndex(Boolean) + 1)
}
