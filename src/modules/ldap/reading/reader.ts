import type { LdapContext } from '../definition.js'
import type { Query } from '../directory/connection.js'
import type { ServerType } from '../directory/directory.js'
import type { Entry } from '../directory/entry.js'
import { and, type Filter } from '../directory/filters.js'
import type { Provider, Route } from '../provider.js'
import type { Tenant } from '../records.js'
import { Tenants } from '../tenants.js'
import { Target } from './attributes.js'
import { keyOf, type Listed, type Listing, listingOf } from './listing.js'
import { type Mapping, mappingFor } from './mapping.js'

type Kind = keyof Mapping

/**
 * What a sync and a sign-in both need to read a directory. Every filter is tested by the server,
 * whose matching rules and computed attributes, such as `memberOf`, only it knows.
 */
export class Reader {
  readonly readAt = new Date().toISOString()
  readonly mapping: Mapping
  readonly targets: Record<Kind, Target>

  /** `isFresh` asks the server for its type again, which a migration may have changed. */
  static async open(
    ctx: LdapContext,
    provider: Provider,
    { signal, isFresh }: { signal?: AbortSignal; isFresh?: boolean },
  ): Promise<Reader> {
    const tenants = await Tenants.of(ctx, provider)
    const known = isFresh ? undefined : provider.serverType
    provider.serverType = known ?? (await provider.directory.serverType(signal))
    return new Reader(ctx, provider, tenants, provider.serverType, signal)
  }

  private constructor(
    ctx: LdapContext,
    readonly provider: Provider,
    readonly tenants: Tenants,
    readonly serverType: ServerType,
    readonly signal: AbortSignal | undefined,
  ) {
    const { userModel, groupModel, overwritesMissing } = provider.settings
    this.mapping = mappingFor(serverType, provider.settings)
    this.targets = {
      user: new Target(ctx, userModel, 'user', overwritesMissing),
      group: new Target(ctx, groupModel, 'group', overwritesMissing),
    }
  }

  people(query: Query, limit?: number): Promise<Entry[]> {
    const mapped = Object.values(this.mapping.user).flat()
    const everything = this.provider.settings.writesAttributeMap ? ['*'] : []
    return this.search(
      query,
      ['uid', ...mapped, ...this.targets.user.attributes, ...everything],
      limit,
    )
  }

  groups(
    query: Query,
    { withMembers = false, limit }: { withMembers?: boolean; limit?: number } = {},
  ): Promise<Entry[]> {
    const { key, name, members } = this.mapping.group
    const wanted = [...key, ...name, ...this.targets.group.attributes]
    return this.search(query, withMembers ? [...wanted, ...members] : wanted, limit)
  }

  /** The keys of the entries that one of `queries` finds, and that also match `filter`. */
  async keysOf(kind: Kind, queries: readonly Query[], filter: Filter): Promise<Set<string | null>> {
    const { key } = this.mapping[kind]
    const keys = new Set<string | null>()
    for (const query of queries) {
      const entries = await this.search({ ...query, filter: and(query.filter, filter) }, key)
      for (const entry of entries) keys.add(keyOf(entry, key))
    }
    return keys
  }

  /** Gives each entry its key, its name and its tenant. `queries` are those that found the entries. */
  async list(kind: Kind, entries: Iterable<Entry>, queries: readonly Query[]): Promise<Listing> {
    const { user, group } = this.mapping
    const { userRoutes, groupRoutes } = this.provider
    const tenantOf = await this.router(kind, kind === 'user' ? userRoutes : groupRoutes, queries)
    return listingOf(entries, this.mapping[kind].key, (entry, key) => {
      const name = entry.first(kind === 'user' ? user.login : group.name)?.trim() || null
      return { key, name, entry, tenant: tenantOf({ key, entry }) }
    })
  }

  /**
   * Gives the names of a person's synthetic groups. `selected` has, for each filter that asks for
   * groups, the normalized DNs of those.
   */
  async syntheticGroups(
    queries: readonly Query[],
    selected: ReadonlyMap<string, readonly string[]>,
  ): Promise<(key: string, groups: ReadonlySet<string>) => string[]> {
    const matching = new Map<string, Set<string | null>>()
    for (const [name, filter] of this.provider.userTests) {
      matching.set(name, await this.keysOf('user', queries, filter))
    }
    const names = [...matching.keys(), ...selected.keys()]
    return (key, groups) =>
      names.filter(
        (name) => matching.get(name)?.has(key) || selected.get(name)?.some((dn) => groups.has(dn)),
      )
  }

  /** The first route that matches decides. */
  private async router(
    kind: Kind,
    routes: readonly Route[],
    queries: readonly Query[],
  ): Promise<(item: Pick<Listed, 'key' | 'entry'>) => Tenant> {
    const keys = new Map<Route, Set<string | null>>()
    for (const route of routes) {
      if ('filter' in route) keys.set(route, await this.keysOf(kind, queries, route.filter))
    }
    return ({ key, entry }) => {
      const claims = (route: Route): boolean | undefined =>
        'filter' in route ? keys.get(route)?.has(key) : route.matchesDn(entry.normalizedDn)
      return this.tenants.named(routes.find(claims)?.tenant)
    }
  }

  private search(
    { base, scope, filter }: Query,
    names: readonly string[],
    limit?: number,
  ): Promise<Entry[]> {
    const request = { base, scope, filter, attributes: [...new Set(names)], limit }
    return this.provider.directory.search(request, this.signal)
  }
}
