import type { JsonObject } from '../model/json.js'
import type { Audience } from '../model/schema.js'

export const ADMIN_ROLE = 'admin'
export const OPERATOR_ROLE = 'operator'

/** The stored part of a `core/grant`. */
export type Grant = {
  id: string
  /** `user:ID`, `role:ID` or `tenant:ID` */
  subject: string
  effect: 'allow' | 'deny'
  operation: string
  model: string | null
  where: JsonObject | null
  check: JsonObject | null
  record: string | null
  group: string | null
}

/** The signed-in user, as module code sees them. */
export interface User {
  readonly id: string
  readonly login: string
  readonly name: string | null
  readonly email: string | null
  readonly attributes: JsonObject
}

/**
 * Everything about a caller that access depends on. It never changes, so decisions are remembered
 * on it; a change to the caller's rights makes a new one.
 */
export interface Principal {
  readonly user: User | null
  /** The id of the tenant that the caller acts in. */
  readonly tenant: string
  /** False for anonymous callers. */
  readonly isMember: boolean
  readonly isOperator: boolean
  /** Set where the user's account belongs to another tenant. */
  readonly isGuest?: boolean
  /** Set for an API key, a service and a session that module code issued: the user has not signed in. */
  readonly isDelegated?: boolean
  /** The id of the external service that holds the token. */
  readonly service?: string
  /** For an API key or a service: the names of the only operations that it may run. */
  readonly scope?: ReadonlySet<string>
  /** Nested roles included. */
  readonly roles: readonly { id: string; name: string }[]
  /** What grants can name the caller as. */
  readonly subjects: readonly string[]
  /** The grants to those subjects, except allows on single records, which are labels. */
  readonly grants: readonly Grant[]
}

/** Grants to a user decide before those to their roles, and those before their tenant's. */
export const SUBJECT_KINDS = ['user', 'role', 'tenant'] as const
export type SubjectKind = (typeof SUBJECT_KINDS)[number]

export function kindOf(subject: string): SubjectKind {
  return subject.slice(0, subject.indexOf(':')) as SubjectKind
}

export function covers(granted: string, wanted: string): boolean {
  return granted === '*' || granted === wanted
}

export function isInAudience(principal: Principal, audience: Audience): boolean {
  if (audience === 'public') return true
  if (audience === 'authenticated') return principal.isMember
  return principal.roles.some(({ name }) => audience === `role:${name}`)
}

export function anonymous(tenant: string): Principal {
  return {
    user: null,
    tenant,
    isMember: false,
    isOperator: false,
    roles: [],
    subjects: [],
    grants: [],
  }
}

// No id can contain a space, so no stored grant can name this role.
const OWNER_ROLE = { id: 'the owner', name: ADMIN_ROLE }
const OWNER_GRANT: Grant = {
  id: 'the owner',
  subject: `role:${OWNER_ROLE.id}`,
  effect: 'allow',
  operation: '*',
  model: null,
  where: null,
  check: null,
  record: null,
  group: null,
}

export function isOwner({ roles }: Principal): boolean {
  return roles.includes(OWNER_ROLE)
}

/** Who counts as the creator of new records. What the owner creates gives the caller no rights. */
export function creatorOf(principal: Principal): string | null {
  return isOwner(principal) ? null : (principal.user?.id ?? null)
}

/** An administrator's rights in `tenant`. It makes `caller` no more of an operator. */
export function owner(tenant: string, caller: Pick<Principal, 'user' | 'isOperator'>): Principal {
  return {
    user: caller.user,
    tenant,
    isMember: true,
    isOperator: caller.isOperator,
    roles: [OWNER_ROLE],
    subjects: [OWNER_GRANT.subject, `tenant:${tenant}`],
    grants: [OWNER_GRANT, { ...OWNER_GRANT, model: '*' }],
  }
}
