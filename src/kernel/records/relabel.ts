import { grantLabel, groupLabel } from '../../access/labels.js'
import { type JsonObject, jsonEqual } from '../../model/json.js'
import { type Row, referencedIds } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import { familyOf, LABELS, type Table } from '../../store/table.js'
import type { Call, WritingCall } from '../call.js'
import { loadStored, logFollowers } from './parents.js'

/** Matches a record's grants and group items, which may name any model that it is a record of. */
export function naming(table: Table, id: string): JsonObject {
  return { record: id, model: { $in: familyOf(table, table.name) } }
}

export function namingRecord({ runtime }: Call, { _model, id }: Row): JsonObject {
  return naming(runtime.library.tableOf(_model) as Table, id)
}

/**
 * Brings a record's labels in line with its grants and group items. `_rev` stays as it is. It needs
 * no module, or a grant that was deleted while its module was away would come back with it.
 */
export async function relabel(call: WritingCall, table: Table, id: string): Promise<void> {
  const { transaction, runtime } = call
  const { core } = runtime
  const model = runtime.catalog.anyModel(table.name)
  const row = await (model ? loadStored(call, model, id) : transaction.load(table, id))
  if (!row) return
  const grants = await findWhere(transaction, core.grant, { ...naming(table, id), effect: 'allow' })
  const items = await findWhere(transaction, core.groupItem, naming(table, id))
  // The members of a tenant can see its guests.
  const hosts = table.name === core.user.name ? referencedIds(row.tenants) : []
  const labels = new Set([
    ...grants.map(({ subject, operation }) => grantLabel(subject as string, operation as string)),
    ...items.map(({ group }) => groupLabel(group as string)),
    ...hosts.map((tenant) => grantLabel(`tenant:${tenant}`, 'read')),
  ])
  const changes = { [LABELS.name]: labels.size > 0 ? [...labels] : null }
  if (jsonEqual(changes[LABELS.name], row[LABELS.name])) return
  await transaction.update(table, row, changes)
  if (model?.followers.length) await logFollowers(call, model, row, { ...row, ...changes })
}
