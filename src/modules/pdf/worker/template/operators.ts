import { toHtml, toText } from './built-ins.js'
import { asMoment, isDateText } from './dates.js'
import { Mistake } from './mistake.js'
import {
  asNumber,
  checkLength,
  type Formats,
  isNumeric,
  Markup,
  Moment,
  tidy,
  wrongType,
} from './values.js'

const MOST_IN_A_RANGE = 100_000

/** All but `&&` and `||`, which may leave their right side alone. */
export function operate(
  operator: string,
  left: unknown,
  right: unknown,
  formats: Formats,
): unknown {
  switch (operator) {
    case '+':
      return add(left, right, formats)
    case '-':
      return difference(asNumber(left), asNumber(right))
    case '*':
      return tidy(asNumber(left) * asNumber(right))
    case '/':
      return tidy(asNumber(left) / asNumber(right))
    case '%':
      return tidy(asNumber(left) % asNumber(right))
    case '==':
      return isEqual(left, right)
    case '!=':
      return !isEqual(left, right)
    case '<':
      return rank(left) < rank(right)
    case '<=':
      return rank(left) <= rank(right)
    case '>':
      return rank(left) > rank(right)
    case '>=':
      return rank(left) >= rank(right)
    default:
      return range(asNumber(left), asNumber(right), operator === '..')
  }
}

function add(left: unknown, right: unknown, formats: Formats): unknown {
  if (typeof left === 'number' && typeof right === 'number') return difference(left, -right)
  const isHtml = left instanceof Markup || right instanceof Markup
  const write = isHtml ? toHtml : toText
  const text = write(left, formats) + write(right, formats)
  checkLength(text.length)
  return isHtml ? new Markup(text) : text
}

/** The noise is relative to the larger side: 100.1 - 100 has more of it than `tidy` would drop. */
function difference(left: number, right: number): number {
  const result = tidy(left - right)
  const wholeDigits = Math.ceil(Math.log10(Math.max(Math.abs(left), Math.abs(right), 1)))
  return wholeDigits < 15 ? Number(result.toFixed(15 - wholeDigits)) : result
}

function isEqual(left: unknown, right: unknown): boolean {
  if (left instanceof Moment || right instanceof Moment) return rank(left) === rank(right)
  for (const side of [left, right]) {
    if (typeof side === 'object') throw wrongType(side, 'a text, a number or a date')
  }
  const isMixed = typeof left !== typeof right && isNumeric(left) && isNumeric(right)
  return isMixed ? Number(left) === Number(right) : left === right
}

function rank(value: unknown): number {
  const isDate = value instanceof Moment || isDateText(value)
  return isDate ? asMoment(value).date.getTime() : asNumber(value)
}

function range(first: number, last: number, hasLast: boolean): number[] {
  const length = Math.abs(last - first) + (hasLast ? 1 : 0)
  if (length > MOST_IN_A_RANGE) {
    throw new Mistake(`a range may have ${MOST_IN_A_RANGE} numbers at most`, 'too_large')
  }
  return Array.from({ length }, (_, index) => (first <= last ? first + index : first - index))
}
