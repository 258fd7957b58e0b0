import { hash } from 'node:crypto'
import type { Listings } from '../reading/listing.js'
import type { Stored, Values } from '../records.js'
import { type About, clipAbout, type Reporter } from '../report.js'
import { PARTS, type Part, type ProviderSettings } from '../settings.js'
import type { Holdings, TenantHoldings } from './holdings.js'
import { peopleToImport } from './import-tenant.js'
import type { Ledger } from './ledger.js'
import { comparable } from './names.js'

/** So few are no large removal, unless they are all that there were. */
const FEW = 5
const MOST_PENDING_LISTED = 100

/** What becomes of the records whose entries a sync did not find. */
export class Removals {
  /** Nothing happens to these in this run. */
  private readonly held = new Set<Stored>()
  private readonly due = new Set<Stored>()
  /** The parts in which so much is missing that nothing is deleted, even once it is confirmed. */
  private readonly large = new Set<Part>()
  private readonly whenUserMissing: ProviderSettings['whenUserMissing']

  constructor(
    private readonly settings: ProviderSettings,
    private readonly listings: Listings,
    private readonly parts: ReadonlySet<Part>,
  ) {
    const syncsUsers = parts.has('users') && settings.timings.users !== undefined
    this.whenUserMissing = syncsUsers ? settings.whenUserMissing : 'none'
  }

  /** Looks at all tenants together, and says in the report what has to wait. */
  decide(all: readonly TenantHoldings[], reporter: Reporter, confirm: string | undefined): void {
    const pending: [Part, Stored][] = []
    for (const part of PARTS.filter((one) => this.wasRead(one))) {
      const missing = all.flatMap((holdings) => holdings[part].missing)
      reporter.count(part, 'missing', missing.length)
      if (part === 'users' && missing.length > 0 && !this.foundAnyUser) {
        reporter.note('The search found no user at all, so nobody was removed')
        for (const record of missing) this.held.add(record)
        continue
      }
      const due = all.flatMap((holdings) => [
        ...this.dueIn(holdings, part),
        ...leaving(holdings[part]),
      ])
      for (const record of due) this.due.add(record)
      const known = all
        .flatMap((holdings) => holdings[part].own)
        .filter(({ ldapMissing }) => !ldapMissing)
      if (!this.isLarge(part, due.length, known.length)) continue
      this.large.add(part)
      for (const record of due) pending.push([part, record])
    }
    if (pending.length > 0) this.holdUnlessConfirmed(pending, reporter, confirm)
    for (const part of PARTS) this.holdArrivals(all.map((holdings) => holdings[part]))
  }

  isHeld(record: Stored): boolean {
    return this.held.has(record) || this.isNewer(record)
  }

  plan(ledger: Ledger): void {
    for (const part of PARTS.filter((one) => this.wasRead(one))) {
      const { missing } = ledger.holdings[part]
      const stepFor = (stored: Stored) => ({
        ...aboutOf(part, stored),
        model: stored._model,
        stored,
      })
      // A record cannot follow its entry into another tenant, and must give no access where it is.
      for (const record of leaving(ledger.holdings[part]).filter((one) => !this.held.has(one))) {
        ledger.want(stepFor(record), (current) => setAside(part, current))
      }
      for (const record of missing.filter((one) => this.due.has(one) && !this.held.has(one))) {
        const action = part === 'users' ? this.whenUserMissing : this.settings.whenGroupMissing
        if (part === 'users' && action === 'none') continue
        if (this.large.has(part) || action === 'none')
          ledger.want(stepFor(record), (current) => setAside(part, current))
        else if (action === 'disable') ledger.want(stepFor(record), () => ({ disabled: true }))
        else ledger.delete(stepFor(record))
      }
    }
  }

  /** An entry that has to stay in its tenant for now does not arrive in another. */
  private holdArrivals(all: readonly Holdings[]): void {
    const staying = all.flatMap(({ moved }) => moved.filter((one) => this.held.has(one)))
    const keys = new Set(staying.map(({ ldapKey }) => ldapKey))
    for (const holdings of all) holdings.items = holdings.items.filter(({ key }) => !keys.has(key))
  }

  private get foundAnyUser(): boolean {
    return [...this.listings.users.byKey.values()].some(({ isUser }) => isUser)
  }

  private wasRead(part: Part): boolean {
    const { groups, education } = this.settings
    if (part === 'classes') return education !== undefined && this.parts.has('classes')
    return part === 'users' || groups !== undefined
  }

  /** A sign-in has found its entry since the sync began to read. */
  private isNewer({ ldapReadAt }: Stored): boolean {
    return (ldapReadAt ?? '') > this.listings.readAt
  }

  private dueIn(holdings: TenantHoldings, part: Part): Stored[] {
    const missing = holdings[part].missing.filter((one) => !one.ldapMissing && !this.isNewer(one))
    if (part !== 'users' || this.whenUserMissing === 'delete' || missing.length === 0)
      return missing
    // Losing one's login to a new entry is a removal too. After a migration, everyone would.
    const wanted = new Set(
      peopleToImport(holdings, this.parts).map(({ name }) => comparable(name ?? '')),
    )
    return missing.filter(
      ({ login, disabled }) =>
        wanted.has(comparable(login as string)) ||
        (this.whenUserMissing === 'disable' && !disabled),
    )
  }

  private isLarge(part: Part, due: number, known: number): boolean {
    if (due > 0 && this.listings[part].byKey.size === 0) return true
    // A migration changes every key, also that of an only group.
    const isAll = due === known && (known > 1 || this.large.has('users'))
    const isMany = due > FEW || isAll
    return isMany && due > (known * this.settings.removalPercent) / 100
  }

  /** The confirmation fits only the very records that were shown. */
  private holdUnlessConfirmed(
    pending: readonly [Part, Stored][],
    reporter: Reporter,
    given: string | undefined,
  ): void {
    const ids = pending.map(([, { id }]) => id).sort()
    const confirm = hash('sha256', ids.join(), 'hex').slice(0, 16)
    if (given === confirm) return
    if (given !== undefined) reporter.note('Other records are missing now than were confirmed')
    for (const [, record] of pending) this.held.add(record)
    const records = pending
      .slice(0, MOST_PENDING_LISTED)
      .map(([part, record]) => clipAbout(aboutOf(part, record)))
    reporter.report.pending = { confirm, records }
    reporter.report.pendingCount = pending.length
  }
}

/** Those whose entry has been routed to another tenant since the last run. */
function leaving({ moved }: Holdings): Stored[] {
  return moved.filter(({ ldapMissing }) => !ldapMissing)
}

function aboutOf(part: Part, { login, name, ldapDn = null }: Stored): About {
  return { part, name: (part === 'users' ? login : name) as string, dn: ldapDn }
}

/** All that is done to it here is undone when its entry returns. A role loses its members by itself. */
export function setAside(part: Part, current: Stored | undefined): Values {
  if (part === 'classes') return { ldapMissing: true, teachers: [], students: [] }
  if (part === 'groups' || current?.disabled) return { ldapMissing: true }
  return { ldapMissing: true, disabled: true, ldapDisabled: true }
}
