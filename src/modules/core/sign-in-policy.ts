import { fieldError, OutstationError } from '../../index.js'
import { type Core, type CoreContext, requireAdministrator } from './guards.js'

type Policy = Core<'signInPolicy'>

const CHANGE = 'change the sign-in policy'

export const signInPolicyHooks = {
  async beforeCreate(policy: Policy, ctx: CoreContext): Promise<void> {
    requireAdministrator(ctx, policy, CHANGE)
    const where = { tenant: policy.tenant }
    if ((await ctx.asOwner().data('core/signInPolicy').count({ where })) > 0) {
      throw new OutstationError('conflict', 'This tenant has a sign-in policy. Update that one')
    }
    await checkSignUpRoles(ctx, policy.signUpRoles)
  },

  async beforeUpdate(policy: Policy, ctx: CoreContext & { previous: Policy }): Promise<void> {
    requireAdministrator(ctx, policy, CHANGE)
    const added = policy.signUpRoles.filter((id) => !ctx.previous.signUpRoles.includes(id))
    await checkSignUpRoles(ctx, added)
  },

  beforeDelete(policy: Policy, ctx: CoreContext): void {
    requireAdministrator(ctx, policy, CHANGE)
  },
}

/** Strangers get these roles, so not even an operator may let one of them lead to `operator`. */
async function checkSignUpRoles(ctx: CoreContext, roleIds: readonly string[]): Promise<void> {
  const reached = new Set(roleIds)
  for (const id of reached) {
    const role = await ctx.asOwner().data('core/role').get(id)
    if (role?.tenant !== ctx.tenant) {
      throw fieldError('signUpRoles', 'not_found', `points to no role of this tenant: ${id}`)
    }
    if (role.name === 'operator') {
      throw fieldError('signUpRoles', 'operator', 'must not lead to the operator role')
    }
    for (const parent of role.roles) reached.add(parent)
  }
}
