import { isDeepStrictEqual } from 'node:util'
import { fieldError, OutstationError, type z } from '../../index.js'
import type { AutomationContext } from './definition.js'

type Caller = Pick<AutomationContext, 'user' | 'isOwner' | 'isDelegated'>
type Values = Record<string, unknown>

/** As `createdBy` would have it. */
export function actingUser({ user, isOwner }: Caller): string | null {
  return isOwner ? null : (user?.id ?? null)
}

export function changedOf(names: readonly string[], record: Values, previous: Values): string[] {
  return names.filter((name) => !isDeepStrictEqual(record[name] ?? null, previous[name] ?? null))
}

/** What runs later has all of its user's rights, which an API key or a service must not gain so. */
export function requireOwnSignIn({ isDelegated }: Caller, what: string): void {
  if (isDelegated) throw new OutstationError('forbidden', `${what} takes a sign-in of your own`)
}

export function guardHistory(_record: unknown, { isOwner }: Caller): void {
  if (!isOwner) throw new OutstationError('forbidden', 'Only the server writes its history')
}

export function guardBookkeeping(
  names: readonly string[],
  record: Values,
  previous: Values,
  { isOwner }: Caller,
): void {
  const [changed] = changedOf(names, record, previous)
  if (changed && !isOwner) throw fieldError(changed, 'read_only', 'is kept by the server')
}

/** The value of a `json` field, refused at the place where it is wrong. */
export function parseField<Shape extends z.ZodType>(
  field: string,
  shape: Shape,
  value: unknown,
): z.output<Shape> {
  const result = shape.safeParse(value ?? undefined)
  if (result.success) return result.data
  const { path = [], message = '' } = result.error.issues[0] ?? {}
  const place = path.length > 0 ? `at ${path.join('.')}: ` : ''
  throw fieldError(field, 'type', `is wrong: ${place}${message}`)
}

/** A refusal would come again. An outage, a deadline or a fault may not. */
export function isRefusal(error: unknown): error is OutstationError {
  return error instanceof OutstationError && error.status < 500 && error.status !== 429
}

/** Fit for the history. The cause of an unexpected error is for the log alone. */
export function reasonOf(error: unknown): string {
  const isPublic = error instanceof OutstationError
  return storable(isPublic ? error.message : "Something went wrong. See the server's log", 1000)
}

export function storable(text: string, longest: number): string {
  return text.slice(0, longest).replace(/[\0\p{Cs}]/gu, '\uFFFD')
}
