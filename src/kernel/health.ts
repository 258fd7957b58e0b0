import { owner } from '../access/principal.js'
import { newCall, type Runtime } from './call.js'
import { rejectionBy, runModuleCode } from './module-code.js'

const TIMEOUT_MILLISECONDS = 3000
/** Anyone may ask, so an answer is reused for this long. */
const FRESH_MILLISECONDS = 1000

export interface HealthReport {
  /** `degraded`: only optional checks fail. */
  status: 'ok' | 'degraded' | 'failing'
  checks: Record<string, 'ok' | 'failing'>
}

interface Check {
  name: string
  optional: boolean
  run(signal: AbortSignal): Promise<unknown>
}

/** Whether this node can serve. Why a check fails goes to the log, once, and never to the caller. */
export class Health {
  private latest: { report: Promise<HealthReport>; staleAt: number } | undefined
  private readonly failing = new Set<string>()

  constructor(private readonly node: { readonly runtime: Runtime; readonly isBehind: boolean }) {}

  report(): Promise<HealthReport> {
    if (this.latest && performance.now() < this.latest.staleAt) return this.latest.report
    const latest = { report: this.runChecks(), staleAt: Number.POSITIVE_INFINITY }
    this.latest = latest
    return latest.report.finally(() => {
      latest.staleAt = performance.now() + FRESH_MILLISECONDS
    })
  }

  private get checks(): Check[] {
    const { runtime, isBehind } = this.node
    const call = newCall(runtime, owner(runtime.firstTenant, { user: null, isOperator: false }))
    const ofModules = [...runtime.catalog.checks.values()].map(
      ({ name, module, optional, run }) => ({
        name,
        optional,
        run: (signal: AbortSignal) => runModuleCode({ ...call, signal }, module, name, run),
      }),
    )
    const checks = [
      { name: 'database', optional: false, run: () => runtime.store.head() },
      ...ofModules,
    ]
    if (!isBehind && runtime.modules.failures.size === 0) return checks
    return [...checks, { name: 'modules', optional: true, run: async () => false }]
  }

  private async runChecks(): Promise<HealthReport> {
    const { checks } = this
    await Promise.all(checks.map((check) => this.runCheck(check)))
    const failed = checks.filter(({ name }) => this.failing.has(name))
    const isReady = failed.every(({ optional }) => optional)
    return {
      status: failed.length === 0 ? 'ok' : isReady ? 'degraded' : 'failing',
      checks: Object.fromEntries(
        checks.map((check) => [check.name, failed.includes(check) ? 'failing' : 'ok']),
      ),
    }
  }

  private async runCheck({ name, run }: Check): Promise<void> {
    const { log } = this.node.runtime
    const signal = AbortSignal.timeout(TIMEOUT_MILLISECONDS)
    try {
      const result = await Promise.race([run(signal), rejectionBy(signal)])
      if (result === false) throw new Error(`${name} returned false`)
      if (this.failing.delete(name)) log.info({ check: name }, 'A health check passes again')
    } catch (err) {
      if (!this.failing.has(name)) log.warn({ err, check: name }, 'A health check fails')
      this.failing.add(name)
    }
  }
}
