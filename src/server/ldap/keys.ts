import { z } from 'zod'
import { fromText, pemFile } from '../setting-shapes.js'
import {
  attributes,
  filter,
  flag,
  groupRoles,
  host,
  interval,
  model,
  password,
  routes,
  schedule,
  scope,
  text,
  url,
} from './values.js'

export const SYNTHETIC = 'syntheticGroup_'

const DAY = 86_400
const GROUP_FILTER =
  '(&(cn=%v)(|(objectClass=group)(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=posixGroup)))'

const referral = z.enum(['ignore', 'follow'], 'must be ignore or follow')

const CONNECTION = {
  name: text(200).optional(),
  organizationUuid: text(64).optional(),
  organizationUniqueName: text(100).optional(),
  ldapUrls: z.preprocess(
    (given) => (typeof given === 'string' ? given.trim().split(/[\s,]+/) : given),
    z.array(url, 'must list the URLs of the servers').min(1).max(20),
  ),
  ldapUserDn: text().optional(),
  _ldapPassword: password.optional(),
  ldapPassword: password.optional(),
  ldapBase: z
    .string('must be a DN such as dc=example,dc=com')
    .trim()
    .max(2000)
    .includes('=', 'must be a DN such as dc=example,dc=com'),
  ldapStartTls: flag.default(false),
  ldapCaFile: pemFile.optional(),
  ldapReferral: referral.optional(),
  ldapRefferal: referral.optional(),
  ldapReferralHosts: z.array(host).max(100).default([]),
  ldapPoolSize: fromText(z.int().min(1).max(1000)).default(20),
  ldapPageSize: fromText(z.int().min(1).max(10_000)).default(500),
  ldapTimeoutSeconds: fromText(z.number().positive().max(600)).default(60),
}

const USERS = {
  userSearchBase: text().default(''),
  userSearchFilterTemplate: filter
    .includes('%v', 'must have %v where the login goes, such as (&(uid=%v)(objectClass=person))')
    .default('(&(cn=%v)(objectClass=person))'),
  userSearchScope: scope.default('sub'),
  syncUsers: flag.default(false),
  syncUsersOnStartup: flag.optional(),
  syncUsersInterval: interval.optional(),
  syncInterval: interval.default(DAY),
  syncUsersSchedule: schedule.optional(),
  syncUsersActionWhenMissing: z
    .enum(['none', 'disable', 'delete'], 'must be one of none, disable and delete')
    .default('none'),
  syncRemovalPercent: fromText(z.number().min(0).max(100)).default(10),
  organizationUserFilters: routes.default([]),
  userModel: model.default('ldap/user'),
  writeUserAttributesMap: flag.default(false),
  overwriteMissingAttributes: flag.default(false),

  manualUserMapping: flag.default(false),
  userAttributeForeignKey: attributes.optional(),
  userAttributeName: attributes.optional(),
  userAttributeDisplayName: attributes.optional(),
  userAttributeSalutation: attributes.optional(),
  userAttributeGivenName: attributes.optional(),
  userAttributeSurname: attributes.optional(),
  userAttributePosition: attributes.optional(),
  userAttributeEmail: attributes.optional(),
  userAttributePhone: attributes.optional(),
  userAttributeCountry: attributes.optional(),
  userAttributeLocked: attributes.optional(),
  userAttributeCustom1: attributes.optional(),
  userAttributeCustom2: attributes.optional(),
  userAttributeCustom3: attributes.optional(),
  userAttributeCustom4: attributes.optional(),
  userAttributeCustom5: attributes.optional(),
  userAttributeCustom6: attributes.optional(),
  userAttributeCustom7: attributes.optional(),
  userAttributeCustom8: attributes.optional(),
  userAttributeCustom9: attributes.optional(),
  userAttributeCustom10: attributes.optional(),
}

const GROUPS = {
  groupSyntheticGroup: text(90).default('LDAP_Users'),
  groupUseGroups: flag.default(false),
  groupSearchBase: text().default(''),
  groupSearchFilterTemplate: filter.default(GROUP_FILTER),
  groupSearchScope: scope.default('sub'),
  syncGroups: flag.default(false),
  syncGroupsOnStartup: flag.optional(),
  syncGroupsInterval: interval.default(DAY),
  syncGroupsSchedule: schedule.optional(),
  syncGroupsActionWhenMissing: z.enum(['none', 'delete'], 'must be none or delete').default('none'),
  groupRolesJson: groupRoles.default({}),
  organizationGroupFilters: routes.default([]),
  groupModel: model.default('ldap/group'),

  manualGroupMapping: flag.default(false),
  groupAttributeForeignKey: attributes.optional(),
  groupAttributeName: attributes.optional(),
  groupAttributeMember: attributes.optional(),
}

const EDUCATION = {
  syncEduObjects: flag.default(false),
  syncEduOnStartup: flag.optional(),
  syncEduInterval: interval.default(DAY),
  syncEduSchedule: schedule.optional(),
  eduClassSearchBase: text().default(''),
  eduClassSearchScope: scope.default('sub'),
  eduClassSearchFilterTemplate: filter.default(GROUP_FILTER),
  eduTeacherSearchBase: text().default(''),
  eduTeacherSearchScope: scope.default('sub'),
  eduTeacherSearchFilterTemplate: filter.default('(objectClass=person)'),
  eduTeacherDisableDefaultSystemGroupAssignment: flag.default(false),
  eduStudentSearchBase: text().default(''),
  eduStudentSearchScope: scope.default('sub'),
  eduStudentSearchFilterTemplate: filter.default('(objectClass=person)'),
}

export const KEYS = { ...CONNECTION, ...USERS, ...GROUPS, ...EDUCATION }

export type Keys = z.output<z.ZodObject<typeof KEYS>>

/** One provider's keys. One with nothing after it has its default, as in a pasted template. */
export const providerKeys = z.unknown().transform((given, ctx) => {
  const isMapping = typeof given === 'object' && given !== null && !Array.isArray(given)
  if (!isMapping) {
    ctx.addIssue('must hold the settings of a provider. Indent them under a name such as default:')
    return z.NEVER
  }
  const isBlank = ([key, value]: [string, unknown]): boolean =>
    (Object.hasOwn(KEYS, key) || key.startsWith(SYNTHETIC)) && (value === null || value === '')
  const filled = Object.entries(given).filter((entry) => !isBlank(entry))
  const synthetic = filled.filter(([key]) => /^syntheticGroup_.{1,90}$/.test(key))
  const shape = { ...Object.fromEntries(synthetic.map(([key]) => [key, filter])), ...KEYS }
  const result = z.strictObject(shape).safeParse(Object.fromEntries(filled))
  for (const issue of result.error?.issues ?? []) ctx.addIssue({ ...issue })
  return result.success ? (result.data as Keys) : z.NEVER
})
