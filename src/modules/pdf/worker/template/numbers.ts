import { kept } from './formatters.js'
import { excerpt, Mistake } from './mistake.js'
import type { Formats } from './values.js'

// Patterns are those of Java's DecimalFormat, which FreeMarker uses.

const AFFIX = "((?:'[^']*'|[^#0,.;'])*)"
const PATTERN = new RegExp(`^${AFFIX}([#,]*[0,]*)(?:\\.(0*)(#*))?${AFFIX}$`)
const HALF_UP = /;;\s*roundingMode=halfUp\s*$/
const MOST_DIGITS = 20

type Options = Intl.NumberFormatOptions

/** A text is formatted exactly, however many digits it has. */
export function formatNumber(value: number | string, formats: Formats, given?: string): string {
  const format = given ?? formats.number
  const write = (options: Options, locale = formats.locale): string =>
    formatterFor(locale, options).format(value as number)
  switch (format) {
    case undefined:
      return write({ useGrouping: false, maximumFractionDigits: MOST_DIGITS })
    case 'c':
    case 'computer':
      return write({ useGrouping: false, maximumFractionDigits: MOST_DIGITS }, 'en')
    case 'number':
      return write({})
    case 'percent':
      return write({ style: 'percent' })
    case 'currency':
      return write({ style: 'currency', currency: currencyOf(formats) })
    default:
      return byPattern(value, format, formats)
  }
}

function byPattern(value: number | string, format: string, formats: Formats): string {
  const [positive = '', negative, ...more] = format.replace(HALF_UP, '').split(';')
  const { prefix, suffix, options } = readPattern(positive)
  if (more.length > 0) throw notPattern(format)
  const roundingMode = HALF_UP.test(format) ? 'halfExpand' : 'halfEven'
  const parts = formatterFor(formats.locale, { ...options, roundingMode }).formatToParts(
    value as number,
  )
  const digits = parts
    .filter(({ type }) => ['integer', 'group', 'decimal', 'fraction'].includes(type))
    .map((part) => part.value)
    .join('')
  const around = (before: string, after: string): string =>
    literal(before, formats) + digits + literal(after, formats)

  if (!parts.some(({ type }) => type === 'minusSign')) return around(prefix, suffix)
  if (!negative) return `-${around(prefix, suffix)}`
  const whenNegative = readPattern(negative)
  return around(whenNegative.prefix, whenNegative.suffix)
}

function readPattern(pattern: string): { prefix: string; suffix: string; options: Options } {
  const found = pattern.length <= 100 ? PATTERN.exec(pattern) : null
  const [, prefix = '', whole = '', required = '', optional = '', suffix = ''] = found ?? []
  const leastWhole = whole.replace(/[#,]/g, '').length
  const mostFraction = required.length + optional.length
  if (whole.length + mostFraction === 0 || Math.max(leastWhole, mostFraction) > MOST_DIGITS) {
    throw notPattern(pattern)
  }
  const isPercent = (prefix + suffix).replace(/'[^']*'/g, '').includes('%')
  const options: Options = {
    style: isPercent ? 'percent' : 'decimal',
    useGrouping: whole.includes(','),
    minimumIntegerDigits: Math.max(1, leastWhole),
    minimumFractionDigits: required.length,
    maximumFractionDigits: mostFraction,
  }
  return { prefix, suffix, options }
}

function literal(affix: string, formats: Formats): string {
  return affix.replace(/'([^']*)'|¤/g, (_, quoted?: string) => {
    if (quoted !== undefined) return quoted || "'"
    const options: Options = { style: 'currency', currency: currencyOf(formats) }
    const parts = formatterFor(formats.locale, options).formatToParts(0)
    return parts.find(({ type }) => type === 'currency')?.value ?? ''
  })
}

function currencyOf({ currency }: Formats): string {
  if (!currency) throw new Mistake('an amount of money needs the option currency, such as EUR')
  return currency
}

function notPattern(pattern: string): Mistake {
  return new Mistake(`"${excerpt(pattern)}" is not a number format such as #,##0.00`)
}

function formatterFor(locale: string, options: Options): Intl.NumberFormat {
  return kept(Intl.NumberFormat, locale, {
    roundingMode: 'halfEven',
    signDisplay: 'negative',
    ...options,
  } satisfies Options)
}
