import { kept } from './formatters.js'
import { excerpt, Mistake } from './mistake.js'
import { type Formats, Moment, wrongType } from './values.js'

// Patterns are those of Java's SimpleDateFormat, which FreeMarker uses.

const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/
const STYLE = /^(short|medium|long|full)(?:_(short|medium|long|full))?$/
const ISO_PATTERNS = {
  date: 'yyyy-MM-dd',
  time: 'HH:mm:ssXXX',
  datetime: "yyyy-MM-dd'T'HH:mm:ssXXX",
}

type Options = Intl.DateTimeFormatOptions
type Style = Options['dateStyle']

export function isDateText(value: unknown): boolean {
  return typeof value === 'string' && ISO.test(value)
}

export function asMoment(value: unknown, shows?: Moment['shows']): Moment {
  if (value instanceof Moment) return new Moment(value.date, shows ?? value.shows, value.hasZone)
  const [, day, time, zone] = (typeof value === 'string' && ISO.exec(value)) || []
  const date = new Date(`${day}T${time ?? '00:00'}${zone ?? 'Z'}`)
  // `Date` would take 30 February for a day in March.
  if (!day || Number.isNaN(date.getTime()) || !new Date(day).toISOString().startsWith(day)) {
    throw wrongType(value, 'a date such as 2026-03-01 or 2026-03-01T14:30:00Z')
  }
  return new Moment(date, shows ?? (time ? 'datetime' : 'date'), zone !== undefined)
}

export function formatMoment(moment: Moment, formats: Formats, given?: string): string {
  const { date, shows, hasZone } = moment
  const format = given ?? formats[shows] ?? 'medium'
  const timeZone = hasZone ? formats.timeZone : 'UTC'
  const formatter = (options: Options, locale = formats.locale): Intl.DateTimeFormat =>
    kept(Intl.DateTimeFormat, locale, { ...options, timeZone, calendar: 'gregory' })

  const [, dateStyle, timeStyle = dateStyle] = STYLE.exec(format) ?? []
  if (dateStyle) {
    return formatter({
      dateStyle: shows === 'time' ? undefined : (dateStyle as Style),
      timeStyle: shows === 'date' ? undefined : (timeStyle as Style),
    }).format(date)
  }

  const read: Read = (type, options, locale) =>
    formatter(options, locale)
      .formatToParts(date)
      .find((part) => part.type === type)?.value ?? ''
  const pattern = format === 'iso' ? ISO_PATTERNS[shows] : format
  return pattern.replace(/'((?:[^']|'')*)'|([A-Za-z])\2*/g, (letters, quoted?: string) => {
    if (quoted !== undefined) return quoted.replaceAll("''", "'") || "'"
    const text = fieldOf(letters, read, pattern)
    if (text !== undefined) return text
    throw new Mistake(`${letters} means nothing in the date format "${excerpt(pattern)}"`)
  })
}

type Read = (type: Intl.DateTimeFormatPartTypes, options: Options, locale?: string) => string

const CLOCK: Options = {
  year: 'numeric',
  month: 'numeric',
  day: 'numeric',
  hour: 'numeric',
  minute: 'numeric',
  second: 'numeric',
  fractionalSecondDigits: 3,
  hourCycle: 'h23',
}

function fieldOf(letters: string, read: Read, pattern: string): string | undefined {
  const { length } = letters
  const width = length > 3 ? 'long' : 'short'
  const number = (type: Intl.DateTimeFormatPartTypes): number => Number(read(type, CLOCK, 'en'))
  const padded = (value: number): string => String(value).padStart(length, '0')
  const offset = (): string =>
    read('timeZoneName', { timeZoneName: 'longOffset' }, 'en').slice('GMT'.length) || '+00:00'

  switch (letters[0]) {
    case 'y':
      return padded(length === 2 ? number('year') % 100 : number('year'))
    case 'M': {
      if (length < 3) return padded(number('month'))
      // Beside a day, some languages decline the month, and some give only its number.
      const declined = read('month', { month: width, day: 'numeric' })
      const isDeclined = pattern.includes('d') && /\p{L}/u.test(declined)
      return isDeclined ? declined : read('month', { month: width })
    }
    case 'd':
      return padded(number('day'))
    case 'E':
      return read('weekday', { weekday: width })
    case 'H':
      return padded(number('hour'))
    case 'h':
      return padded(number('hour') % 12 || 12)
    case 'a':
      return read('dayPeriod', { hour: 'numeric', hour12: true })
    case 'm':
      return padded(number('minute'))
    case 's':
      return padded(number('second'))
    case 'S':
      return padded(number('fractionalSecond'))
    case 'z':
      return read('timeZoneName', { timeZoneName: width })
    case 'Z':
      return offset().replace(':', '')
    case 'X':
      return offset().replace('+00:00', 'Z')
    default:
      return undefined
  }
}
