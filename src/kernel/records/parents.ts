import { PARENT, PARENT_TABLE, parentOf } from '../../access/following.js'
import { covers } from '../../access/principal.js'
import { namesOf, type Ruling, relativesOf } from '../../access/rules.js'
import { oneOf } from '../../model/condition.js'
import { matches } from '../../model/evaluate.js'
import { isObject, type Json, jsonEqual } from '../../model/json.js'
import { DYNAMIC_FIELD, findField, type Row } from '../../model/schema.js'
import { fieldOf, findRows, findWhere } from '../../store/find.js'
import { columnOf } from '../../store/placed.js'
import { EXTRA, LABELS } from '../../store/table.js'
import type { Call, WritingCall } from '../call.js'
import type { LiveModel } from '../live.js'

// Supplies the parents that `access/following.ts` expects records to carry.

/** The whole stored record, ready for an access decision. */
export async function loadRecord(
  call: Call,
  model: LiveModel,
  id: string,
): Promise<Row | undefined> {
  const record = await call.reader.load(model.table, id)
  if (!record || !matches(model.records, record)) return undefined
  return model.follows ? withParent(call, model, record) : record
}

/** Like `loadRecord`, for a record of any model that shares the table. */
export async function loadStored(
  call: Call,
  model: LiveModel,
  id: string,
): Promise<Row | undefined> {
  const record = await call.reader.load(model.table, id)
  return record && withParent(call, model, record)
}

export async function withParent(call: Call, { follows }: LiveModel, record: Row): Promise<Row> {
  if (!follows) return record
  const id = record[follows.hop.name]
  const parent = typeof id === 'string' ? await loadRecord(call, follows.parent, id) : undefined
  const carried =
    parent &&
    pick(follows.parent, parent, await decidingFields(call, follows.parent, parent.tenant))
  return { ...record, [PARENT]: carried ?? null }
}

/**
 * Logs the followers of a record again if it has changed in a way that may change who sees them.
 * Their entries carry its old and new state, so sync treats this like a change of their own.
 */
export async function logFollowers(
  call: WritingCall,
  model: LiveModel,
  before: Row,
  after: Row,
): Promise<void> {
  const fields = await decidingFields(call, model, after.tenant)
  const [oldState, newState] = [pick(model, before, fields), pick(model, after, fields)]
  if (jsonEqual(oldState, newState)) return

  for (const { model: follower, name } of model.followers) {
    const pointsHere = oneOf(fieldOf(follower.table, columnOf(follower, name)), [after.id])
    for (const row of await findRows(call.transaction, follower.table, pointsHere)) {
      const [was, is] = [
        { ...row, [PARENT]: oldState },
        { ...row, [PARENT]: newState },
      ]
      call.transaction.touch(follower.table, was, is)
      if (follower.followers.length > 0) await logFollowers(call, follower, was, is)
    }
  }
}

const ALWAYS_DECIDING = ['id', '_model', 'tenant', 'createdBy', LABELS.name]

/** A new grant that names another field gives its holders a full sync, so old entries need not have it. */
async function decidingFields(call: Call, model: LiveModel, tenant: string): Promise<string[]> {
  if (model.follows) return [...ALWAYS_DECIDING, model.follows.hop.name]
  const rulings = relativesOf(model.ruling.lineage[0] as Ruling)
  const onModel = { record: null, model: { $in: [...namesOf(rulings), '*'] }, tenant }
  const grants = await findWhere(call.reader, call.runtime.core.grant, onModel)
  const columns = rulings.flatMap(({ name, access, spec }) => {
    const rules = [...access, ...grants.filter((grant) => covers(grant.model as string, name))]
    return rules
      .flatMap(({ where }) => fieldsIn(where))
      .map((field) =>
        findField(spec, field) === DYNAMIC_FIELD ? EXTRA.name : columnOf(spec, field),
      )
  })
  return [...ALWAYS_DECIDING, ...columns]
}

function fieldsIn(filter: Json | undefined): string[] {
  if (Array.isArray(filter)) return filter.flatMap(fieldsIn)
  if (!isObject(filter)) return []
  return Object.entries(filter).flatMap(([key, value]) =>
    key.startsWith('$') ? fieldsIn(value) : key.split('.', 1),
  )
}

function pick({ table }: LiveModel, record: Row, fields: readonly string[]): Row {
  const picked = Object.fromEntries(fields.map((name) => [name, record[name] ?? null]))
  return {
    ...picked,
    [PARENT_TABLE]: table.name,
    [PARENT]: parentOf(record) ?? null,
  } as unknown as Row
}
