import type { Person } from '../reading/listing.js'
import { isDisabled } from '../reading/mapping.js'
import type { Reader } from '../reading/reader.js'
import { idsIn, objectIn, type Stored, type Values } from '../records.js'
import { DETAILS } from '../settings.js'
import { linkTo } from './ledger.js'

/** The ids of roles. */
export interface Giving {
  /** The directory gives these, and takes back any other that it gave. */
  given: readonly string[]
  /** Nothing is known about these just now, so whoever has one keeps it. */
  undecided: ReadonlySet<string>
  /** A new user gets these as if from an administrator. */
  initial: readonly string[]
}

/** What a user is to hold, apart from their login. */
export function userValues(
  reader: Reader,
  person: Person,
  stored: Stored | undefined,
  giving: Giving,
): Values {
  const { mapping, targets, provider } = reader
  const { entry } = person
  const read = (field: keyof typeof mapping.user): string | null =>
    entry.first(mapping.user[field] ?? [])?.trim() || null

  const attributes = objectIn(stored?.attributes)
  for (const detail of DETAILS.filter((name) => mapping.user[name])) {
    const value = read(detail)
    if (value === null) delete attributes[detail]
    else attributes[detail] = value
  }
  const values: Values = {
    name: read('name'),
    email: read('email'),
    phone: read('phone'),
    attributes: Object.keys(attributes).length > 0 ? attributes : null,
    ...rolesOf(stored, giving),
    ...stateOf(stored, isDisabled(entry, mapping)),
    ...targets.user.valuesOf(entry, stored),
    ...linkTo(reader, person),
  }
  if (provider.settings.writesAttributeMap) {
    values.userAttributes = targets.user.mapOf(entry, stored?.userAttributes)
  }
  return values
}

/** A role that an administrator gave stays, even if the directory gave it as well for a while. */
function rolesOf(stored: Stored | undefined, { given, undecided, initial }: Giving): Values {
  const held = new Set(stored ? idsIn(stored.roles) : initial)
  const givenBefore = new Set(idsIn(stored?.ldapRoles))
  const wanted = new Set([
    ...given,
    ...[...givenBefore].filter((id) => undecided.has(id) && held.has(id)),
  ])
  const kept = [...held].filter((id) => wanted.has(id) || !givenBefore.has(id))
  return {
    roles: [...new Set([...kept, ...wanted])],
    ldapRoles: [...wanted].filter((id) => givenBefore.has(id) || !held.has(id)).sort(),
  }
}

/** A user whom an administrator disabled, or `syncUsersActionWhenMissing` did, is not enabled again. */
function stateOf(stored: Stored | undefined, isDisabledThere: boolean): Values {
  if (isDisabledThere) return stored?.disabled ? {} : { disabled: true, ldapDisabled: true }
  return stored?.ldapDisabled ? { disabled: false, ldapDisabled: false } : {}
}
