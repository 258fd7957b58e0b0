import { isDeepStrictEqual } from 'node:util'
import type { Data, Json } from '../../index.js'
import type { LdapContext } from './definition.js'

export type Values = Record<string, Json>

/** A user, a role or a class, of whichever model. Only those from a directory have the `ldap` fields. */
export type Stored = Values & {
  id: string
  _model: string
  ldapProvider?: string | null
  ldapKey?: string | null
  ldapDn?: string | null
  ldapReadAt?: string | null
}

export interface Tenant {
  id: string
  name: string
}

/** The settings choose some of the models, so the compiler cannot know their fields. */
export function dataIn(ctx: LdapContext, tenant: Tenant, model: string): Data {
  return ctx.asOwner({ tenant: tenant.id }).data(model as 'user') as unknown as Data
}

/** Without the records that other tenants have shared with this one. */
export async function listIn(
  ctx: LdapContext,
  tenant: Tenant,
  model: string,
  where: Values = {},
  limit?: number,
): Promise<Stored[]> {
  const query = { where: { ...where, tenant: tenant.id }, limit }
  return (await dataIn(ctx, tenant, model).list(query)) as Stored[]
}

/** Those of `wanted` that the record does not have already. */
export function changesIn(stored: Values | undefined, wanted: Values): Values {
  const changes: Values = {}
  for (const [name, value] of Object.entries(wanted)) {
    const held = stored?.[name] ?? null
    if (held !== value && !isDeepStrictEqual(held, value)) changes[name] = value
  }
  return changes
}

export function idsIn(list: Json | undefined): string[] {
  return Array.isArray(list) ? (list as string[]) : []
}

export function objectIn(value: Json | undefined): Values {
  return typeof value === 'object' && !Array.isArray(value) ? { ...value } : {}
}
