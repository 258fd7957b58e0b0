import { z } from 'zod'
import { OutstationError } from '../../model/errors.js'
import { parseFilter } from '../../model/filter.js'
import type { Row } from '../../model/schema.js'
import { BY_ID } from '../../model/sort.js'
import { auditIn } from '../audit/audit.js'
import { managedMember, ownAccount } from '../auth/accounts.js'
import { sessionsOf } from '../auth/end-sessions.js'
import { shortText } from '../auth/inputs.js'
import { hasLapsed } from '../auth/session.js'
import { type Call, transact } from '../call.js'
import { reference } from '../modules/reference.js'
import { SESSIONS } from '../system-tables.js'
import { nativeAction } from './define.js'

const SESSIONS_LISTED = 200

const sessionShape = z.object({
  id: z.string(),
  tenant: z.string().describe('The id of the tenant that was signed in to.'),
  createdAt: z.string(),
  refreshedAt: z.string().nullable(),
  address: z.string().nullable().describe('At the sign-in or the last refresh.'),
  userAgent: z.string().nullable(),
  current: z.boolean(),
})

export const SESSION_ACTIONS = {
  listSessions: nativeAction({
    description: 'Your sessions, oldest first.',
    access: 'authenticated',
    output: z.object({ items: z.array(sessionShape) }),
    transaction: false,
    async run(_input, call) {
      const sessions = await ownSessions(call)
      // The output's shape drops the hashes.
      return { items: sessions.map((row) => ({ ...row, current: row.id === call.session })) }
    },
  }),

  listTenantSessions: nativeAction({
    description: 'The latest sessions with which members have signed in to this tenant.',
    input: z.strictObject({ user: reference('core/user').optional() }).nullish(),
    output: z.object({ items: z.array(sessionShape.extend({ user: z.string() })) }),
    transaction: false,
    async run(input, call) {
      const now = new Date().toISOString()
      const where = parseFilter(SESSIONS, {
        ...(input?.user !== undefined && { user: input.user }),
        tenant: call.principal.tenant,
        kind: { $in: ['signIn', 'issued'] },
        $or: [{ expiresAt: { $gt: now } }, { refreshExpiresAt: { $gt: now } }],
      })
      const sort = [{ ...BY_ID, descending: true }]
      const page = await call.reader.select({
        model: SESSIONS.name,
        where,
        sort,
        limit: SESSIONS_LISTED,
      })
      const sessions = page.records.map((json): Row => JSON.parse(json))
      return { items: sessions.map((row) => ({ ...row, current: row.id === call.session })) }
    },
  }),

  endSession: nativeAction({
    description: 'Ends one of your sessions.',
    access: 'authenticated',
    input: z.strictObject({ id: shortText }),
    async run({ id }, call) {
      const session = (await ownSessions(call)).find((own) => own.id === id)
      if (!session) throw new OutstationError('not_found', 'You have no such session')
      await end(call, 'auth/endSession', session.user as string, [session])
    },
  }),

  endUserSessions: nativeAction({
    description: 'Ends the sessions with which a member has signed in to this tenant.',
    input: z.strictObject({ user: shortText }),
    output: z.object({ ended: z.int() }),
    async run(input, call) {
      const user = await managedMember(call, input.user)
      const sessions = await sessionsOf(call.reader, user.id)
      const here = sessions.filter((row) => row.tenant === call.principal.tenant && !hasLapsed(row))
      await end(call, 'auth/endUserSessions', user.id, here)
      return { ended: here.length }
    },
  }),
}

async function ownSessions(call: Call): Promise<Row[]> {
  const user = await ownAccount(call)
  const sessions = await sessionsOf(call.reader, user.id)
  return sessions.filter((session) => !hasLapsed(session))
}

function end(outer: Call, operation: string, user: string, sessions: Row[]): Promise<void> {
  return transact(outer, async (call) => {
    for (const session of sessions) await call.transaction.delete(SESSIONS, session)
    await auditIn(call.transaction, call, { operation, record: user })
  })
}
