import { loadPrincipal } from '../../access/load-principal.js'
import { owner, type Principal } from '../../access/principal.js'
import { viewOf } from '../../access/view.js'
import type { Identity } from '../../model/protocol.js'
import type { Row } from '../../model/schema.js'
import { type Call, refusal } from '../call.js'
import { notSignedIn } from './callers.js'
import { limitedBy } from './session-rights.js'

export async function identityOf(call: Call): Promise<Identity> {
  const id = call.principal.user?.id
  const user = id && (await call.reader.load(call.runtime.core.user, id))
  if (!user) throw refusal(call, 'use your account')
  return describe(call, user, call.principal)
}

export async function identityOfSession(call: Call, session: Row): Promise<Identity> {
  const { reader, runtime } = call
  const { tenant } = session
  const user = await reader.load(runtime.core.user, session.user as string)
  const principal =
    user && limitedBy(session, runtime, await loadPrincipal(reader, runtime, user, tenant))
  if (!user || !principal) throw notSignedIn()
  return describe(call, user, principal)
}

/** Users see all of their own account, whatever other members may see of it. */
async function describe(call: Call, user: Row, principal: Principal): Promise<Identity> {
  const { core } = call.runtime
  const tenant = (await call.reader.load(core.tenant, principal.tenant)) as Row
  // A guest's account belongs to another tenant, which a delegated session does not reach.
  const home = principal.isDelegated ? principal.tenant : user.tenant
  return {
    user: viewOf(owner(home, principal), core.user).project(user),
    tenant: { id: tenant.id, name: tenant.name as string },
    roles: principal.roles.map(({ name }) => name),
  }
}
