import { createHash } from 'node:crypto'
import { and, compare, ID, not, oneOf } from '../model/condition.js'
import { isObject, type JsonObject } from '../model/json.js'
import { entryOf } from '../model/memo.js'
import { type Row, referencedIds } from '../model/schema.js'
import { fieldOf, findRows, findWhere } from '../store/find.js'
import type { PendingChange, Reader } from '../store/store.js'
import type { Index, Table } from '../store/table.js'
import { type Grant, OPERATOR_ROLE, type Principal } from './principal.js'

/** The models of the `core` module that rights are read from. */
export interface CoreTables {
  tenant: Table
  user: Table
  role: Table
  grant: Table
  groupItem: Table
  guest: Table
}

/** Look-ups across tenants, which a model's own `indexes` cannot serve. */
export const CORE_INDEXES: Record<string, Index[]> = {
  'core/user': [{ fields: ['login', 'id'] }],
  'core/grant': [
    { fields: ['subject', 'record', 'id'] },
    { fields: ['subject', 'effect', 'id'] },
    { fields: ['record', 'model', 'id'] },
    // For a tenant's few grants that are on no record.
    { fields: ['tenant', 'record', 'id'] },
  ],
  'core/service': [{ fields: ['name', 'id'] }],
  'core/audit': [{ fields: ['createdAt', 'id'] }],
  'core/job': [{ fields: ['state', 'runAt', 'id'] }],
  'core/groupItem': [{ fields: ['record', 'model', 'id'] }],
}

export interface Directory {
  core: CoreTables
  /** Only this tenant's `operator` role makes operators. */
  firstTenant: string
}

export function isMemberOf(user: Row, tenant: string): boolean {
  return user.tenant === tenant || referencedIds(user.tenants).includes(tenant)
}

/** `user`'s rights in `tenant`; `undefined` if they are disabled or no member of it. */
export async function loadPrincipal(
  reader: Reader,
  { core, firstTenant }: Directory,
  user: Row,
  tenant: string,
): Promise<Principal | undefined> {
  if (user.disabled || !isMemberOf(user, tenant)) return undefined
  const [membership] =
    user.tenant === tenant ? [user] : await findWhere(reader, core.guest, { user: user.id, tenant })
  if (!membership) return undefined
  const roles = await loadRoles(reader, core.role, referencedIds(membership.roles), tenant)
  const subjects = [`user:${user.id}`, ...roles.map(({ id }) => `role:${id}`), `tenant:${tenant}`]
  return {
    user: {
      id: user.id,
      login: user.login as string,
      name: user.name as string | null,
      email: user.email as string | null,
      attributes: isObject(membership.attributes) ? (membership.attributes as JsonObject) : {},
    },
    tenant,
    isMember: true,
    isGuest: user.tenant !== tenant,
    isOperator: tenant === firstTenant && roles.some(({ name }) => name === OPERATOR_ROLE),
    roles,
    subjects,
    grants: await loadGrants(reader, core.grant, subjects, tenant),
  }
}

/** The same, by the user's id. */
export async function loadMember(
  reader: Reader,
  directory: Directory,
  id: string,
  tenant: string,
): Promise<Principal | undefined> {
  const user = await reader.load(directory.core.user, id)
  return user && loadPrincipal(reader, directory, user, tenant)
}

/** Follows nested roles. Each is read once, so diamonds and cycles end. */
async function loadRoles(
  reader: Reader,
  table: Table,
  direct: string[],
  tenant: string,
): Promise<Principal['roles']> {
  const roles: { id: string; name: string }[] = []
  const seen = new Set<string>()
  for (let next = direct; next.length > 0; ) {
    for (const id of next) seen.add(id)
    const rows = (await findRows(reader, table, oneOf(ID, next))).filter(
      (row) => row.tenant === tenant,
    )
    roles.push(...rows.map(({ id, name }) => ({ id, name: name as string })))
    next = rows.flatMap((row) => referencedIds(row.roles)).filter((id) => !seen.has(id))
  }
  return roles
}

async function loadGrants(
  reader: Reader,
  table: Table,
  subjects: string[],
  tenant: string,
): Promise<Grant[]> {
  const mine = oneOf(fieldOf(table, 'subject'), subjects)
  const onRecord = { type: 'present', operand: fieldOf(table, 'record') } as const
  const denies = compare(fieldOf(table, 'effect'), '=', 'deny')
  const rows = [
    ...(await findRows(reader, table, and(mine, not(onRecord)))),
    ...(await findRows(reader, table, and(mine, denies, onRecord))),
  ]
  // Only grants on a record or a group cross tenants.
  return (
    rows
      .filter((row) => row.tenant === tenant || row.group !== null || row.record !== null)
      // Whole records: with its `_rev`, a grant that was changed and changed back still counts as changed.
      .map((row) => row as unknown as Grant)
  )
}

const fingerprints = new WeakMap<Principal, string>()

/** Changes whenever the caller may see other records without those records having changed. */
export function fingerprintOf(principal: Principal): string {
  return entryOf(fingerprints, principal, () => {
    const { user, tenant, roles, grants, scope } = principal
    const facts = JSON.stringify([
      user?.id,
      user?.attributes,
      tenant,
      roles,
      grants,
      scope && [...scope],
    ])
    return createHash('sha256').update(facts).digest('base64url')
  })
}

export const EVERYONE = Symbol('everyone')

/** All that `affectedBy` can name anyone for. */
export const PRINCIPAL_MODELS = [
  'core/user',
  'core/guest',
  'core/role',
  'core/tenant',
  'core/grant',
  'core/attachment',
  'core/service',
]

/** Whose principal a change may have outdated: one user's id, everyone's, or nobody's. */
export function affectedBy({
  model,
  id,
  before,
  after,
}: PendingChange): string | typeof EVERYONE | undefined {
  if (model === 'core/user') return id
  if (model === 'core/guest') return (before ?? after)?.user as string
  if (model === 'core/role' || model === 'core/tenant') return EVERYONE
  // A caller's modules are remembered together with their rights.
  if (model === 'core/attachment' || model === 'core/service') return EVERYONE
  if (model !== 'core/grant') return undefined
  const isLabel = (grant: Row | null): boolean =>
    !grant || (grant.record !== null && grant.effect === 'allow')
  return isLabel(before) && isLabel(after) ? undefined : EVERYONE
}
