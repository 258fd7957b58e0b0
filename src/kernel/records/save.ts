import { PARENT, parentOf } from '../../access/following.js'
import { viewOf } from '../../access/view.js'
import { fieldError } from '../../model/errors.js'
import { type JsonObject, jsonEqual } from '../../model/json.js'
import { checkRecordSize } from '../../model/record.js'
import { isSystemField, type Row, referencedIds } from '../../model/schema.js'
import { LABELS, RUN } from '../../store/table.js'
import { auditWrite } from '../audit/audit.js'
import type { Call, WritingCall } from '../call.js'
import type { LiveModel } from '../catalog.js'
import { canRead, notFound } from './authorize.js'
import { afterCoreWrite, beforeCoreWrite } from './core-records.js'
import {
  hookRecord,
  type Link,
  linkChanges,
  runChangingHooks,
  runHooks,
  runLinkHooks,
} from './hooks.js'
import { loadRecord, logFollowers, withParent } from './parents.js'
import { runAfterWrite } from './run.js'

/** A create or an update whose input is valid, on its way through hooks to the store. */
export interface Save {
  model: LiveModel
  isNew: boolean
  /** The record as it is stored or, for a create, its system fields. */
  record: Row
  /** The fields to set. */
  values: JsonObject
  /** Throws if the caller may not leave the record like this. */
  authorize?(result: Row): void
}

/** Hooks, the access check on their result, references, then the store. Returns the stored record. */
export async function save(call: WritingCall, write: Save): Promise<Row> {
  const { model, isNew, record } = write
  const { transaction } = call
  const verb = isNew ? 'Create' : 'Update'
  const hasHooks = Object.keys(model.hooks).length > 0
  const values = model.hooks[`before${verb}`]
    ? await runChangingHooks(call, model, `before${verb}`, record, write.values)
    : write.values
  if (isNew) checkRequired(model, values)

  let result = Object.assign({}, record, values)
  checkRecordSize(result)
  if (model.follows) result = await withParent(call, model, result)
  write.authorize?.(result)
  if (model.follows) checkSameTenant(model.follows.hop.name, result)
  const links = linkChanges(model, isNew ? null : record, values)
  for (const link of links.added) await checkReference(call, model, link, write.values)
  if (hasHooks) await runLinkHooks(call, model, 'before', result, links)
  await beforeCoreWrite(call, model, result)

  const changes = await toStored(call, model, record.id, values)
  let before: Row | null | undefined = isNew ? null : record
  // A hook may have written this same record through its ctx.
  if (before && hasHooks) before = await loadRecord(call, model, record.id)
  if (before === undefined) throw notFound(model)
  changes[RUN.name] = runAfterWrite(before, call.device)
  if (before) Object.assign(changes, { updatedAt: new Date().toISOString(), _rev: before._rev + 1 })
  else changes[LABELS.name] = null
  let stored = Object.assign({}, before ?? record, changes)
  if (model.follows) {
    stored = await withParent(call, model, stored)
    changes[PARENT] = stored[PARENT] ?? null
  }
  await (before ? transaction.update(model, before, changes) : transaction.insert(model, stored))
  if (before && model.followers.length > 0) await logFollowers(call, model, before, stored)
  await auditWrite(call, model, before, stored)
  await afterCoreWrite(call, model, before, stored)
  if (!hasHooks) return stored

  await transaction.confirmWrites()
  await runLinkHooks(call, model, 'after', stored, links)
  const extras = before ? { previous: hookRecord(model, before) } : undefined
  await runHooks(call, model, `after${verb}`, hookRecord(model, stored, values), extras)
  return (await loadRecord(call, model, record.id)) ?? stored
}

/** Required fields that only a hook can set were let through until now. */
function checkRequired(model: LiveModel, values: JsonObject): void {
  for (const name in values) {
    if (values[name] === null && model.fields[name]?.required) {
      throw fieldError(name, 'required', 'is required')
    }
  }
}

function checkSameTenant(field: string, record: Row): void {
  if (parentOf(record)?.tenant === record.tenant) return
  throw fieldError(field, 'tenant', "must be in the record's own tenant")
}

/** A caller can point only to what they can read. A hook can point to anything that exists. */
async function checkReference(
  call: WritingCall,
  model: LiveModel,
  { field, id }: Link,
  callersValues: JsonObject,
): Promise<void> {
  const targetModel = call.runtime.catalog.model(model.fields[field]?.to as string)
  const target = await loadRecord(call, targetModel, id)
  const isCallers = referencedIds(callersValues[field]).includes(id)
  if (target && (!isCallers || canRead(call, targetModel, target))) return
  throw fieldError(field, 'not_found', `points to no record of ${targetModel.name}: ${id}`)
}

export function secretPlace(model: LiveModel, id: string, field: string): string {
  return `${model.name}/${id}/${field}`
}

/** Drops transient values, and hashes or encrypts secret ones. */
async function toStored(
  call: Call,
  model: LiveModel,
  id: string,
  values: JsonObject,
): Promise<JsonObject> {
  const stored: JsonObject = {}
  for (const name in values) {
    const field = model.fields[name]
    const value = values[name] ?? null
    if (field?.transient) continue
    if (field?.kind !== 'secret' || typeof value !== 'string') stored[name] = value
    else if (field.hashed)
      stored[name] =
        call.earlyHashes?.get(value)?.pop() ?? (await call.runtime.passwords.hash(value))
    else stored[name] = call.runtime.secrets.encrypt(value, secretPlace(model, id, name))
  }
  return stored
}

/**
 * What the writer gets back. If they cannot read the result, it shows only the values that they
 * sent themselves: nothing that a hook added, and nothing that was there before.
 */
export function answerTo(call: Call, model: LiveModel, stored: Row, sent: JsonObject): Row {
  const projected = viewOf(call.principal, model).project(stored)
  // Module code may change its answer, while the log still needs the stored values.
  const answer = call.depth > 0 ? structuredClone(projected) : projected
  if (canRead(call, model, stored)) return answer
  for (const name in answer) {
    if (!isSystemField(name) && !jsonEqual(answer[name], sent[name])) answer[name] = null
  }
  return answer
}
