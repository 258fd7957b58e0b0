import type { Entry } from '../directory/entry.js'
import type { Tenant } from '../records.js'

// What was read from a directory: all of it for a sync, or one person's share for a sign-in.

export interface Listed {
  key: string
  /** A login, or the name of a group or a class. An entry may lack it. */
  name: string | null
  tenant: Tenant
  entry: Entry
}

export interface Person extends Listed {
  /** False for a teacher or a student whom the search for users does not find. */
  isUser: boolean
  /** The normalized DNs of their groups, nested ones included. */
  groups: ReadonlySet<string>
  /** The names of their further synthetic groups. */
  synthetic: string[]
  /** Whether they teach or attend a class. Unknown at a sign-in. */
  schooling?: 'teacher' | 'student' | 'none'
}

export interface SchoolClass extends Listed {
  teachers: Person[]
  students: Person[]
}

/** An entry that cannot be told from others. What was made from it earlier is left alone. */
export interface Unusable {
  entry: Entry
  key: string | null
  reason: string
}

export interface Listing<Item extends Listed = Listed> {
  byKey: Map<string, Item>
  unusable: Unusable[]
}

export interface Listings {
  /** When the reading began. Whatever was read later is better. */
  readAt: string
  users: Listing<Person>
  groups: Listing
  classes: Listing<SchoolClass>
}

/** Directories compare keys without case. */
export function keyOf(entry: Entry, attributes: readonly string[]): string | null {
  return entry.first(attributes)?.toLowerCase() ?? null
}

export function listingOf<Item extends Listed>(
  entries: Iterable<Entry>,
  keyAttributes: readonly string[],
  make: (entry: Entry, key: string) => Item,
): Listing<Item> {
  const listing: Listing<Item> = { byKey: new Map(), unusable: [] }
  const shared = new Set<string>()
  for (const entry of entries) {
    const key = keyOf(entry, keyAttributes)
    if (key === null) {
      listing.unusable.push({
        entry,
        key,
        reason: `It has no ${keyAttributes.join(' or ')} to be known by`,
      })
    } else if (listing.byKey.has(key)) {
      shared.add(key)
      listing.unusable.push({ entry, key, reason: `Another entry has its key ${key} too` })
    } else listing.byKey.set(key, make(entry, key))
  }
  for (const key of shared) listing.byKey.delete(key)
  return listing
}

export function emptyListing<Item extends Listed>(): Listing<Item> {
  return { byKey: new Map(), unusable: [] }
}
