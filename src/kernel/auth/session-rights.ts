import { loadMember } from '../../access/load-principal.js'
import { owner, type Principal } from '../../access/principal.js'
import type { Row } from '../../model/schema.js'
import type { Reader } from '../../store/store.js'
import type { Runtime } from '../call.js'
import { operationsInScope } from './key-scope.js'

/** Whether something other than the user's own sign-in made this session. */
export function isDelegated({ kind }: Row): boolean {
  return kind === 'issued' || kind === 'key' || kind === 'service'
}

/** The rights that a session gives in a tenant; `undefined` if it gives none there. */
export async function rightsOf(
  reader: Reader,
  runtime: Runtime,
  { session, tenant }: { session: Row; tenant: string },
): Promise<Principal | undefined> {
  return limitedBy(session, runtime, await holderOf(reader, runtime, session, tenant))
}

/** What is left of its holder's rights in a session. */
export function limitedBy(
  session: Row,
  runtime: Runtime,
  principal: Principal | undefined,
): Principal | undefined {
  if (!principal || !isDelegated(session)) return principal
  if (principal.tenant !== session.tenant) return undefined
  const delegated = { ...principal, isOperator: false, isDelegated: true }
  if (session.kind === 'issued') return delegated
  // A service can do what a key for everything could.
  const patterns = (session.scope ?? ['*']) as string[]
  const service = (session.service ?? undefined) as string | undefined
  return { ...delegated, service, scope: operationsInScope(runtime.catalog, patterns) }
}

async function holderOf(
  reader: Reader,
  runtime: Runtime,
  session: Row,
  tenant: string,
): Promise<Principal | undefined> {
  if (typeof session.user !== 'string') {
    // A refresh token is what tells it from a caller's token whose user has been deleted.
    const isOwners = session.kind === 'service' && session.refreshHash !== null
    return isOwners ? owner(tenant, { user: null, isOperator: false }) : undefined
  }
  return loadMember(reader, runtime, session.user, tenant)
}
