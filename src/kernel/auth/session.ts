import { newId } from '../../model/ids.js'
import type { JsonObject } from '../../model/json.js'
import type { Identity, SignIn } from '../../model/protocol.js'
import { newRow } from '../../model/record.js'
import type { Row } from '../../model/schema.js'
import { storableText } from '../../model/text.js'
import { auditIn } from '../audit/audit.js'
import type { Call, WritingCall } from '../call.js'
import { SESSIONS } from '../system-tables.js'
import { identityOfSession } from './identity.js'
import { type Lifetimes, lifetimesIn } from './policy.js'
import { hashToken, newRefreshToken, newToken } from './tokens.js'

export type Tokens = Omit<SignIn, keyof Identity>

interface NewSession {
  user: string
  tenant: string
  /** What the audit trail calls it, such as `auth/login`. */
  operation: string
  /** `issued`: module code asked for it, and the user has proved nothing. */
  kind?: 'signIn' | 'issued'
}

/** Signs a user in, whose right to that the caller has checked. Rejects unless they are an active member. */
export async function openSession(
  call: WritingCall,
  { user, tenant, operation, kind = 'signIn' }: NewSession,
): Promise<SignIn> {
  const id = newId()
  const { stored, tokens } = newTokens(call, id, 1, await lifetimesIn(call, tenant))
  const session = newRow(SESSIONS, { id, tenant, createdBy: user }, { user, kind, ...stored })
  const identity = await identityOfSession(call, session)
  await call.transaction.insert(SESSIONS, session)
  const by = kind === 'issued' ? call.actor : user
  // A sign-in also opens the account's own tenant, so that one's trail has it too.
  const trails = new Set(kind === 'issued' ? [tenant] : [tenant, identity.user.tenant])
  for (const trail of trails) {
    await auditIn(call.transaction, call, { operation, tenant: trail, user: by, record: user })
  }
  return { ...tokens, ...identity }
}

/**
 * A pair of tokens, and what their session keeps of them and of the device that gets them. A `seed`,
 * which must hold a secret, always gives the same pair.
 */
export function newTokens(
  { runtime, source }: Call,
  session: string,
  generation: number,
  { tokenSeconds, refreshSeconds }: Lifetimes,
  seed?: string,
): { tokens: Tokens; stored: JsonObject } {
  const bitsOf = (purpose: string) => seed && runtime.secrets.sign(`bits of ${purpose} ${seed}`)
  const token = newToken(session, bitsOf('token'))
  const refreshToken =
    refreshSeconds === null
      ? null
      : newRefreshToken(runtime.secrets, session, generation, bitsOf('refresh'))
  const expiresAt = inSeconds(tokenSeconds)
  return {
    tokens: { token, refreshToken, expiresAt },
    stored: {
      tokenHash: hashToken(token),
      expiresAt,
      refreshHash: refreshToken && hashToken(refreshToken),
      refreshExpiresAt: inSeconds(refreshSeconds ?? tokenSeconds),
      generation,
      address: shortened(source?.ip),
      userAgent: shortened(source?.userAgent),
    },
  }
}

export function inSeconds(seconds: number): string {
  return new Date(Date.now() + seconds * 1000).toISOString()
}

function shortened(text: string | undefined): string | null {
  return text ? storableText(text.slice(0, 300)) : null
}

export function hasLapsed({ expiresAt, refreshExpiresAt }: Row): boolean {
  return [expiresAt, refreshExpiresAt].every((time) => Date.parse(time as string) <= Date.now())
}
