import type { SignIn } from '../../model/protocol.js'
import type { Row } from '../../model/schema.js'
import { auditIn } from '../audit/audit.js'
import { type Call, transact, type WritingCall } from '../call.js'
import { SESSIONS } from '../system-tables.js'
import { notSignedIn } from './callers.js'
import { identityOfSession } from './identity.js'
import { AUTH_INPUTS, parseBody } from './inputs.js'
import { lifetimesIn, serviceLifetimes } from './policy.js'
import { hasLapsed, newTokens, type Tokens } from './session.js'
import { generationOf, hashToken, sessionIdOf, tokenMatches } from './tokens.js'

/**
 * Replaces both tokens. The old refresh token works until the new pair is used, in case this answer
 * is lost. A request with an `attempt` may also be repeated, or overtaken by its own repeat, later.
 */
export async function refresh(outer: Call, input: unknown): Promise<SignIn | Tokens> {
  const { refreshToken, attempt } = parseBody(AUTH_INPUTS.refresh, input)
  const id = sessionIdOf(refreshToken)
  const generation = generationOf(outer.runtime.secrets, refreshToken)
  if (!id || generation === undefined) throw notSignedIn()

  const renewed = await transact(outer, async (call) => {
    const session = await call.transaction.load(SESSIONS, id)
    if (!session || hasLapsed(session)) return undefined
    const isService = session.kind === 'service'
    const lifetimes = isService ? serviceLifetimes(call) : await lifetimesIn(call, session.tenant)
    const seed = attempt && `${refreshToken} ${attempt}`
    const { stored, tokens } = newTokens(call, id, generation + 1, lifetimes, seed || undefined)

    const isRepeat = tokenMatches(tokens.token, session.tokenHash)
    const accepted = [session.refreshHash, session.previousRefreshHash]
    if (!isRepeat && !accepted.some((hash) => tokenMatches(refreshToken, hash))) {
      if (isSuperseded(session, generation)) await endStolenSession(call, session)
      return undefined
    }
    if (lifetimes.refreshSeconds === null) return undefined
    if (!isRepeat) stored.previousRefreshHash = hashToken(refreshToken)
    await call.transaction.update(SESSIONS, session, {
      ...stored,
      refreshedAt: new Date().toISOString(),
    })
    return isService ? tokens : { ...tokens, ...(await identityOfSession(call, session)) }
  })
  // Thrown only now, so that the end of a stolen session is committed.
  if (!renewed) throw notSignedIn()
  return renewed
}

/** A token that a repeated request replaced proves nothing until its replacement has been used. */
function isSuperseded(session: Row, generation: number): boolean {
  return generation < (session.generation as number) || session.previousRefreshHash === null
}

/** Two parties have held the session's tokens, and nothing says which of them is the user. */
async function endStolenSession(call: WritingCall, session: Row): Promise<void> {
  const user = session.user as string
  await call.transaction.delete(SESSIONS, session)
  await auditIn(call.transaction, call, {
    operation: 'auth/refreshReuse',
    tenant: session.tenant,
    user,
    record: user,
    error: notSignedIn(),
  })
}
