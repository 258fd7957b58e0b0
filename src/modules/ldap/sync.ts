import { OutstationError } from '../../index.js'
import type { LdapContext } from './definition.js'
import { DirectoryError } from './directory/errors.js'
import type { Provider } from './provider.js'
import type { Listings } from './reading/listing.js'
import { readAll } from './reading/read-all.js'
import { Reader } from './reading/reader.js'
import { listIn } from './records.js'
import { emptyReport, type Report, Reporter } from './report.js'
import { Run } from './runs.js'
import { PARTS, type Part } from './settings.js'
import { holdingsOf, type TenantHoldings } from './writing/holdings.js'
import { importTenant } from './writing/import-tenant.js'
import { Ledger, type Task } from './writing/ledger.js'
import { comparable } from './writing/names.js'
import { Removals } from './writing/removals.js'
import { pretend, writerFor } from './writing/writer.js'

export interface SyncOptions {
  parts: readonly Part[]
  dryRun?: boolean
  /** From the `pending` of an earlier report. */
  confirm?: string
  signal?: AbortSignal
}

/** Resolves with the report, also of a run that failed. `ctx` is an operator's. */
export async function sync(
  ctx: LdapContext,
  provider: Provider,
  options: SyncOptions,
): Promise<Report> {
  const { dryRun = false, signal } = options
  const report = emptyReport(provider.name, dryRun)
  const run = dryRun ? undefined : await Run.begin(ctx, report, signal)
  try {
    await readAndWrite(ctx, provider, options, new Reporter(report), run)
    report.state = 'done'
  } catch (err) {
    const isExpected = err instanceof DirectoryError || err instanceof OutstationError
    if (!isExpected) ctx.log.error({ err, provider: provider.name }, 'A directory sync failed')
    report.state = 'failed'
    report.error = isExpected
      ? err.message.slice(0, 5000)
      : "Something went wrong. See the server's log"
  }
  report.endedAt = new Date().toISOString()
  await run?.end()
  if (run) logEnd(ctx, report)
  return report
}

/** Nothing is written until all has been read, so a directory that fails midway changes nothing. */
async function readAndWrite(
  ctx: LdapContext,
  provider: Provider,
  { parts: given, confirm, signal }: SyncOptions,
  reporter: Reporter,
  run: Run | undefined,
): Promise<void> {
  const reader = await Reader.open(ctx, provider, { signal, isFresh: true })
  const listings = await readAll(reader)
  reportReading(provider, listings, reporter)
  const all = await loadHoldings(ctx, reader, listings)
  const parts = new Set(given)
  const removals = new Removals(provider.settings, listings, parts)
  removals.decide(all, reporter, confirm)

  const check = async (inside: LdapContext): Promise<void> => {
    signal?.throwIfAborted()
    await run?.checkHeld(inside)
  }
  const task: Task = {
    reader,
    reporter,
    parts,
    write: run ? writerFor(ctx, listings.readAt, check) : pretend,
    isUndecided: (role) => removals.isHeld(role),
    hasLetGo(part, holdings) {
      const gone = new Set([...holdings[part].missing, ...holdings[part].moved])
      return (holder) => {
        if (gone.has(holder)) return !removals.isHeld(holder)
        const name = listings[part].byKey.get(holder.ldapKey ?? '')?.name
        if (!name) return false
        return part === 'users'
          ? comparable(name) !== comparable(holder.login as string)
          : name !== holder.ldapName
      }
    },
  }
  for (const holdings of all) {
    const ledger = new Ledger(task, holdings)
    removals.plan(ledger)
    await ledger.carryOut()
    await importTenant(ledger)
  }
}

async function loadHoldings(
  ctx: LdapContext,
  { provider, tenants }: Reader,
  listings: Listings,
): Promise<TenantHoldings[]> {
  const all: TenantHoldings[] = []
  for (const tenant of await tenants.withRecordsOf(ctx, provider)) {
    const users = await listIn(ctx, tenant, 'core/user')
    const classes = await listIn(ctx, tenant, 'ldap/class')
    all.push(
      await holdingsOf(ctx, { tenant, provider: provider.name }, listings, { users, classes }),
    )
  }
  return all
}

function reportReading({ settings }: Provider, listings: Listings, reporter: Reporter): void {
  for (const warning of settings.warnings) reporter.note(warning)
  for (const part of PARTS) {
    const { byKey, unusable } = listings[part]
    reporter.count(part, 'found', byKey.size + unusable.length)
    for (const { entry, reason } of unusable)
      reporter.failed({ part, name: null, dn: entry.dn }, reason)
  }
}

function logEnd({ log }: LdapContext, report: Report): void {
  const { id, provider, error, changeCount, problemCount, pendingCount } = report
  const facts = { run: id, provider, changeCount, problemCount, pendingCount }
  if (error) log.error({ ...facts, reason: error }, 'A directory sync failed')
  else if (pendingCount > 0)
    log.warn(facts, 'A directory sync waits for confirmation of a large removal')
  else if (problemCount > 0) log.warn(facts, 'A directory sync could not import every entry')
  else log.info(facts, 'A directory sync has ended')
}
