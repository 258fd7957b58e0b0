import { isDeepStrictEqual } from 'node:util'
import { OutstationError } from '../../index.js'

/** Whoever could set these would decide who signs in as a user, or who gets a role. */
const IDENTITY = ['ldapProvider', 'ldapKey', 'ldapDn', 'ldapName', 'ldapReadAt', 'ldapRoles']

interface Caller {
  isOperator: boolean
}

export function requireOperator({ isOperator }: Caller, what: string): void {
  if (isOperator) return
  throw new OutstationError('forbidden', `Only a sync or an operator of the server can ${what}`)
}

export function guardCreation(_record: unknown, ctx: Caller): void {
  requireOperator(ctx, "create a directory's record")
}

export function guardIdentity(
  record: Record<string, unknown>,
  ctx: Caller & { previous: Record<string, unknown> },
): void {
  const changed = IDENTITY.find((name) => !isDeepStrictEqual(record[name], ctx.previous[name]))
  if (changed) requireOperator(ctx, `change ${changed}`)
}
