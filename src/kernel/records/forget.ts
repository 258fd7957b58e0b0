import { newRow } from '../../model/record.js'
import type { Row } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import { auditWrite } from '../audit/audit.js'
import { endSessions } from '../auth/end-sessions.js'
import type { WritingCall } from '../call.js'
import { type CoreModel, type LiveModel, rootOf } from '../live.js'
import { FORMER_USERS } from '../system-tables.js'
import { naming, relabel } from './relabel.js'

/** Removes what names a record that is being deleted. Ids can be chosen, so nothing may linger. */
export async function forgetRecord(
  call: WritingCall,
  model: LiveModel,
  record: Row,
): Promise<void> {
  const { transaction } = call
  const { core } = call.runtime.catalog
  for (const table of [core.grant, core.groupItem]) {
    const rows = await findWhere(transaction, table, naming(model.table, record.id))
    await deleteAll(call, table, rows)
  }
  if (rootOf(model) === core.role) await forgetSubject(call, `role:${record.id}`)
  if (rootOf(model) !== core.user) return
  await endSessions(transaction, record.id)
  await transaction.insert(FORMER_USERS, newRow(FORMER_USERS, record, {}))
  await forgetSubject(call, `user:${record.id}`)
}

/** Deletes the grants to a subject: all of them, or those of one tenant. */
export async function forgetSubject(
  call: WritingCall,
  subject: string,
  tenant?: string,
): Promise<void> {
  const model = call.runtime.catalog.core.grant
  const grants = await findWhere(
    call.transaction,
    model,
    tenant ? { subject, tenant } : { subject },
  )
  await deleteAll(call, model, grants)
  await relabelTargets(call, grants)
}

/** `rows` are grants or group items that have changed. */
export async function relabelTargets(
  call: WritingCall,
  rows: readonly (Row | null)[],
): Promise<void> {
  for (const row of rows) {
    if (typeof row?.record !== 'string') continue
    const target = call.runtime.library.tableOf(row.model as string)
    if (target) await relabel(call, target, row.record)
  }
}

async function deleteAll(call: WritingCall, model: CoreModel, rows: readonly Row[]): Promise<void> {
  for (const row of rows) {
    await call.transaction.delete(model, row)
    await auditWrite(call, model, row, null)
  }
}
