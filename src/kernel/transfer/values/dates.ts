import { isDate, normalizeDatetime } from '../../../model/dates.js'
import { localTime } from '../../../store/sqlite/local-time.js'
import { quoted } from '../errors.js'
import { monthNamed } from './months.js'
import { BadValue, type DateOrder, type Spelling } from './reading.js'

const LONGEST = 100
const MINUTE = 60_000
const DAY = 86_400_000
/** As Excel reads a year of two digits: 29 is 2029, and 30 is 1930. */
const CENTURY_TURN = 30

const WITH_TIME =
  /^(.+?)(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]m)? ?(Z|UTC|GMT)?(?:([+-]\d\d):?(\d\d)?)?$/i
const YEAR_FIRST = /^(\d{4})(?:([-/.]) ?(\d\d?)\2 ?(\d\d?)\.?|(\d\d)(\d\d))$/
const IN_DIGITS = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/
const DAY_COUNT = /^\d{5}([.,]\d+)?$/
const WEEKDAY = /^\p{L}+\.?, /u
const DAY_THEN_NAME =
  /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?(?<month>\p{L}+)\.?,?[- /]?(?<year>\d{4}|\d\d)$/u
const NAME_THEN_DAY = /^(?<month>\p{L}+)\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})$/u

interface Written {
  date: string
  /** `HH:MM:SS.mmm` */
  time: string
  zone?: string
}

const MIDNIGHT = '00:00:00.000'

/** `YYYY-MM-DD`. Throws `BadValue`. */
export function readDate(text: string, column: string, spelling: Spelling): string {
  const { date, time } = readWritten(text, column, spelling)
  if (time === MIDNIGHT) return date
  throw new BadValue('type', `${quoted(text)} has a time of day, and this field holds only a date`)
}

/** ISO 8601 in UTC. Throws `BadValue`. */
export function readDatetime(text: string, column: string, spelling: Spelling): string {
  const exact = normalizeDatetime(text)
  if (exact) return exact
  const { date, time, zone } = readWritten(text, column, spelling)
  const utc = normalizeDatetime(`${date}T${time}${zone ?? 'Z'}`)
  if (!utc) throw new BadValue('type', `${quoted(text)} is not a time that exists`)
  if (zone) return utc
  if (spelling.timeZone) return fromLocal(text, Date.parse(utc), spelling.timeZone)
  throw new BadValue(
    'ambiguous',
    `${quoted(text)} does not say its time zone. Give the option timeZone, such as UTC or Europe/Berlin`,
  )
}

function readWritten(text: string, column: string, spelling: Spelling): Written {
  const plain = text.length > LONGEST ? '' : text.normalize('NFKC')
  const [, day = plain, hour = '0', minute = '00', second = '00', fraction = '', half, ...zone] =
    WITH_TIME.exec(plain) ?? []
  if (DAY_COUNT.test(plain)) {
    throw new BadValue(
      'type',
      `${quoted(text)} is a count of days. Format the column as dates in the spreadsheet`,
    )
  }
  const date = readDay(day.replace(WEEKDAY, ''), column, spelling)
  if (!date || (half && Number(hour) > 12)) {
    throw new BadValue('type', `${quoted(text)} is not a date that exists. Write it as 2026-03-25`)
  }
  const hours = half ? (Number(hour) % 12) + (/^p/i.test(half) ? 12 : 0) : hour
  const time = `${twoDigits(hours)}:${minute}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}`
  const [utc, offsetHours, offsetMinutes = '00'] = zone
  return { date, time, zone: offsetHours ? `${offsetHours}:${offsetMinutes}` : utc && 'Z' }
}

function readDay(text: string, column: string, spelling: Spelling): string | undefined {
  const yearFirst = YEAR_FIRST.exec(text)
  if (yearFirst) {
    return dateOf(yearFirst[1], yearFirst[3] ?? yearFirst[5], yearFirst[4] ?? yearFirst[6])
  }
  const named = (DAY_THEN_NAME.exec(text) ?? NAME_THEN_DAY.exec(text))?.groups
  if (named) return dateOf(named.year, monthNamed(named.month as string), named.day)
  return readDigits(text, column, spelling)
}

function readDigits(text: string, column: string, { dateOrder }: Spelling): string | undefined {
  const [, first, separator, second, third] = IN_DIGITS.exec(text) ?? []
  if (!third) return undefined
  const readings: Record<DateOrder, string | undefined> = {
    dmy: dateOf(third, second, first),
    mdy: dateOf(third, first, second),
    ymd: third.length === 2 ? dateOf(first, second, third) : undefined,
  }
  const possible = (['dmy', 'mdy', 'ymd'] as const).filter((order) => readings[order])
  const [only] = possible
  if (!only) return undefined
  if (dateOrder.given && !readings[dateOrder.given]) {
    throw new BadValue('type', `${quoted(text)} is not a date in the order ${dateOrder.given}`)
  }
  if (possible.length === 1) dateOrder.note(column, only)
  if (possible.every((order) => readings[order] === readings[only])) return readings[only]

  // Those who write dates with points put the day first.
  const order = dateOrder.choose(column, separator === '.' ? 'dmy' : undefined)
  if (order && readings[order]) return readings[order]
  const choices = possible.map((one) => `${one} for ${readings[one]}`).join(', or ')
  throw new BadValue(
    'ambiguous',
    `${quoted(text)} can be more than one day. Give the option dateOrder as ${choices}`,
  )
}

function dateOf(year = '', month: string | number = 0, day = ''): string | undefined {
  const century = year.length > 2 ? '' : Number(year) < CENTURY_TURN ? '20' : '19'
  const date = `${century}${year}-${twoDigits(month)}-${twoDigits(day)}`
  return isDate(date) ? date : undefined
}

function twoDigits(number: string | number): string {
  return String(number).padStart(2, '0')
}

/** `shown` is what the zone's clocks show, taken as if it were UTC. */
function fromLocal(text: string, shown: number, timeZone: string): string {
  const offsetAt = (time: number): number => {
    const local = Date.parse(`${localTime(new Date(time).toISOString(), timeZone)}Z`)
    return local - Math.floor(time / MINUTE) * MINUTE
  }
  const offsets = new Set([offsetAt(shown - DAY), offsetAt(shown + DAY)])
  const [offset, other] = [...offsets].filter((one) => offsetAt(shown - one) === one)
  if (offset === undefined) {
    throw new BadValue('type', `${quoted(text)} is a time that the clocks of ${timeZone} skip`)
  }
  if (other === undefined) return new Date(shown - offset).toISOString()
  throw new BadValue(
    'ambiguous',
    `${quoted(text)} comes twice on the clocks of ${timeZone}. Add its offset, such as +01:00`,
  )
}
