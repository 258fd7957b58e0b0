import { fieldError, OutstationError, z } from '../../index.js'
import type { Core, CoreContext } from './guards.js'

const adminShape = z.strictObject({ login: z.string(), password: z.string() })

/** Gives a new tenant its `admin` role and its first administrator. */
export async function setUpTenant(ctx: CoreContext, tenant: Core<'tenant'>): Promise<void> {
  const admin = adminShape.safeParse(tenant.admin).data
  if (!admin)
    throw fieldError(
      'admin',
      'required',
      "must be { login, password } of the tenant's administrator",
    )

  const inside = ctx.asOwner({ tenant: tenant.id })
  const role = await inside.data('core/role').create({ name: 'admin' })
  const subject = `role:${role.id}`
  await inside.data('core/grant').create({ subject, operation: '*' })
  await inside.data('core/grant').create({ subject, operation: '*', model: '*' })
  try {
    await inside.data('core/user').create({ ...admin, name: admin.login, roles: [role.id] })
  } catch (error) {
    const [field, problem] =
      Object.entries((error instanceof OutstationError && error.errors) || {})[0] ?? []
    throw problem ? fieldError(`admin.${field}`, problem.code, problem.message) : error
  }

  // The record belongs to the tenant that created it; its own members need a grant to see it.
  const ownRecord = { model: 'core/tenant', record: tenant.id }
  await ctx
    .asOwner()
    .data('core/grant')
    .create({ subject: `tenant:${tenant.id}`, operation: 'read', ...ownRecord })
}
