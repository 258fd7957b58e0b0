import type { Query } from '../directory/connection.js'
import type { Entry } from '../directory/entry.js'
import { and, type Filter, having, or } from '../directory/filters.js'
import { emptyListing, type Listed, type Listings } from './listing.js'
import { holdsUids, uidsOf } from './memberships.js'
import type { Reader } from './reader.js'

const MEMBERS_PER_SEARCH = 100
/** More than this many entries for one login is ambiguous whatever they are. */
const MOST_CANDIDATES = 10

/**
 * The one entry that a login means, by the user filter or by the attribute that logins come from.
 * Text says why an entry that was found cannot be used.
 */
export async function findPerson(
  reader: Reader,
  login: string,
): Promise<Listed | string | undefined> {
  const { provider, mapping } = reader
  const { users } = provider
  const byLogin = and(users.filter, having(mapping.user.login, [login]))
  const query = { ...users, filter: or([users.template.equalTo(login), byLogin]) }
  const entries = await reader.people(query, MOST_CANDIDATES)
  const isOwnLogin = (entry: Entry): boolean =>
    entry.first(mapping.user.login)?.toLowerCase() === login.toLowerCase()
  // Trying the password on each would lock their accounts.
  const [entry, another] = entries.length > 1 ? entries.filter(isOwnLogin) : entries
  if (entries.length === 0) return undefined
  if (!entry || another) return 'Several entries match the login'

  const { byKey, unusable } = await reader.list('user', [entry], [query])
  const [person] = byKey.values()
  if (!person) return `${entry.dn}: ${unusable[0]?.reason}`
  // Only the server's own keys are sure to be unique.
  const mayBeShared = provider.settings.userMapping.key !== undefined
  if (mayBeShared && (await withKeys(reader, 'user', [person.key])).length > 1) {
    return `${entry.dn}: Another entry has its key too`
  }
  return person
}

/** The entries that have these keys now, among those that a sync would read. */
export function withKeys(
  reader: Reader,
  kind: 'user' | 'group',
  keys: readonly string[],
): Promise<Entry[]> {
  const { users, groups } = reader.provider
  const wanted = having(reader.mapping[kind].key, keys)
  if (kind === 'user') return reader.people(narrowed(users, wanted))
  return groups ? reader.groups(narrowed(groups, wanted)) : Promise.resolve([])
}

/** One person and their groups, as a sync would find them. */
export async function readOne(reader: Reader, listed: Listed): Promise<Listings> {
  const { provider, mapping, readAt } = reader
  const groups = new Map<string, Entry>()
  const queries: Query[] = []
  const selected = new Map([...provider.groupTests.keys()].map((name) => [name, [] as string[]]))
  const reached = new Set<string>()

  // Each round asks for the groups that hold what the last round found.
  let filters = [naming(reader, [listed.entry], uidsOf(listed.entry))]
  while (filters.length > 0) {
    const found: Entry[] = []
    for (const filter of filters) {
      if (provider.groups) queries.push(narrowed(provider.groups, filter))
      for (const group of provider.groups ? await reader.groups(queries.at(-1) as Query) : []) {
        groups.set(group.normalizedDn, group)
        found.push(group)
      }
      for (const [name, search] of provider.groupTests) {
        for (const group of await reader.groups(narrowed(search, filter))) {
          selected.get(name)?.push(group.normalizedDn)
          found.push(group)
        }
      }
    }
    const fresh = found.filter(
      ({ normalizedDn }) => !reached.has(normalizedDn) && reached.add(normalizedDn),
    )
    filters = inParts(fresh).map((part) => naming(reader, part))
  }

  const own = narrowed(provider.users, having(mapping.user.key, [listed.key]))
  const synthetic = (await reader.syntheticGroups([own], selected))(listed.key, reached)
  const person = { ...listed, isUser: true, groups: reached, synthetic }
  return {
    readAt,
    users: { byKey: new Map([[listed.key, person]]), unusable: [] },
    groups: await reader.list('group', groups.values(), queries),
    classes: emptyListing(),
  }
}

function narrowed(query: Query, filter: Filter): Query {
  return { ...query, filter: and(query.filter, filter) }
}

/** Matches the groups that have one of these members. */
function naming(
  { mapping }: Reader,
  members: readonly Entry[],
  uids: readonly string[] = [],
): Filter {
  const dns = members.map(({ dn }) => dn)
  return or(mapping.group.members.map((name) => having([name], holdsUids(name) ? uids : dns)))
}

function inParts(entries: readonly Entry[]): Entry[][] {
  const length = Math.ceil(entries.length / MEMBERS_PER_SEARCH)
  return Array.from({ length }, (_, part) =>
    entries.slice(part * MEMBERS_PER_SEARCH, (part + 1) * MEMBERS_PER_SEARCH),
  )
}
