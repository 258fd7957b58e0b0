import { Cron } from 'croner'
import { fieldError, z } from '../../../index.js'
import { parseField } from '../guards.js'
import type { Timing } from '../models.js'
import { Calendar, dateOf, MINUTE, TIME_OF_DAY, WEEKDAYS, weekdayOf } from './calendar.js'

/** Far enough for a 29 February. */
const DAYS_SEARCHED = 1500
/** With its offsets, a slot can reach this many days from its own. */
const DAYS_OF_REACH = 2

const timeOfDay = z
  .string()
  .regex(TIME_OF_DAY, 'must be a time such as 08:00, sunrise or sunset-30')
const slotShape = z
  .strictObject({
    from: timeOfDay,
    until: timeOfDay.optional(),
    everyMinutes: z.int().min(1).max(1440).optional(),
  })
  .refine(
    ({ until, everyMinutes }) => !until === !everyMinutes,
    'until and everyMinutes go together',
  )
type Slot = z.output<typeof slotShape>

const holiday = z
  .string()
  .refine(
    (date) => z.iso.date().safeParse(date.length === 5 ? `2000-${date}` : date).success,
    'must be a date such as 2027-03-26, or 12-25 for every year',
  )

/** When a schedule occurs. Making one throws, naming the field, if its timing is wrong. */
export class Timetable {
  private readonly calendar: Calendar
  private readonly cron: Cron | undefined
  private readonly slots: Slot[]
  private readonly weekdays: readonly string[]
  private readonly holidays: Set<string>
  private readonly window: { from: number; until: number }
  private readonly spans = new Map<number, Span[]>()

  constructor(private readonly timing: Timing) {
    const { cron, slots, weekdays, holidays, place, validFrom, validUntil } = timing
    this.calendar = calendarOf(timing)
    this.cron = cron ? cronOf(cron, timing.timeZone) : undefined
    this.slots = parseField('slots', z.array(slotShape).max(24).default([]), slots)
    this.weekdays =
      parseField('weekdays', z.array(z.enum(WEEKDAYS)).min(1).max(7).optional(), weekdays) ??
      WEEKDAYS
    this.holidays = new Set(parseField('holidays', z.array(holiday).max(1000).optional(), holidays))
    this.window = {
      from: validFrom ? Date.parse(validFrom) : 0,
      until: validUntil ? Date.parse(validUntil) : Date.UTC(2999, 0),
    }

    const hasSlots = this.slots.length > 0
    if (hasSlots === Boolean(cron))
      throw fieldError('cron', 'required', 'or slots must be set, but not both')
    if (!place && this.slots.some(({ from, until }) => `${from} ${until}`.includes('sun'))) {
      throw fieldError('place', 'required', 'is needed for sunrise and sunset')
    }
    if (this.window.until <= this.window.from)
      throw fieldError('validUntil', 'min', 'must be after validFrom')
  }

  /** The first occurrence after that time, if there is one. */
  next(after: number): number | undefined {
    const from = Math.max(after, this.window.from - 1)
    if (from >= this.window.until) return undefined
    const found = this.cron ? this.nextByCron(this.cron, from) : this.nextBySlots(from)
    return found !== undefined && found <= this.window.until ? found : undefined
  }

  /** With `onePerDay`, only the first of each day. */
  list(after: number, count: number, onePerDay: boolean): number[] {
    const times: number[] = []
    for (let time = this.next(after); time !== undefined; ) {
      if (times.push(time) === count) break
      time = this.next(onePerDay ? this.endOfDay(this.calendar.dayOf(time)) : time)
    }
    return times
  }

  private nextByCron(cron: Cron, after: number): number | undefined {
    const lastDay = this.calendar.dayOf(after) + DAYS_SEARCHED
    for (let from = after; ; ) {
      const time = cron.nextRun(new Date(from))?.getTime()
      if (time === undefined) return undefined
      let day = this.calendar.dayOf(time)
      if (this.occursOn(day)) return time
      while (day <= lastDay && !this.occursOn(day + 1)) day++
      if (day > lastDay) return undefined
      from = this.endOfDay(day)
    }
  }

  private nextBySlots(after: number): number | undefined {
    const today = this.calendar.dayOf(after)
    let lastDay = today + DAYS_SEARCHED
    let earliest: number | undefined
    for (let day = today - DAYS_OF_REACH; day <= lastDay; day++) {
      const times = this.spansOn(day).flatMap((span) => nextIn(span, after) ?? [])
      if (times.length === 0) continue
      if (earliest === undefined) lastDay = day + DAYS_OF_REACH
      earliest = Math.min(...times, earliest ?? Number.POSITIVE_INFINITY)
    }
    return earliest
  }

  private spansOn(day: number): Span[] {
    if (!this.occursOn(day)) return []
    const spans = this.spans.get(day) ?? this.slots.flatMap((slot) => this.spanOf(slot, day) ?? [])
    this.spans.set(day, spans)
    return spans
  }

  /** One that ends before it begins goes on into the next day. */
  private spanOf({ from, until = from, everyMinutes = 1 }: Slot, day: number): Span | undefined {
    const start = this.calendar.timeOn(day, from)
    let end = this.calendar.timeOn(day, until)
    if (start === undefined || end === undefined) return undefined
    if (end < start) end = this.calendar.timeOn(day + 1, until) ?? start
    return { start, end, step: everyMinutes * MINUTE }
  }

  private occursOn(day: number): boolean {
    const { onHolidays } = this.timing
    const date = dateOf(day)
    const isHoliday = this.holidays.has(date) || this.holidays.has(date.slice(5))
    if (isHoliday) return onHolidays !== 'skip'
    return onHolidays !== 'only' && this.weekdays.includes(weekdayOf(day))
  }

  private endOfDay(day: number): number {
    return this.calendar.startOf(day + 1) - 1
  }
}

/** A slot on one day. Its steps are in real time, so it goes on evenly while clocks change. */
interface Span {
  start: number
  end: number
  step: number
}

function nextIn({ start, end, step }: Span, after: number): number | undefined {
  const time = after < start ? start : start + (Math.floor((after - start) / step) + 1) * step
  return time <= end ? time : undefined
}

function calendarOf({ timeZone, place }: Timing): Calendar {
  try {
    return new Calendar(timeZone, place)
  } catch {
    throw fieldError('timeZone', 'type', 'must be a time zone such as Europe/Berlin')
  }
}

function cronOf(pattern: string, timezone: string): Cron {
  const refusal = (message: string) => fieldError('cron', 'type', message)
  if (!/^[^\s:]+( +[^\s:]+){4,5}$/.test(pattern.trim())) {
    throw refusal('must have five fields, or six with seconds first, such as 0 6 * * MON-FRI')
  }
  try {
    const cron = new Cron(pattern.trim(), { timezone })
    if (cron.nextRun()) return cron
  } catch (error) {
    throw refusal(`is wrong: ${(error as Error).message.replace('CronPattern: ', '')}`)
  }
  throw refusal('names no time that exists')
}
