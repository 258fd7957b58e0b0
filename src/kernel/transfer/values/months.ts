import { fold } from '../../../model/text.js'

const LANGUAGES = ['en', 'de', 'fr', 'es', 'it', 'nl', 'pt']

let months: Map<string, number> | undefined

/** 1 to 12, for a month's name or its short form. */
export function monthNamed(name: string): number | undefined {
  months ??= monthsByName()
  return months.get(fold(name))
}

function monthsByName(): Map<string, number> {
  // Excel's own short form of März.
  const byName = new Map([['mrz', 3]])
  for (const language of LANGUAGES) {
    for (const length of ['long', 'short'] as const) {
      const format = new Intl.DateTimeFormat(language, { month: length, timeZone: 'UTC' })
      for (let month = 1; month <= 12; month++) {
        byName.set(fold(format.format(Date.UTC(2001, month - 1))).replace('.', ''), month)
      }
    }
  }
  return byName
}
