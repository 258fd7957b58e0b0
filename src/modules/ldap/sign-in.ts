import type { SignInAttempt } from '../../index.js'
import type { LdapContext } from './definition.js'
import type { Provider } from './provider.js'
import type { Listed } from './reading/listing.js'
import { isDisabled } from './reading/mapping.js'
import { findPerson, readOne, withKeys } from './reading/read-one.js'
import { Reader } from './reading/reader.js'
import { dataIn, idsIn, listIn, type Stored } from './records.js'
import { emptyReport, Reporter } from './report.js'
import { holdingsOf, type TenantHoldings } from './writing/holdings.js'
import { importTenant } from './writing/import-tenant.js'
import { identityOf, Ledger, type Task } from './writing/ledger.js'
import { comparable, type HasLetGo } from './writing/names.js'
import { setAside } from './writing/removals.js'
import { writerFor } from './writing/writer.js'

/** How many other records are looked up to tell a deleted entry from a migrated directory. */
const WITNESSES = 20

/**
 * The id of the user whom these credentials sign in, imported or refreshed with their groups.
 * It throws if the directory cannot tell. `ctx` is an operator's.
 */
export async function signIn(
  ctx: LdapContext & { signal: AbortSignal },
  provider: Provider,
  { login, password, tenant }: SignInAttempt,
): Promise<string | undefined> {
  // Some servers ignore these characters, which would give one account endless names to guess under.
  if (login.trim() === '' || /\p{C}/u.test(login)) return undefined
  const { log, signal } = ctx
  const reader = await Reader.open(ctx, provider, { signal })
  const person = await findPerson(reader, login)
  if (person === undefined) return undefined
  const refuse = (reason: string): undefined => {
    log.warn({ provider: provider.name, reason }, 'A directory account was refused')
  }
  if (typeof person === 'string') return refuse(person)

  const { entry, name } = person
  if (isDisabled(entry, reader.mapping)) return refuse(`${entry.dn} is disabled`)
  // The password is checked last, so one that was meant for another account counts against none here.
  const users = await candidatesFor(ctx, provider, person)
  const own = users.find(
    (user) => user.ldapProvider === provider.name && user.ldapKey === person.key,
  )
  if (!own && users.some(({ ldapProvider }) => ldapProvider !== provider.name)) {
    return refuse(`${entry.dn}: the login ${name} belongs to another account`)
  }
  if (tenant !== undefined && !mayBeMember(person, own, tenant)) return undefined
  if (!(await provider.directory.acceptsPassword(entry, password, signal))) return undefined

  const reporter = new Reporter(emptyReport(provider.name, false))
  const id = await importPerson(ctx, reader, person, users, reporter)
  if (id && (!own || own.ldapMissing)) await disableElsewhere(ctx, reader, person)
  const { problems } = reporter.report
  if (id && problems.length > 0)
    log.warn({ provider: provider.name, problems }, 'A directory account was imported in part')
  return id ?? refuse(`${entry.dn}: ${problems.at(-1)?.message}`)
}

/** The accounts that the person had in the tenants that routes led to before. */
async function disableElsewhere(ctx: LdapContext, reader: Reader, person: Listed): Promise<void> {
  const where = { ...identityOf(reader, person), ldapMissing: false }
  for (const tenant of reader.tenants.all.filter(({ id }) => id !== person.tenant.id)) {
    for (const user of await listIn(ctx, tenant, 'ldap/user', where)) {
      await dataIn(ctx, tenant, 'ldap/user').update(user.id, setAside('users', user))
    }
  }
}

/** The user who has the entry's key, and the one who has its login. */
async function candidatesFor(
  ctx: LdapContext,
  provider: Provider,
  { key, name, tenant }: Listed,
): Promise<Stored[]> {
  const byKey = await listIn(ctx, tenant, 'ldap/user', {
    ldapProvider: provider.name,
    ldapKey: key,
  })
  const byLogin = name === null ? [] : await listIn(ctx, tenant, 'core/user', { login: name })
  return [...new Map([...byLogin, ...byKey].map((user) => [user.id, user])).values()]
}

/** Of a guest, the server itself checks which tenants they have joined. */
function mayBeMember(person: Listed, stored: Stored | undefined, tenantName: string): boolean {
  return (
    comparable(person.tenant.name) === comparable(tenantName) || idsIn(stored?.tenants).length > 0
  )
}

async function importPerson(
  ctx: LdapContext,
  reader: Reader,
  person: Listed,
  users: readonly Stored[],
  reporter: Reporter,
): Promise<string | undefined> {
  const { provider } = reader
  const listings = await readOne(reader, person)
  const task: Task = {
    reader,
    reporter,
    parts: new Set(['users']),
    write: writerFor(ctx, listings.readAt),
    isUndecided: () => false,
    hasLetGo: (part, holdings) => askDirectory(ctx, reader, part, holdings),
  }
  const holdings = await holdingsOf(
    ctx,
    { tenant: person.tenant, provider: provider.name },
    listings,
    { users },
  )
  return (await importTenant(new Ledger(task, holdings))).get(person.key)
}

/** A name is free if its holder's entry was renamed, or is gone while others still have their keys. */
function askDirectory(
  ctx: LdapContext,
  reader: Reader,
  part: 'users' | 'groups',
  { tenant }: TenantHoldings,
): HasLetGo {
  const kind = part === 'users' ? 'user' : 'group'
  return async ({ ldapKey, login, ldapName }) => {
    const [entry] = ldapKey ? await withKeys(reader, kind, [ldapKey]) : []
    if (entry && kind === 'group') return entry.first(reader.mapping.group.name) !== ldapName
    if (entry)
      return (
        comparable(entry.first(reader.mapping.user.login) ?? '') !== comparable(login as string)
      )

    const where = { ldapProvider: reader.provider.name, ldapKey: { $ne: null }, ldapMissing: false }
    const witnesses = await listIn(ctx, tenant, 'ldap/user', where, WITNESSES)
    const keys = witnesses.map(({ ldapKey }) => ldapKey as string)
    return (await withKeys(reader, 'user', keys)).length > 0
  }
}
