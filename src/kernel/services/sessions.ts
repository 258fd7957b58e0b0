import { isOwner } from '../../access/principal.js'
import { OutstationError } from '../../model/errors.js'
import { isId, newId } from '../../model/ids.js'
import type { JsonObject } from '../../model/json.js'
import { newRow } from '../../model/record.js'
import type { Row } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import { auditIn } from '../audit/audit.js'
import { AUTH_INPUTS, parseBody } from '../auth/inputs.js'
import { serviceLifetimes } from '../auth/policy.js'
import { hasLapsed, inSeconds, newTokens, type Tokens } from '../auth/session.js'
import { hashToken, newToken, tokenMatches } from '../auth/tokens.js'
import { type Call, transact, type WritingCall } from '../call.js'
import { SESSIONS } from '../system-tables.js'
import type { Service } from './manifest.js'
import { revealed } from './secrets.js'

// A service's tokens are sessions of the kind `service`, so they end on every node as any others do.
// One with no user is the owner's. Owner requests are allowed exactly while such a session lasts.

const MOST_OWNER_SESSIONS = 100
/** For the clocks of other nodes. */
const SPARE_SECONDS = 30

function sessionOf(service: Service, id: string, values: JsonObject): Row {
  const origin = { id, tenant: service.tenant, createdBy: null }
  return newRow(SESSIONS, origin, { kind: 'service', service: service.id, ...values })
}

function sessionsOf({ reader }: Call, service: Row, filter: JsonObject = {}): Promise<Row[]> {
  const { id, tenant } = service
  return findWhere(reader, SESSIONS, { tenant, kind: 'service', service: id, ...filter })
}

export async function endServiceSessions(
  call: WritingCall,
  service: Row,
  filter?: JsonObject,
): Promise<void> {
  for (const session of await sessionsOf(call, service, filter)) {
    await call.transaction.delete(SESSIONS, session)
  }
}

/** Those that have not lapsed, the longest idle first. */
export async function ownerSessionsOf(call: Call, service: Service): Promise<Row[]> {
  const sessions = await sessionsOf(call, service, { user: null })
  const endOf = (session: Row): number => Date.parse(session.refreshExpiresAt as string)
  return sessions.filter((session) => !hasLapsed(session)).sort((a, b) => endOf(a) - endOf(b))
}

/** Opens a session without tokens, which only keeps the permission from lapsing. */
export async function allowOwnerRequests(call: WritingCall, service: Service): Promise<void> {
  await endServiceSessions(call, service, { user: null, generation: null })
  const refreshExpiresAt = inSeconds(serviceLifetimes(call).refreshSeconds)
  const permission = sessionOf(service, newId(), { expiresAt: inSeconds(0), refreshExpiresAt })
  await call.transaction.insert(SESSIONS, permission)
}

/** `POST /api/auth/service`: a service's credentials for a pair of owner tokens. */
export async function exchangeCredentials(outer: Call, input: unknown): Promise<Tokens> {
  const { service: id, secret } = parseBody(AUTH_INPUTS.service, input)
  const { runtime } = outer
  const authenticate = async ({ reader }: Call): Promise<Service> => {
    const service = (isId(id) && (await reader.load(runtime.core.service, id))) as Service | false
    if (service && tokenMatches(secret, hashToken(revealed(runtime, service, 'secret')))) {
      return service
    }
    throw new OutstationError('invalid_credentials', 'The service or its secret is wrong')
  }
  // Once before the transaction, so that a stranger cannot keep writers waiting.
  await authenticate(outer)
  return transact(outer, async (call) => {
    const service = await authenticate(call)
    const sessions = await ownerSessionsOf(call, service)
    if (sessions.length === 0) {
      const message = 'Owner requests are off, or have lapsed. An administrator can allow them'
      throw new OutstationError('forbidden', message)
    }
    for (const idle of sessions.slice(0, 1 - MOST_OWNER_SESSIONS)) {
      await call.transaction.delete(SESSIONS, idle)
    }
    const session = newId()
    const { stored, tokens } = newTokens(call, session, 1, serviceLifetimes(call))
    await call.transaction.insert(SESSIONS, sessionOf(service, session, stored))
    const event = { operation: 'auth/service', tenant: service.tenant, record: service.id }
    await auditIn(call.transaction, call, event)
    return tokens
  })
}

/** Lends the service the caller's rights until `work` ends. `work` gets `null` where there are none to lend. */
export async function withCallerToken<Result>(
  { principal, runtime, actor }: Call,
  service: Service,
  work: (token: string | null) => Promise<Result>,
): Promise<Result> {
  // A guest also reads what other tenants share with them, which this tenant's service must not.
  if (!principal.user || principal.isGuest || isOwner(principal)) return work(null)
  // A service could otherwise get a new token with each, and keep the caller's rights for ever.
  if (principal.service) return work(null)
  const id = newId()
  const token = newToken(id)
  const expiresAt = inSeconds(service.timeoutSeconds + SPARE_SECONDS)
  const session = sessionOf(service, id, {
    user: principal.user.id,
    scope: principal.scope ? [...principal.scope] : null,
    tokenHash: hashToken(token),
    expiresAt,
    refreshExpiresAt: expiresAt,
  })
  await runtime.store.transaction((transaction) => transaction.insert(SESSIONS, session), actor)
  try {
    return await work(token)
  } finally {
    // The service's outcome stands. A token that is left behind expires in a moment.
    await runtime.store
      .transaction(async (transaction) => {
        const stored = await transaction.load(SESSIONS, id)
        if (stored) await transaction.delete(SESSIONS, stored)
      }, actor)
      .catch((err) => runtime.log.warn({ err }, "Could not end a service's token"))
  }
}
