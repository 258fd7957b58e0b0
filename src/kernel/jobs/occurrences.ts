import { Cron } from 'croner'

interface Rule {
  cron?: string
  everySeconds?: number
  timeZone: string
}

/**
 * The first time after `after` that the rule names. Where clocks change, a fixed time of day still
 * comes once: at the change if it is skipped, and the first time round if it is repeated.
 */
export function nextOccurrence({ cron, everySeconds, timeZone }: Rule, after: Date): string | null {
  if (everySeconds) return new Date(after.getTime() + everySeconds * 1000).toISOString()
  if (cron === undefined) return null
  return new Cron(cron, { timezone: timeZone }).nextRun(after)?.toISOString() ?? null
}

export function checkRule(rule: Rule): void {
  if (rule.cron === undefined || nextOccurrence(rule, new Date()) !== null) return
  throw new Error(`cron: ${rule.cron} names no time in the future`)
}
