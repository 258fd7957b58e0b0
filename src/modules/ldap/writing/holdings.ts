import type { LdapContext } from '../definition.js'
import type { Listed, Listing, Listings, Person, SchoolClass } from '../reading/listing.js'
import { listIn, type Stored, type Tenant } from '../records.js'
import { comparable } from './names.js'

export interface TenantHoldings {
  tenant: Tenant
  users: Holdings<Person>
  /** Its `all` has every role of the tenant. */
  groups: Holdings
  classes: Holdings<SchoolClass>
}

/** `users` must hold at least those that the listed people could be, or clash with. */
export async function holdingsOf(
  ctx: LdapContext,
  place: { tenant: Tenant; provider: string },
  listings: Listings,
  { users, classes = [] }: { users: readonly Stored[]; classes?: readonly Stored[] },
): Promise<TenantHoldings> {
  const roles = await listIn(ctx, place.tenant, 'core/role')
  return {
    tenant: place.tenant,
    users: new Holdings(users, listings.users, { ...place, nameField: 'login' }),
    groups: new Holdings(roles, listings.groups, { ...place, nameField: 'ldapName' }),
    classes: new Holdings(classes, listings.classes, { ...place, nameField: 'ldapName' }),
  }
}

/** One tenant's users, roles or classes, paired with the entries that they were made from. */
export class Holdings<Item extends Listed = Listed> {
  /** The entries that belong into this tenant. */
  items: Item[]
  /** The provider's records. */
  readonly own: Stored[]
  /** Of those, the ones whose entry now belongs into another tenant. */
  readonly moved: Stored[] = []
  /** And the ones that no entry stands for. */
  readonly missing: Stored[] = []
  private readonly byKey = new Map<string, Stored>()

  /** `nameField` holds what an entry's `name` was. It pairs the records whose keys were reset. */
  constructor(
    readonly all: readonly Stored[],
    listing: Listing<Item>,
    { tenant, provider, nameField }: { tenant: Tenant; provider: string; nameField: string },
  ) {
    this.items = [...listing.byKey.values()].filter((item) => item.tenant.id === tenant.id)
    this.own = all.filter(({ ldapProvider }) => ldapProvider === provider)
    for (const record of this.own) if (record.ldapKey) this.byKey.set(record.ldapKey, record)
    this.pairKeyless(nameField)

    const paired = new Set(this.items.map((item) => this.recordOf(item)))
    const doubtful = new Set(
      listing.unusable.flatMap(({ key, entry }) => [key ?? entry.dn, entry.dn]),
    )
    for (const record of this.own) {
      const { ldapKey: key, ldapDn: dn } = record
      if (paired.has(record) || doubtful.has(key ?? '') || doubtful.has(dn ?? '')) continue
      if (key && listing.byKey.has(key)) this.moved.push(record)
      else this.missing.push(record)
    }
  }

  recordOf({ key }: Listed): Stored | undefined {
    return this.byKey.get(key)
  }

  /** Of records with the same name, as classes can have, the one with the same DN goes first. */
  private pairKeyless(nameField: string): void {
    const keyless = new Set(this.own.filter(({ ldapKey }) => !ldapKey))
    if (keyless.size === 0) return
    for (const withDn of [true, false]) {
      const label = (name: unknown, dn: unknown): string =>
        comparable(withDn ? `${name} ${dn}` : String(name))
      const byLabel = new Map([...keyless].map((one) => [label(one[nameField], one.ldapDn), one]))
      for (const { key, name, entry } of this.items) {
        const record =
          name === null || this.byKey.has(key) ? undefined : byLabel.get(label(name, entry.dn))
        if (record && keyless.delete(record)) this.byKey.set(key, record)
      }
    }
  }
}
