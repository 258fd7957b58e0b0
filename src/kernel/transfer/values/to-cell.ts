import type { Json } from '../../../model/json.js'
import type { FieldKind } from '../../../model/schema.js'
import { Digits, fitsSheet, Moment, SHEET_PRECISION, type TableCell } from '../formats/cells.js'
import { toJsonText } from './json-text.js'

/** The cell that `fromCell` reads back as `value`. Digits that a spreadsheet would round are text. */
export function toCell(value: Json, kind: FieldKind): TableCell {
  if (value === null || typeof value === 'boolean') return value
  if (typeof value === 'number') {
    const isRounded = kind !== 'number' && Math.abs(value) >= 10 ** SHEET_PRECISION
    return isRounded ? String(value) : new Digits(String(value))
  }
  if (typeof value === 'object' || kind === 'json') return toJsonText(value)
  if (kind === 'decimal' && fitsSheet(value)) return new Digits(value)
  return kind === 'date' || kind === 'datetime' ? new Moment(value) : value
}
