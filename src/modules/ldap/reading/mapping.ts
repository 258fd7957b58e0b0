import type { ServerType } from '../directory/directory.js'
import type { Entry } from '../directory/entry.js'
import type { GroupField, ProviderSettings, UserField } from '../settings.js'

/** For each field, the attributes that may hold it. The first that an entry has counts. */
export interface Mapping {
  user: Record<'key' | 'login' | 'locked', string[]> & Partial<Record<UserField, string[]>>
  group: Record<GroupField, string[]>
}

const PERSON = {
  name: ['displayName', 'cn'],
  email: ['mail'],
  phone: ['telephoneNumber'],
  salutation: ['personalTitle'],
  givenName: ['givenName'],
  surname: ['sn'],
  position: ['title'],
  country: ['c', 'co'],
}

const MEMBERS = ['member', 'uniqueMember', 'memberUid']
const OTHER_KEYS = ['entryUUID', 'nsUniqueId', 'GUID']

const DEFAULTS: Record<ServerType, Mapping> = {
  activeDirectory: {
    user: {
      ...PERSON,
      key: ['objectGUID'],
      login: ['sAMAccountName'],
      locked: ['userAccountControl', 'accountExpires'],
    },
    group: { key: ['objectGUID'], name: ['cn'], members: ['member'] },
  },
  openLdap: {
    user: { ...PERSON, key: ['entryUUID'], login: ['uid', 'cn'], locked: ['pwdAccountLockedTime'] },
    group: { key: ['entryUUID'], name: ['cn'], members: MEMBERS },
  },
  other: {
    user: {
      ...PERSON,
      key: OTHER_KEYS,
      login: ['uid', 'cn'],
      locked: ['pwdAccountLockedTime', 'nsAccountLock', 'loginDisabled'],
    },
    group: { key: OTHER_KEYS, name: ['cn'], members: MEMBERS },
  },
}

export function mappingFor(
  type: ServerType,
  { userMapping, groupMapping }: ProviderSettings,
): Mapping {
  const { user, group } = DEFAULTS[type]
  // A lock of the operator's own does not open the accounts that the server has disabled.
  const locked = [...user.locked, ...(userMapping.locked ?? [])]
  return { user: { ...user, ...userMapping, locked }, group: { ...group, ...groupMapping } }
}

const ACCOUNTDISABLE = 0x2
const MILLISECONDS_FROM_1601_TO_1970 = 11_644_473_600_000

/**
 * A lock-out after wrong passwords does not count: anyone can cause one, and it must not end the
 * user's sessions. The server refuses their bind for as long as it lasts.
 */
export function isDisabled(entry: Entry, { user }: Mapping): boolean {
  return user.locked.some((name) => entry.all(name).some((value) => disables(name, value)))
}

function disables(attribute: string, value: string): boolean {
  switch (attribute.toLowerCase()) {
    case 'useraccountcontrol':
      return (Number(value) & ACCOUNTDISABLE) !== 0
    case 'accountexpires':
      // It counts 100 ns, and 0 means never.
      return value !== '0' && Number(value) / 10_000 - MILLISECONDS_FROM_1601_TO_1970 < Date.now()
    case 'pwdaccountlockedtime':
      return value.startsWith('00000101')
    default:
      return !/^(false|no|0)$/i.test(value.trim())
  }
}
