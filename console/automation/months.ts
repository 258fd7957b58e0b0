// A month is written 2027-03, and a day 2027-03-26.

const MONTH_NAMES = new Intl.DateTimeFormat('en', {
  timeZone: 'UTC',
  month: 'long',
  year: 'numeric',
})

export function nameOfMonth(month: string): string {
  return MONTH_NAMES.format(new Date(month))
}

export function shiftMonth(month: string, by: number): string {
  const date = new Date(month)
  date.setUTCMonth(date.getUTCMonth() + by)
  return date.toISOString().slice(0, 7)
}

export function dayIn(timeZone: string, time: Date): string {
  // Sweden writes its dates as ISO 8601 does.
  return time.toLocaleDateString('sv-SE', { timeZone })
}

/** Whole weeks from Monday, so with some days of the months before and after. */
export function weeksOf(month: string): string[][] {
  const dayAt = (offset: number): string => {
    const date = new Date(month)
    date.setUTCDate(1 + offset)
    return date.toISOString().slice(0, 10)
  }
  const sinceMonday = (new Date(month).getUTCDay() + 6) % 7
  const weeks: string[][] = []
  for (let monday = -sinceMonday; dayAt(monday).slice(0, 7) <= month; monday += 7) {
    weeks.push(Array.from({ length: 7 }, (_day, index) => dayAt(monday + index)))
  }
  return weeks
}
