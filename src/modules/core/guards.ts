import { type ContextOf, type HookRecord, OutstationError } from '../../index.js'
import type { CoreModels, core } from './models.js'

export type CoreContext = ContextOf<typeof core>
export type Core<Name extends string> = `core/${Name}` extends keyof CoreModels
  ? HookRecord<CoreModels[`core/${Name}`]>
  : never

export function forbidden(message: string): OutstationError {
  return new OutstationError('forbidden', message)
}

/**
 * A grant on a `core` model alone is not enough for anything that could raise the caller's own
 * access. Nor is being an administrator of another tenant that the record was shared with.
 */
export function requireAdministrator(
  ctx: CoreContext,
  record: { tenant: string },
  what: string,
): void {
  if (ctx.isAdministrator && ctx.tenant === record.tenant) return
  throw forbidden(`Only an administrator of its tenant can ${what}`)
}

export function requireOperator(ctx: CoreContext, what: string): void {
  if (!ctx.isOperator) throw forbidden(`Only an operator of the server can ${what}`)
}
