import type { Json } from '../../../model/json.js'
import type { FieldKind, FieldSpec } from '../../../model/schema.js'
import { fold } from '../../../model/text.js'
import { quoted } from '../errors.js'
import {
  type Cell,
  Digits,
  fitsSheet,
  Moment,
  SHEET_PRECISION,
  textOf,
  Unreadable,
} from '../formats/cells.js'
import { readDate, readDatetime } from './dates.js'
import { fromJsonText } from './json-text.js'
import { readNumber, withoutExponent } from './numbers.js'
import { BadValue, type Spelling } from './reading.js'

const TRUE = /^(true|yes|y|t|1|x|on|ja|wahr|waar|oui|vrai|si|sim|verdadero|vero)$/
const FALSE = /^(false|no|n|f|0|off|nein|nee|falsch|onwaar|non|faux|nao|falso)$/

type TextReader = (text: string, column: string, spelling: Spelling, field: FieldSpec) => Json

const readWhole: TextReader = (text, column, spelling) =>
  Number(readNumber(text, column, spelling, true))

/** Each gets text that is trimmed and not empty. */
const READERS: Partial<Record<FieldKind, TextReader>> = {
  integer: readWhole,
  serial: readWhole,
  number: (text, column, spelling) => Number(readNumber(text, column, spelling)),
  decimal: (text, column, spelling) => withoutExponent(readNumber(text, column, spelling)),
  boolean: readBoolean,
  date: readDate,
  datetime: readDatetime,
  point: readPoint,
  ref: (text) => text,
  refs: readList,
}

/** What a cell means for a field. Whether the field accepts that is checked later. Throws `BadValue`. */
export function fromCell(cell: Cell, field: FieldSpec, column: string, spelling: Spelling): Json {
  if (cell === null) return null
  if (cell instanceof Unreadable) throw new BadValue('unreadable', cell.reason)
  if (field.kind === 'json' && !spelling.isTable) return cell as Json
  if (cell instanceof Digits) return fromDigits(cell, field, column, spelling)
  if (typeof cell === 'number') return fromFloat(cell, field, column, spelling)
  if (typeof cell === 'object' && !(cell instanceof Moment)) return cell as Json
  return fromText(textOf(cell), field, column, spelling)
}

function fromText(text: string, field: FieldSpec, column: string, spelling: Spelling): Json {
  if (field.kind === 'text' || field.kind === 'secret') return text
  if (field.kind === 'choice') return readChoice(text, field)
  if (field.kind === 'json') return readJson(text)
  const trimmed = text.trim()
  if (trimmed === '') return null
  return (READERS[field.kind] ?? readJson)(trimmed, column, spelling, field)
}

function holdsFloats({ kind }: FieldSpec): boolean {
  return kind === 'integer' || kind === 'serial' || kind === 'number' || kind === 'json'
}

function fromDigits(cell: Digits, field: FieldSpec, column: string, spelling: Spelling): Json {
  const number = Number(cell.text)
  if (holdsFloats(field)) return number
  if (field.kind !== 'decimal' && Math.abs(number) >= 10 ** SHEET_PRECISION) throw lostDigits()
  // Excel writes 0.1 as 0.10000000000000001, and shows 15 digits of it.
  const shown = fitsSheet(cell.text)
    ? cell.text
    : String(Number(number.toPrecision(SHEET_PRECISION)))
  const digits = withoutExponent(shown)
  if (field.kind === 'decimal') return digits
  const padded = /^\d+$/.test(digits) ? digits.padStart(cell.width, '0') : digits
  return fromText(padded, field, column, spelling)
}

function fromFloat(number: number, field: FieldSpec, column: string, spelling: Spelling): Json {
  if (holdsFloats(field)) return number
  const digits = withoutExponent(String(number))
  if (!fitsSheet(digits) && !Number.isSafeInteger(number)) throw lostDigits()
  return field.kind === 'decimal' ? digits : fromText(digits, field, column, spelling)
}

function lostDigits(): BadValue {
  const message = `is a number of more than ${SHEET_PRECISION} digits, which may have been rounded. Write it as text`
  return new BadValue('type', message)
}

function readBoolean(text: string): boolean {
  const word = fold(text)
  if (TRUE.test(word)) return true
  if (FALSE.test(word)) return false
  throw new BadValue('type', `${quoted(text)} is neither true nor false`)
}

function readChoice(text: string, { choices = [] }: FieldSpec): string | null {
  if (choices.includes(text)) return text
  const wanted = fold(text.normalize('NFKC').trim())
  if (wanted === '') return null
  const [only = text, ...others] = choices.filter((choice) => fold(choice) === wanted)
  return others.length === 0 ? only : text
}

function readJson(text: string): Json {
  const value = fromJsonText(text)
  if (value !== undefined) return value
  throw new BadValue('type', `${quoted(text)} begins as JSON does, but is not valid JSON`)
}

/** JSON, or a latitude and a longitude as maps show them. */
function readPoint(text: string): Json {
  if (text.startsWith('{')) return readJson(text)
  const [, lat, lon] =
    /^(-?\d+(?:[.,]\d+)?)(?:[,;] +|;| +)(-?\d+(?:[.,]\d+)?)$/.exec(text) ??
    /^(-?\d+\.\d+),(-?\d+\.\d+)$/.exec(text) ??
    []
  if (lat && lon) return { lat: Number(lat.replace(',', '.')), lon: Number(lon.replace(',', '.')) }
  throw new BadValue(
    'type',
    `${quoted(text)} is not a latitude and a longitude, such as 48.14, 11.58`,
  )
}

/** JSON, or items between commas, semicolons or line breaks. */
export function readList(text: string): Json {
  if (text.startsWith('[')) return readJson(text)
  const items = text.split(/[,;\n]/).map((item) => item.trim())
  return items.filter((item) => item !== '')
}
