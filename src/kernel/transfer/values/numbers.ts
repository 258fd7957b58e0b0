import { quoted } from '../errors.js'
import { BadValue, type DecimalMark, type Spelling } from './reading.js'

const LONGEST = 100
const SIGNED = /^(?:\((.+)\)|-\s?(.+)|(.+)-|\+?(.+))$/
const EXPONENT = /^(.+)e([-+]?\d{1,3})$/i

/** Whole digits, bare or in groups as any country has them, and then any fraction. */
const WRITTEN: Record<DecimalMark, RegExp> = {
  point: /^(\d*|[1-9]\d{0,2}([, '’])(?:\d{2,3}\2)*\d{3})(?:\.(\d+))?$/,
  comma: /^(\d*|[1-9]\d{0,2}([. '’])(?:\d{2,3}\2)*\d{3})(?:,(\d+))?$/,
}

/** The number that people mean by `text`, as JSON writes it. Throws `BadValue`. */
export function readNumber(
  text: string,
  column: string,
  { decimal, usualMark }: Spelling,
  isWhole = false,
): string {
  if (/^-?\d+$/.test(text)) return text
  const plain = text.length > LONGEST ? '' : text.normalize('NFKC').replace(/[−–]/, '-')
  const [, bracketed, led, trailed, positive] = SIGNED.exec(plain) ?? []
  const unsigned = bracketed ?? led ?? trailed ?? positive ?? ''
  const [, digits = unsigned, exponent] = EXPONENT.exec(unsigned) ?? []
  const readings = { point: readWith('point', digits), comma: readWith('comma', digits) }

  const chooseMark = (): DecimalMark => {
    if (decimal.given) return decimal.given
    const { point, comma } = readings
    if (point === comma) return 'point'
    if (point === undefined || comma === undefined) {
      const only = point === undefined ? 'comma' : 'point'
      decimal.note(column, only)
      return only
    }
    const asFraction = digits.includes('.') ? 'point' : 'comma'
    const asThousands = asFraction === 'point' ? 'comma' : 'point'
    // No program writes a whole number as 1.000, so the usual mark says nothing about that.
    const isUsual = !isWhole && (asFraction === usualMark || exponent !== undefined)
    const isThousands = isWhole && !digits.endsWith('000')
    const fallback = isUsual ? asFraction : isThousands ? asThousands : undefined
    const mark = decimal.choose(column, fallback)
    if (mark) return mark
    throw new BadValue(
      'ambiguous',
      `${quoted(text)} is ${point} with a decimal point and ${comma} with a decimal comma. Give the option decimal as point or comma`,
    )
  }

  const number = readings[chooseMark()]
  if (number === undefined) {
    const manner = decimal.given ? ` with a decimal ${decimal.given}` : ''
    throw new BadValue(
      'type',
      `${quoted(text)} is not a number${manner}. Leave out any unit, and leave the cell empty for no value`,
    )
  }
  return (positive === undefined ? '-' : '') + number + (exponent ? `e${exponent}` : '')
}

function readWith(mark: DecimalMark, text: string): string | undefined {
  const [, whole, , fraction] = WRITTEN[mark].exec(text) ?? []
  if (!whole && !fraction) return undefined
  const digits = whole?.replace(/\D/g, '') || '0'
  return fraction ? `${digits}.${fraction}` : digits
}

/** `1.5e3` as `1500`, digit for digit. */
export function withoutExponent(number: string): string {
  const [, sign, whole, fraction = '', exponent] =
    /^(-?)(\d+)(?:\.(\d+))?e([-+]?\d{1,3})$/i.exec(number) ?? []
  if (!whole) return number
  const point = whole.length + Number(exponent)
  const digits = '0'.repeat(Math.max(1 - point, 0)) + (whole + fraction).padEnd(point, '0')
  const [before, after] = [digits.slice(0, Math.max(point, 1)), digits.slice(Math.max(point, 1))]
  return sign + before.replace(/^0+(?=\d)/, '') + (after ? `.${after}` : '')
}
