import type { Query } from '../directory/connection.js'
import type { Entry } from '../directory/entry.js'
import {
  emptyListing,
  keyOf,
  type Listing,
  type Listings,
  type Person,
  type SchoolClass,
} from './listing.js'
import { Memberships } from './memberships.js'
import type { Reader } from './reader.js'

/**
 * All that a provider's settings reach. Every run reads it all, whichever parts it is to write, so
 * none mistakes what another has imported for missing.
 */
export async function readAll(reader: Reader): Promise<Listings> {
  const { provider, mapping, readAt } = reader
  const { education } = provider
  const users = await reader.people(provider.users)
  const teachers = education ? await reader.people(education.teachers) : []
  const students = education ? await reader.people(education.students) : []
  const { groups, memberships, selected } = await readGroups(reader)

  const queries: Query[] = [
    provider.users,
    ...(education ? [education.teachers, education.students] : []),
  ]
  const listed = await reader.list('user', distinct([...students, ...teachers, ...users]), queries)
  const syntheticOf = await reader.syntheticGroups(queries, selected)
  const keysIn = (entries: Entry[]) =>
    new Set(entries.map((entry) => keyOf(entry, mapping.user.key)))
  const userKeys = keysIn(users)

  const people: Listing<Person> = { ...listed, byKey: new Map() }
  for (const [key, item] of listed.byKey) {
    const own = memberships.nested(item.entry)
    const synthetic = syntheticOf(key, own)
    people.byKey.set(key, {
      ...item,
      isUser: userKeys.has(key),
      groups: own,
      synthetic,
      schooling: 'none',
    })
  }
  const classes = education
    ? await readClasses(reader, education.classes, people, {
        teachers: keysIn(teachers),
        students: keysIn(students),
      })
    : emptyListing<SchoolClass>()
  return { readAt, users: people, groups, classes }
}

function distinct(entries: readonly Entry[]): Iterable<Entry> {
  return new Map(entries.map((entry) => [entry.normalizedDn, entry])).values()
}

async function readGroups(reader: Reader) {
  const { provider, mapping } = reader
  const queries = provider.groups ? [provider.groups] : []
  const entries = provider.groups ? await reader.groups(provider.groups, { withMembers: true }) : []
  const selected = new Map<string, string[]>()
  let all = entries
  for (const [name, search] of provider.groupTests) {
    const found = await reader.groups(search, { withMembers: true })
    selected.set(
      name,
      found.map(({ normalizedDn }) => normalizedDn),
    )
    all = all.concat(found)
  }
  return {
    groups: await reader.list('group', entries, queries),
    memberships: new Memberships(distinct(all), mapping.group.members),
    selected,
  }
}

/** Notes on each person whether they teach or attend a class that has both teachers and students. */
async function readClasses(
  reader: Reader,
  query: Query,
  people: Listing<Person>,
  keys: Record<'teachers' | 'students', Set<string | null>>,
): Promise<Listing<SchoolClass>> {
  const entries = await reader.groups(query, { withMembers: true })
  const listed = await reader.list('group', entries, [query])
  const classes = [...listed.byKey.values()].map(
    (item): SchoolClass => ({ ...item, teachers: [], students: [] }),
  )
  const byDn = new Map(classes.map((one) => [one.entry.normalizedDn, one]))
  const memberships = new Memberships(entries, reader.mapping.group.members)

  for (const person of people.byKey.values()) {
    const side = (['teachers', 'students'] as const).find((name) => keys[name].has(person.key))
    if (!side) continue
    for (const dn of memberships.direct(person.entry, person.groups)) {
      const attended = byDn.get(dn)
      if (attended?.tenant.id === person.tenant.id) attended[side].push(person)
    }
  }
  for (const { teachers, students } of classes.filter(isComplete)) {
    for (const teacher of teachers) teacher.schooling = 'teacher'
    for (const student of students) student.schooling = 'student'
  }
  return { ...listed, byKey: new Map(classes.map((one) => [one.key, one])) }
}

export function isComplete({ teachers, students }: SchoolClass): boolean {
  return teachers.length > 0 && students.length > 0
}
