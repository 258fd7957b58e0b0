import { OutstationError, z } from '../../index.js'
import type { LdapContext } from './definition.js'
import { addressOf } from './directory/connection.js'
import { Directory } from './directory/directory.js'
import { DirectoryError } from './directory/errors.js'
import type { Provider, Search } from './provider.js'
import { isDisabled } from './reading/mapping.js'
import { Reader } from './reading/reader.js'
import { listIn } from './records.js'
import { PARTS } from './settings.js'

// What an operator can ask of a directory without changing anything.

export const MOST_RESULTS = 50

const timing = z.object({
  cron: z.string().optional(),
  everySeconds: z.number().optional(),
  onStart: z.boolean(),
})

export const providerShape = z.object({
  key: z.string(),
  name: z.string(),
  urls: z.array(z.string()),
  base: z.string(),
  bindDn: z.string().nullable(),
  usesGroups: z.boolean(),
  syncs: z.partialRecord(z.enum(PARTS), timing),
})

export const testShape = z.object({
  ok: z.boolean(),
  checks: z.array(z.object({ name: z.string(), ok: z.boolean(), detail: z.string() })),
  warnings: z.array(z.string()),
})

const text = z.string().nullable()
export const resultsShape = z.object({
  items: z.array(
    z.object({
      dn: z.string(),
      key: text,
      name: text.describe('The login of a user, or the name of a group.'),
      fullName: text,
      email: text,
      tenant: text,
      disabled: z.boolean(),
      imported: z.boolean(),
    }),
  ),
  more: z.boolean(),
})

const SERVER_TYPES = {
  activeDirectory: 'Active Directory',
  openLdap: 'OpenLDAP',
  other: 'an LDAP server',
}

export function describeProvider({ settings }: Provider): z.input<typeof providerShape> {
  const { key, name, urls, base, account, groups, timings } = settings
  return {
    key,
    name,
    urls,
    base,
    bindDn: account.dn || null,
    usesGroups: groups !== undefined,
    syncs: timings,
  }
}

/** Tries each server by itself, then each search. */
export async function testConnection(
  ctx: LdapContext,
  provider: Provider,
): Promise<z.input<typeof testShape>> {
  const { urls, startTls, warnings } = provider.settings
  const checks = await Promise.all(
    urls.map((url) =>
      check(url, async () => {
        const alone = new Directory({ ...provider.directory.options, urls: [url], poolSize: 1 })
        return `Connected to ${SERVER_TYPES[await alone.serverType()]}`
      }),
    ),
  )
  if (checks.some(({ ok }) => ok)) checks.push(...(await checkSearches(ctx, provider)))
  const plain = urls.filter((url) => !startTls && !addressOf(url).isSecure)
  return {
    ok: checks.every(({ ok }) => ok),
    checks,
    warnings: [
      ...plain.map(
        (url) =>
          `${url} is not encrypted, so others on the network can read passwords. Use ldaps://, or set ldapStartTls`,
      ),
      ...warnings,
    ],
  }
}

async function checkSearches(ctx: LdapContext, provider: Provider) {
  let reader: Reader | undefined
  const checks = [
    await check('Tenants and models', async () => {
      reader = await Reader.open(ctx, provider, { isFresh: true })
      return `Imports into ${reader.tenants.home.name}, as ${reader.targets.user.model}`
    }),
  ]
  const { users, groups, education } = provider
  const searches = {
    Users: users,
    Groups: groups,
    Classes: education?.classes,
    Teachers: education?.teachers,
    Students: education?.students,
  }
  for (const [name, search] of Object.entries(searches)) {
    const kind = name === 'Groups' || name === 'Classes' ? 'group' : 'user'
    if (reader && search)
      checks.push(await check(name, () => sample(reader as Reader, kind, search)))
  }
  return checks
}

async function sample(reader: Reader, kind: 'user' | 'group', search: Search): Promise<string> {
  const [entry] = await (kind === 'user'
    ? reader.people(search, 1)
    : reader.groups(search, { limit: 1 }))
  if (!entry) throw new DirectoryError(`Nothing under ${search.base} matches ${search.filter}`)
  const { key } = reader.mapping[kind]
  if (!entry.first(key))
    throw new DirectoryError(
      `${entry.dn} has no ${key.join(' or ')}. Set ${kind}AttributeForeignKey`,
    )
  return `Found ${entry.dn}`
}

async function check(name: string, work: () => Promise<string>) {
  try {
    return { name, ok: true, detail: await work() }
  } catch (error) {
    if (!(error instanceof DirectoryError || error instanceof OutstationError)) throw error
    return { name, ok: false, detail: error.message }
  }
}

/** `term` takes the place of `%v`, and may be any part of the value. */
export async function searchDirectory(
  ctx: LdapContext,
  provider: Provider,
  kind: 'user' | 'group',
  term: string,
): Promise<z.input<typeof resultsShape>> {
  const search = kind === 'user' ? provider.users : provider.groups
  if (!search)
    throw new OutstationError('invalid', `${provider.name} has no groups: groupUseGroups is off`)
  const reader = await Reader.open(ctx, provider, {})
  const query = { ...search, filter: search.template.containing(term) }
  const limit = MOST_RESULTS + 1
  const found = await (kind === 'user'
    ? reader.people(query, limit)
    : reader.groups(query, { limit }))
  const entries = found.slice(0, MOST_RESULTS)
  const { byKey } = await reader.list(kind, entries, [query])
  const listed = new Map([...byKey.values()].map((item) => [item.entry, item]))

  const { user } = reader.mapping
  const items = []
  for (const entry of entries) {
    const { key = null, name = null, tenant } = listed.get(entry) ?? {}
    const where = { ldapProvider: provider.name, ldapKey: key }
    items.push({
      dn: entry.dn,
      key,
      name,
      fullName: kind === 'user' ? entry.first(user.name ?? []) : null,
      email: kind === 'user' ? entry.first(user.email ?? []) : null,
      tenant: tenant?.name ?? null,
      disabled: kind === 'user' && isDisabled(entry, reader.mapping),
      imported:
        tenant !== undefined && (await listIn(ctx, tenant, `ldap/${kind}`, where)).length > 0,
    })
  }
  return { items, more: found.length > MOST_RESULTS }
}
