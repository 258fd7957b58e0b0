// What the operator sets under `ldap:`, once its many keys have been checked and sorted.

export const PARTS = ['users', 'groups', 'classes'] as const
export type Part = (typeof PARTS)[number]

/** These go into a user's `attributes`. */
export const DETAILS = [
  'salutation',
  'givenName',
  'surname',
  'position',
  'country',
  'custom1',
  'custom2',
  'custom3',
  'custom4',
  'custom5',
  'custom6',
  'custom7',
  'custom8',
  'custom9',
  'custom10',
] as const

export type UserField =
  'key' | 'login' | 'name' | 'email' | 'phone' | 'locked' | (typeof DETAILS)[number]
export type GroupField = 'key' | 'name' | 'members'

export interface SearchSettings {
  /** Relative to the provider's base. */
  base: string
  scope: 'base' | 'one' | 'sub'
  filter: string
  /** The name of the filter's setting, for messages. */
  setting: string
}

export interface Timing {
  cron?: string
  everySeconds?: number
  onStart: boolean
}

export interface RouteSettings {
  tenant: string
  /** A filter, or `dn=` and a pattern. */
  test: string
}

export interface ProviderSettings {
  /** Its key under `ldap:`. */
  key: string
  /** What its records are marked with. */
  name: string
  home: { id?: string; name?: string }
  urls: string[]
  account: { dn: string; password: string }
  startTls: boolean
  caFile?: string
  base: string
  followsReferrals: boolean
  referralHosts: string[]
  poolSize: number
  pageSize: number
  timeoutSeconds: number

  users: SearchSettings
  /** Absent where groups are not used. */
  groups?: SearchSettings
  education?: Record<'classes' | 'teachers' | 'students', SearchSettings>
  givesTeacherRole: boolean
  /** Of the parts that are switched on. */
  timings: Partial<Record<Part, Timing>>
  whenUserMissing: 'none' | 'disable' | 'delete'
  whenGroupMissing: 'none' | 'delete'
  removalPercent: number

  /** The attributes that take the place of those of the server's type. */
  userMapping: Partial<Record<UserField, string[]>>
  groupMapping: Partial<Record<GroupField, string[]>>
  userModel: string
  groupModel: string
  writesAttributeMap: boolean
  overwritesMissing: boolean

  /** The synthetic group of all its users. */
  everyone: string
  /** Filters, by the names of further synthetic groups. */
  synthetic: Record<string, string>
  groupRoles: Record<string, string[]>
  userRoutes: RouteSettings[]
  groupRoutes: RouteSettings[]
  /** About settings that have no effect as they stand. */
  warnings: string[]
}
