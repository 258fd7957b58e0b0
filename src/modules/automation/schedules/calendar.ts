import { Cron } from 'croner'
import { getTimes } from 'suncalc'
import type { Point } from '../../../index.js'

export const MINUTE = 60_000
const DAY = 1440 * MINUTE

/** `08:00`, or `sunrise` or `sunset` with an offset in minutes. */
export const TIME_OF_DAY = /^(?:([01]\d|2[0-3]):([0-5]\d)|(sunrise|sunset)([+-]\d{1,3})?)$/

/** The days of one time zone. A day is its number since 1970, and a time is in milliseconds. */
export class Calendar {
  private readonly dates: Intl.DateTimeFormat
  private readonly starts = new Map<number, number>()

  /** Throws if there is no such zone. */
  constructor(
    private readonly timeZone: string,
    private readonly place: Point | null,
  ) {
    const parts = { year: 'numeric', month: 'numeric', day: 'numeric' } as const
    this.dates = new Intl.DateTimeFormat('en-US', { timeZone, ...parts })
  }

  dayOf(time: number): number {
    const [month = 0, day, year = 0] = this.dates.format(time).split('/').map(Number)
    return Date.UTC(year, month - 1, day) / DAY
  }

  startOf(day: number): number {
    const start = this.starts.get(day) ?? this.byCron(day, 0, 0)
    this.starts.set(day, start)
    return start
  }

  /** There is none on a day when the sun does not rise or set. */
  timeOn(day: number, timeOfDay: string): number | undefined {
    const [, hour, minute, sun, offset = 0] = TIME_OF_DAY.exec(timeOfDay) ?? []
    if (!sun) return this.clockTime(day, Number(hour), Number(minute))
    const { lat, lon } = this.place as Point
    const noon = new Date(this.startOf(day) + DAY / 2)
    const time = getTimes(noon, lat, lon)[sun as 'sunrise' | 'sunset']
    return time ? (Math.round(time.getTime() / MINUTE) + Number(offset)) * MINUTE : undefined
  }

  private clockTime(day: number, hour: number, minute: number): number {
    const start = this.startOf(day)
    const isOrdinary = this.startOf(day + 1) - start === DAY
    return isOrdinary ? start + (hour * 60 + minute) * MINUTE : this.byCron(day, hour, minute)
  }

  /** So a time that is skipped or repeated comes once, just when it would for a cron expression. */
  private byCron(day: number, hour: number, minute: number): number {
    const date = new Date(day * DAY)
    const pattern = `${minute} ${hour} ${date.getUTCDate()} ${date.getUTCMonth() + 1} *`
    const found = new Cron(pattern, { timezone: this.timeZone }).nextRun(new Date((day - 2) * DAY))
    return found?.getTime() ?? Number.POSITIVE_INFINITY
  }
}

/** `2027-03-26`. */
export function dateOf(day: number): string {
  return new Date(day * DAY).toISOString().slice(0, 10)
}

export const WEEKDAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'] as const

export function weekdayOf(day: number): (typeof WEEKDAYS)[number] {
  return WEEKDAYS[new Date(day * DAY).getUTCDay()] as (typeof WEEKDAYS)[number]
}
