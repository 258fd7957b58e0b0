import type { Server } from '../api/server'
import { hasCode } from '../ui/notify'

/** By script. A browser remembers an import that failed, so the next needs another address. */
const failures = new Map<string, number>()

/** Rejects with the code `offline` if that is why the script could not be had. */
export async function importPage<Exports>(server: Server, script: string): Promise<Exports> {
  const failed = failures.get(script) ?? 0
  const address = new URL(script, location.origin)
  if (failed > 0) address.searchParams.set('attempt', String(failed + 1))
  try {
    return await import(/* @vite-ignore */ address.href)
  } catch (error) {
    failures.set(script, failed + 1)
    // The browser's error is the same for an outage as for a file that is not there.
    const outcome = await server.request(script).catch((cause: unknown) => cause)
    throw hasCode(outcome, 'offline') ? outcome : error
  }
}
