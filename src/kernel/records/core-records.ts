import { fieldError } from '../../model/errors.js'
import type { Row } from '../../model/schema.js'
import { endSessions } from '../auth/end-sessions.js'
import { checkMayHavePassword } from '../auth/own-accounts.js'
import type { WritingCall } from '../call.js'
import { isOfCore, type LiveModel, rootOf } from '../live.js'
import { endServiceSessions } from '../services/sessions.js'
import { FORMER_USERS } from '../system-tables.js'
import { checkAttachment } from './check-attachment.js'
import { checkExecution } from './check-execution.js'
import { checkGrant, checkGroupItem } from './check-grant.js'
import { relabelTargets } from './forget.js'
import { leaveTenant, matchGuests } from './guests.js'
import { checkAdministratorRemains } from './last-administrator.js'

// What must stay true of accounts and grants, whoever writes them. Who may write them is the
// business of the `core` module.

export function beforeCoreWrite(
  call: WritingCall,
  written: LiveModel,
  result: Row,
): Promise<void> | void {
  const model = rootOf(written)
  const { core } = call.runtime.catalog
  if (model === core.grant) return checkGrant(call, result)
  if (model === core.groupItem) return checkGroupItem(call, result)
  if (model === core.auditRule) return checkAuditRule(call, result)
  if (model === core.attachment) return checkAttachment(call, result)
  if (model === core.execution) return checkExecution(call, result)
  if (model === core.user) return checkNotFormerUser(call, result.id)
}

function checkAuditRule({ runtime }: WritingCall, { operation }: Row): void {
  if (operation === '*' || runtime.catalog.anyOperation(operation as string)) return
  throw fieldError('operation', 'not_found', 'must be * or a name from /api/operations')
}

async function checkNotFormerUser({ transaction }: WritingCall, id: string): Promise<void> {
  if (!(await transaction.load(FORMER_USERS, id))) return
  throw fieldError('id', 'taken', 'is already taken', 'taken')
}

export function afterCoreWrite(
  call: WritingCall,
  model: LiveModel,
  before: Row | null,
  after: Row | null,
): Promise<void> | void {
  if (isOfCore(model)) return followCoreWrite(call, rootOf(model), before, after)
}

async function followCoreWrite(
  call: WritingCall,
  model: LiveModel,
  before: Row | null,
  after: Row | null,
): Promise<void> {
  const { core } = call.runtime
  if (model === core.grant || model === core.groupItem) await relabelTargets(call, [before, after])
  if (model === core.guest && before && !after) await leaveTenant(call, before)
  if (model === core.service && before && !after) await endServiceSessions(call, before)
  if (model === core.user && after) await followUserWrite(call, before, after)
  await checkAdministratorRemains(call, model, before, after)
}

async function followUserWrite(call: WritingCall, before: Row | null, user: Row): Promise<void> {
  if (user.password && user.password !== before?.password) checkMayHavePassword(call, user)
  await matchGuests(call, before, user)
  if (!before) return
  if (user.disabled) await endSessions(call.transaction, user.id)
  else if (user.password !== before.password) {
    await endSessions(call.transaction, user.id, { except: call.session })
  }
}
