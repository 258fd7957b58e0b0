import { BoundedMap, entryOf } from '../../model/memo.js'

const DAY = 86_400_000
const EARLIEST = Date.parse('0001-01-01T00:00Z')
const LATEST = Date.parse('9999-12-31T23:59Z')

const formats = new BoundedMap<string, Intl.DateTimeFormat>(100)
/** Asking `Intl` takes microseconds, which is too long for each row. */
const offsetsAtMidnight = new BoundedMap<string, number>(20_000)

/** See `Dialect.localTime`. */
export function localTime(datetime: string, timeZone: string): string {
  const time = Date.parse(datetime)
  const day = Math.floor(time / DAY)
  const first = offsetOnDay(day, timeZone)
  const offset = first === offsetOnDay(day + 1, timeZone) ? first : offsetAt(time, timeZone)
  const local = Math.min(Math.max(time + offset, EARLIEST), LATEST)
  return new Date(local).toISOString().slice(0, 16)
}

function offsetOnDay(day: number, timeZone: string): number {
  return entryOf(offsetsAtMidnight, `${day} ${timeZone}`, () => offsetAt(day * DAY, timeZone))
}

function offsetAt(time: number, timeZone: string): number {
  const format = entryOf(
    formats,
    timeZone,
    () => new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' }),
  )
  // "3/14/2026, GMT+05:30". UTC has no offset, and local mean time also has seconds.
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT(.)(\d+):(\d+)(?::(\d+))?/.exec(format.format(time)) ?? []
  const milliseconds = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000
  return sign === '+' ? milliseconds : -milliseconds
}
