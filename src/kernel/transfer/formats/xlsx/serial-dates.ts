// A spreadsheet holds a date as a count of days, and only its cell's format says that it is one.

const DAY = 86_400_000
const EPOCH_1900 = Date.UTC(1899, 11, 30)
const EPOCH_1904 = Date.UTC(1904, 0, 1)
/** Excel counts a 29 February 1900 that never was, so programs disagree on the days before this one. */
const FIRST_SURE_DAY = 61
const YEAR_10000 = Date.UTC(10_000, 0, 1)

/** What a cell's format makes of its number. */
export interface NumberStyle {
  shows: 'number' | 'date' | 'utc' | 'time'
  /** Of a format that is all zeros. */
  width?: number
}

/** The formats that have no code in the file: ECMA-376, part 1, 18.8.30. */
const BUILT_IN: [first: number, last: number, shows: NumberStyle['shows']][] = [
  [14, 17, 'date'],
  [18, 21, 'time'],
  [22, 22, 'date'],
  [27, 31, 'date'],
  [32, 33, 'time'],
  [34, 36, 'date'],
  [45, 47, 'time'],
  [50, 58, 'date'],
]

export function styleOf(id: number, code: string | undefined): NumberStyle {
  if (code === undefined) {
    return { shows: BUILT_IN.find(([first, last]) => id >= first && id <= last)?.[2] ?? 'number' }
  }
  if (/^0{2,30}$/.test(code)) return { shows: 'number', width: code.length }
  const symbols = code.slice(0, 255).replace(/"[^"]*"|[\\_*].|\[[^\]]*\]|general/gi, '')
  if (/[dy]|mmm/i.test(symbols)) {
    return { shows: code.replaceAll('\\', '').includes('UTC') ? 'utc' : 'date' }
  }
  return { shows: /[hms]/i.test(symbols) ? 'time' : 'number' }
}

/** ISO 8601 without a zone, and without the time at midnight. */
export function fromSerial(days: number, is1904: boolean): string | undefined {
  const epoch = is1904 ? EPOCH_1904 : EPOCH_1900 + (days < FIRST_SURE_DAY - 1 ? DAY : 0)
  const time = epoch + Math.round(days * DAY)
  if (!(days >= 0 && time < YEAR_10000)) return undefined
  return new Date(time).toISOString().replace(/(T00:00:00)?\.000Z$|Z$/, '')
}

/** Hours, minutes and seconds. A duration may have more than 24 hours. */
export function clockOf(days: number): string {
  const seconds = Math.round(Math.abs(days) * 86_400)
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60]
  return (days < 0 ? '-' : '') + parts.map((part) => String(part).padStart(2, '0')).join(':')
}

/** `undefined` for a time too early for a spreadsheet. */
export function toSerial(iso: string): number | undefined {
  const days = (Date.parse(iso) - EPOCH_1900) / DAY
  return days >= FIRST_SURE_DAY ? days : undefined
}
