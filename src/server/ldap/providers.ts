import { z } from 'zod'
import type {
  GroupField,
  ProviderSettings,
  SearchSettings,
  Timing,
  UserField,
} from '../../modules/ldap/settings.js'
import { type Keys, providerKeys, SYNTHETIC } from './keys.js'

const MOST_PROVIDERS = 50

/** What follows `userAttribute` or `groupAttribute`, where a field is not simply called so. */
const FIELD_NAMES: Record<string, Record<string, UserField | GroupField>> = {
  user: { ForeignKey: 'key', Name: 'login', DisplayName: 'name' },
  group: { ForeignKey: 'key', Member: 'members' },
}

const provider = providerKeys.superRefine((keys, ctx) => {
  const refuse = (key: keyof Keys, message: string): void =>
    ctx.addIssue({ code: 'custom', path: [key], message })
  const hasPassword = (keys._ldapPassword ?? keys.ldapPassword) !== undefined
  // The server would take that for an anonymous bind, and show next to nothing.
  if (keys.ldapUserDn && !hasPassword) refuse('ldapUserDn', 'needs _ldapPassword')
  if (!keys.ldapUserDn && hasPassword) refuse('_ldapPassword', 'needs ldapUserDn')
  const [teachers, students] = [searchOf(keys, 'eduTeacher'), searchOf(keys, 'eduStudent')]
  if (
    keys.syncEduObjects &&
    teachers.base === students.base &&
    teachers.scope === students.scope &&
    teachers.filter === students.filter
  ) {
    refuse(
      'syncEduObjects',
      'needs eduTeacherSearchBase or eduTeacherSearchFilterTemplate to tell teachers from students',
    )
  }
})

const providerKey = z.string().regex(/^[\w-]{1,32}$/, 'must be up to 32 letters, digits, - or _')

/** What stands under `ldap:`. */
export const ldapProviders = z
  .record(providerKey, provider)
  .transform((byKey) => Object.entries(byKey).map(([key, keys]) => settingsOf(key, keys)))
  .superRefine((all, ctx) => {
    if (all.length > MOST_PROVIDERS) ctx.addIssue(`has more than ${MOST_PROVIDERS} providers`)
    const plain = (key: string): string => key.replaceAll('-', '_')
    for (const [index, { key, name }] of all.entries()) {
      const twin = all
        .slice(0, index)
        .find((other) => other.name === name || plain(other.key) === plain(key))
      if (twin)
        ctx.addIssue({
          code: 'custom',
          path: [key, 'name'],
          message: `must differ from that of ${twin.key}, as must its key`,
        })
    }
  })

function settingsOf(key: string, keys: Keys): ProviderSettings {
  const synthetic = Object.entries(keys).filter(([name]) => name.startsWith(SYNTHETIC))
  return {
    key,
    name: keys.name ?? key,
    home: { id: keys.organizationUuid, name: keys.organizationUniqueName },
    urls: keys.ldapUrls,
    account: { dn: keys.ldapUserDn ?? '', password: keys._ldapPassword ?? keys.ldapPassword ?? '' },
    startTls: keys.ldapStartTls,
    caFile: keys.ldapCaFile,
    base: keys.ldapBase,
    followsReferrals: (keys.ldapReferral ?? keys.ldapRefferal) === 'follow',
    referralHosts: keys.ldapReferralHosts,
    poolSize: keys.ldapPoolSize,
    pageSize: keys.ldapPageSize,
    timeoutSeconds: keys.ldapTimeoutSeconds,

    users: searchOf(keys, 'user'),
    groups: keys.groupUseGroups ? searchOf(keys, 'group') : undefined,
    education: keys.syncEduObjects
      ? {
          classes: searchOf(keys, 'eduClass'),
          teachers: searchOf(keys, 'eduTeacher'),
          students: searchOf(keys, 'eduStudent'),
        }
      : undefined,
    givesTeacherRole: !keys.eduTeacherDisableDefaultSystemGroupAssignment,
    timings: timingsOf(keys),
    whenUserMissing: keys.syncUsersActionWhenMissing,
    whenGroupMissing: keys.syncGroupsActionWhenMissing,
    removalPercent: keys.syncRemovalPercent,

    userMapping: keys.manualUserMapping ? mappingOf(keys, 'user') : {},
    groupMapping: keys.manualGroupMapping ? mappingOf(keys, 'group') : {},
    userModel: keys.userModel,
    groupModel: keys.groupModel,
    writesAttributeMap: keys.writeUserAttributesMap,
    overwritesMissing: keys.overwriteMissingAttributes,

    everyone: keys.groupSyntheticGroup,
    synthetic: Object.fromEntries(
      synthetic.map(([name, filter]) => [name.slice(SYNTHETIC.length), filter as string]),
    ),
    groupRoles: keys.groupRolesJson,
    userRoutes: keys.organizationUserFilters,
    groupRoutes: keys.organizationGroupFilters,
    warnings: warningsOf(keys),
  }
}

function searchOf(
  keys: Keys,
  of: 'user' | 'group' | 'eduClass' | 'eduTeacher' | 'eduStudent',
): SearchSettings {
  const setting = `${of}SearchFilterTemplate` as const
  return {
    base: keys[`${of}SearchBase`],
    scope: keys[`${of}SearchScope`],
    filter: keys[setting],
    setting,
  }
}

function timingsOf(keys: Keys): ProviderSettings['timings'] {
  const timingOf = (of: 'Users' | 'Groups' | 'Edu', everySeconds: number): Timing => {
    const cron = keys[`sync${of}Schedule`]
    const onStart = keys[`sync${of}OnStartup`] ?? cron === undefined
    return cron === undefined ? { everySeconds, onStart } : { cron, onStart }
  }
  const timings: ProviderSettings['timings'] = {}
  if (keys.syncUsers) timings.users = timingOf('Users', keys.syncUsersInterval ?? keys.syncInterval)
  if (keys.syncGroups && keys.groupUseGroups)
    timings.groups = timingOf('Groups', keys.syncGroupsInterval)
  if (keys.syncEduObjects) timings.classes = timingOf('Edu', keys.syncEduInterval)
  return timings
}

function mappingOf(keys: Keys, of: 'user' | 'group'): Record<string, string[]> {
  const prefix = `${of}Attribute`
  const given = Object.entries(keys).filter(([key]) => key.startsWith(prefix))
  return Object.fromEntries(
    given.map(([key, attributes]) => {
      const name = key.slice(prefix.length)
      const field = FIELD_NAMES[of]?.[name] ?? name.replace(/^./, (first) => first.toLowerCase())
      return [field, attributes as string[]]
    }),
  )
}

function warningsOf(keys: Keys): string[] {
  const isMapped = (of: 'user' | 'group'): boolean => Object.keys(mappingOf(keys, of)).length > 0
  const idle: [boolean, string, keyof Keys][] = [
    [isMapped('user'), 'The userAttribute keys have', 'manualUserMapping'],
    [isMapped('group'), 'The groupAttribute keys have', 'manualGroupMapping'],
    [keys.syncGroups, 'syncGroups has', 'groupUseGroups'],
    [keys.syncUsersActionWhenMissing !== 'none', 'syncUsersActionWhenMissing has', 'syncUsers'],
  ]
  return idle
    .filter(([isSet, , needed]) => isSet && !keys[needed])
    .map(([, subject, needed]) => `${subject} no effect until ${needed} is true`)
}
