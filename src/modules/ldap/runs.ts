import { setTimeout } from 'node:timers/promises'
import { type Json, OutstationError } from '../../index.js'
import type { LdapContext } from './definition.js'
import { type Report, type Summary, summaryShape } from './report.js'

/** How long a node that has died keeps others from syncing. */
const LEASE_MILLISECONDS = 30_000
const LOOK_MILLISECONDS = 200
const LONGEST_WAIT_MINUTES = 10
/** For each provider. */
export const RUNS_KEPT = 100

const ABANDONED = 'The server stopped while it was running'

/** A stored run. While its lease lasts, no node starts another for the provider. */
export class Run {
  private readonly renewals: NodeJS.Timeout

  /** Waits for the run in progress, if there is one. */
  static async begin(ctx: LdapContext, report: Report, signal?: AbortSignal): Promise<Run> {
    const givesUpAt = performance.now() + LONGEST_WAIT_MINUTES * 60_000
    while (performance.now() < givesUpAt) {
      const id = await ctx.transaction((inside) => claim(inside, report))
      if (id) return new Run(ctx, id, report)
      await setTimeout(LOOK_MILLISECONDS, undefined, { signal })
    }
    const message = `Another sync of ${report.provider} has not ended within ${LONGEST_WAIT_MINUTES} minutes`
    throw new OutstationError('conflict', message)
  }

  private constructor(
    private readonly ctx: LdapContext,
    private readonly id: string,
    private readonly report: Report,
  ) {
    report.id = id
    // If renewals keep failing, `checkHeld` finds that out.
    this.renewals = setInterval(() => this.renew().catch(() => {}), LEASE_MILLISECONDS / 3).unref()
  }

  /** For each of the run's transactions, so that one which has lost its lease writes nothing more. */
  async checkHeld(inside: LdapContext): Promise<void> {
    if ((await runsIn(inside).get(this.id))?.state === 'running') return
    throw new OutstationError('conflict', 'The run was deleted, or taken for dead by another node')
  }

  async end(): Promise<void> {
    clearInterval(this.renewals)
    const { report } = this
    await this.ctx.transaction(async (inside) => {
      const runs = runsIn(inside)
      if (!(await runs.get(this.id))) return
      await runs.update(this.id, { ...storedAs(report), leaseEndsAt: null })
      const old = await runs.list({
        where: { provider: report.provider },
        sort: ['-id'],
        offset: RUNS_KEPT,
      })
      for (const { id } of old) await runs.delete(id)
    })
  }

  private renew(): Promise<void> {
    return this.ctx.transaction(async (inside) => {
      await this.checkHeld(inside)
      await runsIn(inside).update(this.id, {
        leaseEndsAt: leaseEnd(),
        summary: summaryShape.parse(this.report),
      })
    })
  }
}

export async function readReport(ctx: LdapContext, id: string): Promise<Report> {
  const runs = runsIn(ctx)
  const stored: Report = JSON.parse((await runs.reveal(id, 'report')) ?? '{}')
  const summary = summaryOf((await runs.get(id)) ?? {})
  const hasDied = summary.state === 'failed' && stored.state === 'running'
  return { ...stored, ...summary, id, error: hasDied ? ABANDONED : stored.error }
}

/** A run whose lease has ended has failed, though no node has stored that yet. */
export function summaryOf(run: { summary?: Json; leaseEndsAt?: string | null }): Summary {
  const summary = summaryShape.parse(run.summary)
  return summary.state === 'running' && !isLeased(run) ? { ...summary, state: 'failed' } : summary
}

function isLeased({ leaseEndsAt }: { leaseEndsAt?: string | null }): boolean {
  return Date.parse(leaseEndsAt ?? '') > Date.now()
}

function runsIn(ctx: LdapContext) {
  return ctx.asOwner().data('run')
}

async function claim(inside: LdapContext, report: Report): Promise<string | undefined> {
  const { provider } = report
  const runs = runsIn(inside)
  for (const run of await runs.list({ where: { provider, state: 'running' } })) {
    if (isLeased(run)) return undefined
    await runs.update(run.id, { ...storedAs(await readReport(inside, run.id)), leaseEndsAt: null })
  }
  report.startedAt = new Date().toISOString()
  return (await runs.create({ ...storedAs(report), provider, leaseEndsAt: leaseEnd() })).id
}

function storedAs(report: Report) {
  return {
    state: report.state,
    summary: summaryShape.parse(report),
    report: JSON.stringify(report),
  }
}

function leaseEnd(): string {
  return new Date(Date.now() + LEASE_MILLISECONDS).toISOString()
}
