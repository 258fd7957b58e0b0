import { OutstationError } from '../../index.js'
import type { LdapContext } from './definition.js'
import type { Provider } from './provider.js'
import type { Tenant } from './records.js'

/** The tenants that a provider's settings name. `ctx` is in the first tenant. */
export class Tenants {
  private constructor(
    /** For the entries that no route claims. */
    readonly home: Tenant,
    private readonly routed: ReadonlyMap<string, Tenant>,
  ) {}

  /** Rejects unless all exist: an entry must never land in another tenant than its own. */
  static async of(ctx: LdapContext, provider: Provider): Promise<Tenants> {
    const routed = new Map<string, Tenant>()
    for (const { tenant } of [...provider.userRoutes, ...provider.groupRoutes]) {
      routed.set(tenant, routed.get(tenant) ?? (await tenantNamed(ctx, tenant)))
    }
    return new Tenants(await homeOf(ctx, provider), routed)
  }

  get all(): Tenant[] {
    return [this.home, ...this.routed.values()]
  }

  named(name: string | undefined): Tenant {
    return name === undefined ? this.home : (this.routed.get(name) as Tenant)
  }

  /** Also those that earlier settings left records of the provider in. */
  async withRecordsOf(ctx: LdapContext, provider: Provider): Promise<Tenant[]> {
    const all = new Map(this.all.map((tenant) => [tenant.id, tenant]))
    const where = { ldapProvider: provider.name }
    for (const { id, name } of await ownTenants(ctx)) {
      if (all.has(id)) continue
      const inside = ctx.asOwner({ tenant: id })
      const users = await inside.data('user').count({ where })
      if (users > 0 || (await inside.data('group').count({ where })) > 0) all.set(id, { id, name })
    }
    return [...all.values()]
  }
}

/** Not those that other tenants have made: they could pick the name that a route is waiting for. */
function ownTenants(ctx: LdapContext, where = {}): Promise<Tenant[]> {
  return ctx
    .asOwner()
    .data('core/tenant')
    .list({ where: { ...where, tenant: ctx.tenant } })
}

async function tenantNamed(ctx: LdapContext, name: string): Promise<Tenant> {
  const [found] = await ownTenants(ctx, { name })
  if (found) return { id: found.id, name: found.name }
  throw misconfigured(`There is no tenant ${name}. Create it from within the first tenant`)
}

async function homeOf(ctx: LdapContext, { settings: { home } }: Provider): Promise<Tenant> {
  const named = home.name === undefined ? undefined : await tenantNamed(ctx, home.name)
  if (named && home.id !== undefined && named.id !== home.id) {
    throw misconfigured('organizationUuid and organizationUniqueName name different tenants')
  }
  if (named) return named
  const id = home.id ?? ctx.tenant
  const tenants = ctx.asOwner({ tenant: id }).data('core/tenant')
  const found = await tenants.get(id).catch((error: unknown) => {
    if (!(error instanceof OutstationError && error.code === 'not_found')) throw error
  })
  if (found) return { id, name: found.name }
  throw misconfigured(`organizationUuid: there is no tenant with the id ${id}`)
}

function misconfigured(message: string): OutstationError {
  return new OutstationError('misconfigured', message, { status: 409 })
}
