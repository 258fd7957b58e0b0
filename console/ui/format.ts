const NUMBERS = new Intl.NumberFormat('en')
const TIMES = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' })
const DISTANCES = new Intl.RelativeTimeFormat('en')

const SPANS = [
  ['year', 31_536_000],
  ['month', 2_592_000],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const

const ACRONYMS = /\b(id|url|uri|api|totp|json|pdf|ldap)\b/gi

/** `createApiKey` gives "Create API key". Text that has spaces was written for people already. */
export function humanize(name: string): string {
  if (name.includes(' ')) return name
  const words = name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .replace(/[_-]+/g, ' ')
    .trim()
    .toLowerCase()
    .replace(ACRONYMS, (acronym) => acronym.toUpperCase())
  return words.charAt(0).toUpperCase() + words.slice(1)
}

export function formatNumber(value: number): string {
  return NUMBERS.format(value)
}

export function plural(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`
}

export function formatTime(time: string): string {
  return TIMES.format(new Date(time))
}

export function formatDistance(time: string): string {
  const seconds = (Date.parse(time) - Date.now()) / 1000
  const span = SPANS.find(([, length]) => Math.abs(seconds) >= length)
  return span ? DISTANCES.format(Math.round(seconds / span[1]), span[0]) : 'just now'
}

export function formatDuration(seconds: number): string {
  const [unit, length] = SPANS.find((span) => seconds >= span[1]) ?? ['second', 1]
  return plural(Math.round(seconds / length), unit)
}

/** To follow "every". It is exact, where a duration is rounded. */
export function formatInterval(seconds: number): string {
  const [unit, length] = SPANS.find((span) => seconds % span[1] === 0) ?? ['second', 1]
  return seconds === length ? unit : plural(seconds / length, unit)
}

export function formatBytes(bytes: number): string {
  const units = ['bytes', 'kB', 'MB', 'GB', 'TB']
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), units.length - 1)
  return `${Number((bytes / 1000 ** power).toFixed(1))} ${units[power]}`
}

export function formatJson(value: unknown): string {
  return JSON.stringify(value, null, 2)
}

// In the order of testing: most browsers also claim to be those that follow them.
const BROWSERS = { 'Edg/': 'Edge', 'Firefox/': 'Firefox', 'Chrome/': 'Chrome', 'Safari/': 'Safari' }
const SYSTEMS = {
  Android: 'Android',
  iPhone: 'iOS',
  iPad: 'iOS',
  Windows: 'Windows',
  'Mac OS': 'macOS',
  Linux: 'Linux',
}

export function formatUserAgent(agent: string | null): string {
  if (!agent) return 'Unknown device'
  const [browser, system] = [BROWSERS, SYSTEMS].map(
    (names) => Object.entries(names).find(([mark]) => agent.includes(mark))?.[1],
  )
  return browser && system ? `${browser} on ${system}` : agent.slice(0, 40)
}
