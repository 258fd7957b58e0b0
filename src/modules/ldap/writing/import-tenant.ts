import type { Person, SchoolClass } from '../reading/listing.js'
import { isComplete } from '../reading/read-all.js'
import type { Values } from '../records.js'
import type { Part } from '../settings.js'
import type { TenantHoldings } from './holdings.js'
import { RoleImport } from './import-roles.js'
import { identityOf, type Ledger, linkTo } from './ledger.js'
import { Names } from './names.js'
import { userValues } from './user-values.js'

/** The ids of users, by the keys of their entries. */
type UserIds = Map<string, string>

/** Brings one tenant's roles, users and classes in line with what was read. It removes none. */
export async function importTenant(ledger: Ledger): Promise<UserIds> {
  const { task, holdings } = ledger
  const userIds = await importUsers(ledger, peopleToImport(holdings, task.parts))
  if (!task.parts.has('classes')) return userIds
  for (const item of holdings.classes.items) planClass(ledger, item, userIds)
  await ledger.carryOut()
  return userIds
}

export function peopleToImport({ users }: TenantHoldings, parts: ReadonlySet<Part>): Person[] {
  return users.items.filter(
    (person) =>
      users.recordOf(person) ||
      (person.isUser && parts.has('users')) ||
      (person.schooling !== 'none' && parts.has('classes')),
  )
}

async function importUsers(ledger: Ledger, people: readonly Person[]): Promise<UserIds> {
  const { task, holdings } = ledger
  const { reader, reporter } = task
  const givingTo = await new RoleImport(ledger).run(people)
  const logins = new Names(
    'login',
    holdings.users.all,
    reader.provider.name,
    task.hasLetGo('users', holdings),
  )
  const userIds: UserIds = new Map()

  for (const person of people) {
    const { name, entry, key } = person
    const stored = holdings.users.recordOf(person)
    const about = { part: 'users', name, dn: entry.dn } as const
    const claim =
      name === null
        ? `It has no ${reader.mapping.user.login.join(' or ')} to be its login`
        : await logins.claim(name, stored)
    const isRefused = typeof claim === 'string'
    if (isRefused && !stored) {
      reporter.failed(about, claim)
      continue
    }
    // A known user keeps their login then, and still gets all else.
    if (isRefused) reporter.problem(about, claim)
    const login: Values = isRefused ? {} : { login: name }
    const giving = givingTo(person)
    const model = stored?._model ?? reader.targets.user.model
    ledger.want(
      {
        ...about,
        ...(isRefused ? {} : claim),
        model,
        stored,
        unlessExists: identityOf(reader, person),
      },
      (current) => ({ ...login, ...userValues(reader, person, current, giving) }),
      (id) => userIds.set(key, id),
    )
  }
  await ledger.carryOut()
  return userIds
}

/** A class that loses its last teacher or student stays, with those that it has left. */
function planClass(ledger: Ledger, item: SchoolClass, userIds: UserIds): void {
  const { name, entry, teachers, students } = item
  const stored = ledger.holdings.classes.recordOf(item)
  if (!stored && !isComplete(item)) return
  const idsOf = (people: Person[]): string[] =>
    people.flatMap(({ key }) => userIds.get(key) ?? []).sort()
  ledger.want({ part: 'classes', model: 'ldap/class', name, dn: entry.dn, stored }, () => ({
    name,
    ldapName: name,
    teachers: idsOf(teachers),
    students: idsOf(students),
    ...linkTo(ledger.task.reader, item),
  }))
}
