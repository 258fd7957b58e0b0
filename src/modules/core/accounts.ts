import { fieldError } from '../../index.js'
import { type Core, type CoreContext, requireAdministrator, requireOperator } from './guards.js'

const OPERATOR = 'operator'
/** The most values that `$in` takes. */
const MOST_AT_ONCE = 1000

/** Each of these lets its writer become the user. */
const CREDENTIALS = ['login', 'password', 'email', 'phone'] as const
/** These change what the user may do. */
const RIGHTS = ['disabled', 'roles', 'tenants', 'attributes'] as const

/** Whether holding these roles, with those that they are members of, makes someone an operator. */
async function leadsToOperator(ctx: CoreContext, roleIds: readonly string[]): Promise<boolean> {
  const roles = ctx.asOwner().data('core/role')
  const reached = new Set(roleIds)
  for (const id of reached) {
    const role = await roles.get(id)
    if (role?.name === OPERATOR) return true
    for (const parent of role?.roles ?? []) reached.add(parent)
  }
  return false
}

async function guardOperatorRole(
  ctx: CoreContext,
  roleIds: readonly string[],
  what: string,
): Promise<void> {
  if (!ctx.isOperator && (await leadsToOperator(ctx, roleIds))) requireOperator(ctx, what)
}

function added(before: readonly string[] = [], after: readonly string[] = []): string[] {
  return after.filter((id) => !before.includes(id))
}

async function checkAddedRoles(ctx: CoreContext, roleIds: readonly string[]): Promise<void> {
  if (roleIds.length === 0) return
  const roles = ctx.asOwner().data('core/role')
  const areOwn = async (ids: readonly string[]): Promise<boolean> =>
    (await roles.count({ where: { id: { $in: [...ids] }, tenant: ctx.tenant } })) === ids.length
  if (roleIds.length > MOST_AT_ONCE || !(await areOwn(roleIds))) {
    for (const id of roleIds) {
      if (await areOwn([id])) continue
      throw fieldError('roles', 'not_found', `points to no role of this tenant: ${id}`)
    }
  }
  await guardOperatorRole(ctx, roleIds, 'give the operator role')
}

function checkAttributes({ attributes }: { attributes: unknown }): void {
  if (attributes === null || (typeof attributes === 'object' && !Array.isArray(attributes))) return
  throw fieldError('attributes', 'type', 'must be an object')
}

/** For any record that gives `roles` and `attributes` to someone. */
export async function guardRights(
  ctx: CoreContext,
  rights: { roles: readonly string[]; attributes: unknown },
  previous?: { roles: readonly string[] },
): Promise<void> {
  checkAttributes(rights)
  await guardOperatorRole(ctx, added(rights.roles, previous?.roles), 'take the operator role away')
  await checkAddedRoles(ctx, added(previous?.roles, rights.roles))
}

async function guardOperatorsAccount(ctx: CoreContext, user: Core<'user'>): Promise<void> {
  await guardOperatorRole(ctx, user.roles, "change an operator's account")
}

export async function guardUser(
  ctx: CoreContext,
  user: Core<'user'>,
  previous?: Core<'user'>,
): Promise<void> {
  if (previous) await guardUserChange(ctx, user, previous)
  else if (user.roles.length > 0 || user.tenants.length > 0 || user.attributes !== null) {
    requireAdministrator(ctx, user, 'give a user roles, tenants or attributes')
  }
  await guardRights(ctx, user, previous)
  if (added([user.tenant, ...(previous?.tenants ?? [])], user.tenants).length > 0) {
    requireOperator(ctx, 'add a user to another tenant without an invitation')
  }
}

async function guardUserChange(
  ctx: CoreContext,
  user: Core<'user'>,
  previous: Core<'user'>,
): Promise<void> {
  const differs = (name: keyof Core<'user'>): boolean =>
    JSON.stringify(user[name]) !== JSON.stringify(previous[name])
  const changed = [...CREDENTIALS, ...RIGHTS].filter(differs)
  if (changed.length === 0) return
  requireAdministrator(ctx, user, `change a user's ${changed.join(' and ')}`)
  // Taking a role away takes nothing over, and deleting a role has to do it to every holder.
  const onlyLosesRoles =
    changed.join() === 'roles' && added(previous.roles, user.roles).length === 0
  if (!onlyLosesRoles) await guardOperatorsAccount(ctx, previous)
  if (CREDENTIALS.some(differs) && added([user.tenant], previous.tenants).length > 0) {
    requireOperator(ctx, 'change how an account signs in that also belongs to another tenant')
  }
}

export async function guardUserDeletion(ctx: CoreContext, user: Core<'user'>): Promise<void> {
  requireAdministrator(ctx, user, 'delete a user')
  await guardOperatorsAccount(ctx, user)
}

export async function guardGuest(
  ctx: CoreContext,
  guest: Core<'guest'>,
  previous: Core<'guest'>,
): Promise<void> {
  requireAdministrator(ctx, guest, "change a guest's roles or attributes")
  await guardRights(ctx, guest, previous)
}

/** Guests may leave. */
export async function guardGuestDeletion(ctx: CoreContext, guest: Core<'guest'>): Promise<void> {
  if (guest.user === ctx.user?.id) return
  requireAdministrator(ctx, guest, 'remove a guest')
  await guardOperatorRole(ctx, guest.roles, 'take the operator role away')
}

/** Rules in code go by a role's name, so even a rename changes who may do what. */
export async function guardRole(
  ctx: CoreContext,
  role: Core<'role'>,
  previous?: Core<'role'>,
): Promise<void> {
  requireAdministrator(ctx, role, 'change a role')
  if (role.name === OPERATOR || previous?.name === OPERATOR)
    requireOperator(ctx, 'change the operator role')
  await guardRights(ctx, { roles: role.roles, attributes: null }, previous)
}

export async function guardRoleDeletion(ctx: CoreContext, role: Core<'role'>): Promise<void> {
  requireAdministrator(ctx, role, 'delete a role')
  await guardOperatorRole(ctx, [role.id], 'take the operator role away')
}
