import type { Row } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import type { Call } from '../call.js'
import type { AttemptLimits } from './allowances.js'
import type { OidcProvider } from './oidc/settings.js'

/** The server's own. A tenant's policy can replace the lifetimes. */
export interface SignInSettings {
  tokenMinutes: number
  refreshDays: number
  attempts: AttemptLimits
  oidc: Record<string, OidcProvider>
}

export interface Lifetimes {
  tokenSeconds: number
  /** How long a session lasts without being refreshed. `null`: it cannot be. */
  refreshSeconds: number | null
}

/** A tenant's `core/signInPolicy`, if it has one. */
export async function policyOf(call: Call, tenant: string): Promise<Row | undefined> {
  const model = call.runtime.catalog.core.signInPolicy
  const [policy] = await findWhere(call.reader, model, { tenant })
  return policy
}

export async function lifetimesIn(call: Call, tenant: string): Promise<Lifetimes> {
  const defaults = call.runtime.signIn
  const policy = await policyOf(call, tenant)
  const tokenMinutes = (policy?.tokenMinutes ?? defaults.tokenMinutes) as number
  const refreshDays = (policy?.refreshDays ?? defaults.refreshDays) as number
  return {
    tokenSeconds: tokenMinutes * 60,
    refreshSeconds: policy?.refresh === false ? null : refreshDays * 86_400,
  }
}

const SERVICE_IDLE_DAYS = 30

/** Those of an external service's owner tokens, which no tenant's policy changes. */
export function serviceLifetimes({ runtime }: Call): Lifetimes & { refreshSeconds: number } {
  const refreshSeconds = SERVICE_IDLE_DAYS * 86_400
  return { tokenSeconds: Math.min(runtime.signIn.tokenMinutes * 60, 86_400), refreshSeconds }
}
