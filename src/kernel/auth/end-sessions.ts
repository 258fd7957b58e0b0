import type { Row } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import type { Reader, Transaction } from '../../store/store.js'
import { SESSIONS } from '../system-tables.js'

export async function endSessions(
  transaction: Transaction,
  user: string,
  { except }: { except?: string } = {},
): Promise<void> {
  for (const session of await findWhere(transaction, SESSIONS, { user })) {
    if (session.id !== except) await transaction.delete(SESSIONS, session)
  }
}

/** A user's sessions, without their API keys and what a service holds during a call. */
export function sessionsOf(reader: Reader, user: string): Promise<Row[]> {
  return findWhere(reader, SESSIONS, { user, kind: { $nin: ['key', 'service'] } })
}
