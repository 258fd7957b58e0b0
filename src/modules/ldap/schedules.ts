import type { Provider } from './provider.js'
import { PARTS, type Part, type Timing } from './settings.js'

export interface Schedule {
  /** That of its job. */
  name: string
  provider: Provider
  parts: Part[]
  timing: Timing & { timeZone: string }
}

/** Parts with the same timing share one run. Cron rules go by the machine's time zone. */
export function schedulesOf(provider: Provider): Schedule[] {
  const { timeZone = 'UTC' } = new Intl.DateTimeFormat().resolvedOptions()
  const byTiming = new Map<string, Schedule>()
  for (const part of PARTS) {
    const timing = provider.settings.timings[part]
    if (!timing) continue
    const key = JSON.stringify(timing)
    const parts = [...(byTiming.get(key)?.parts ?? []), part]
    const name = ['sync', provider.codeName, ...parts].join('_')
    byTiming.set(key, { name, provider, parts, timing: { ...timing, timeZone } })
  }
  return [...byTiming.values()]
}

/** Those that are switched on. With none, whoever asks for a sync means the users. */
export function partsByHand({ settings }: Provider): Part[] {
  const parts = PARTS.filter((part) => settings.timings[part])
  return parts.length > 0 ? parts : ['users']
}
