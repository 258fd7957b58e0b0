import { PARENT, parentOf } from '../../access/following.js'
import { fieldError, OutstationError } from '../../model/errors.js'
import type { JsonObject } from '../../model/json.js'
import { checkRecordSize } from '../../model/record.js'
import type { Row } from '../../model/schema.js'
import { completeChanges, completeRow } from '../../store/complete.js'
import { columnOf, rebased } from '../../store/placed.js'
import type { Transaction } from '../../store/store.js'
import { LABELS, RUN, type Table } from '../../store/table.js'
import { auditWrite } from '../audit/audit.js'
import type { Call, WritingCall } from '../call.js'
import { fileColumnsOf, followFiles, withKnownFiles } from '../files/holding.js'
import { TRANSIENT } from '../link/placement.js'
import type { LiveModel } from '../live.js'
import { secretPlace } from '../secrets.js'
import { notFound } from './authorize.js'
import { afterCoreWrite, beforeCoreWrite } from './core-records.js'
import { hooksOf, runChangingHooks, runHooks, runLinkHooks } from './hooks.js'
import { checkReference, linkChanges } from './links.js'
import { loadStored, logFollowers, withParent } from './parents.js'
import { runAfterWrite } from './run.js'

/** A create or an update whose input is valid, on its way through hooks to the store. */
export interface Save {
  model: LiveModel
  isNew: boolean
  /** The record as it is stored or, for a create, its system fields. */
  record: Row
  /** What to set, by column. */
  changes: JsonObject
  /** Throws if the caller may not leave the record like this. */
  authorize?(result: Row): void
}

/** Hooks, the access check on their result, references, then the store. Returns the stored record. */
export async function save(call: WritingCall, write: Save): Promise<Row> {
  const { model, isNew, record } = write
  const { table } = model
  const verb = isNew ? 'Create' : 'Update'
  const hooks = hooksOf(model, record)
  const hasHooks = Object.keys(hooks).length > 0
  const hooked = { call, hooks, before: isNew ? null : record }
  const hasFiles = fileColumnsOf(table).length > 0
  let callers = completeChanges(table, hooked.before, write.changes)
  if (hasFiles) callers = await withKnownFiles(call, model, record, callers)
  let changes = callers
  if (hooks[`before${verb}`]) {
    changes = await runChangingHooks(hooked, `before${verb}`, record, callers)
    if (hasFiles) changes = await withKnownFiles(call, model, record, changes, callers)
  }
  if (isNew) checkRequired(model, changes)

  let result = Object.assign({}, record, changes)
  if (isNew) result = completeRow(table, result)
  checkRecordSize(result)
  if (model.follows) result = await withParent(call, model, result)
  write.authorize?.(result)
  if (model.follows) checkSameTenant(model.follows.hop.name, result)
  const concrete = model.descendants.get(record._model)
  for (const holder of concrete ? [model, concrete] : [model]) {
    const { added } = linkChanges(holder, hooked.before, changes)
    for (const link of added) await checkReference(call, holder, link, callers)
  }
  if (hasHooks) await runLinkHooks(hooked, 'before', result, changes)
  await beforeCoreWrite(call, model, result)

  // A hook may have written this same record through its ctx.
  const before =
    hooked.before && hasHooks ? await loadStored(call, model, record.id) : hooked.before
  if (before === undefined) throw notFound(model)
  const current = before && hasHooks ? rebased(changes, record, before) : changes
  const stored = await store(
    call,
    model,
    before,
    record,
    await toStored(call, table, record, current),
  )
  if (hasFiles) await followFiles(call, table, before, stored)
  if (before && model.followers.length > 0) await logFollowers(call, model, before, stored)
  await auditWrite(call, model, before, stored)
  await afterCoreWrite(call, model, before, stored)
  if (!hasHooks) return stored

  await call.transaction.confirmWrites()
  await runLinkHooks(hooked, 'after', stored, changes)
  await runHooks({ call, hooks, before }, `after${verb}`, stored, changes)
  return (await loadStored(call, model, record.id)) ?? stored
}

async function store(
  call: WritingCall,
  model: LiveModel,
  before: Row | null,
  origin: Row,
  changes: JsonObject,
): Promise<Row> {
  const { transaction } = call
  const { table } = model
  changes[RUN.name] = runAfterWrite(before, call.device)
  if (before) Object.assign(changes, { updatedAt: new Date().toISOString(), _rev: before._rev + 1 })
  else changes[LABELS.name] = null
  let stored = Object.assign({}, before ?? origin, changes)
  if (!before) stored = completeRow(table, stored)
  if (model.follows) {
    stored = await withParent(call, model, stored)
    changes[PARENT] = stored[PARENT] ?? null
  }
  const write = (into: Transaction): Promise<void> =>
    before ? into.update(table, before, changes) : into.insert(table, stored)
  if (Object.keys(model.columns).length === 0) await write(transaction)
  // Nested, since only then does a refusal arrive here.
  else await transaction.nested(write).catch((error) => Promise.reject(underOwnName(model, error)))
  return stored
}

/** The store knows a renamed field by the name that it had first. */
function underOwnName({ columns }: LiveModel, error: unknown): unknown {
  if (!(error instanceof OutstationError)) return error
  const [column, problem] = Object.entries(error.errors ?? {})[0] ?? []
  const name = Object.keys(columns).find((own) => columns[own] === column)
  return name && problem ? fieldError(name, problem.code, problem.message, error.code) : error
}

/** Required fields that only a hook can set were let through until now. */
function checkRequired(model: LiveModel, changes: JsonObject): void {
  for (const name in model.fields) {
    if (model.fields[name]?.required && changes[columnOf(model, name)] === null) {
      throw fieldError(name, 'required', 'is required')
    }
  }
}

function checkSameTenant(field: string, record: Row): void {
  if (parentOf(record)?.tenant === record.tenant) return
  throw fieldError(field, 'tenant', "must be in the record's own tenant")
}

/** Drops transient values, and hashes or encrypts secret ones. */
async function toStored(
  { earlyHashes, runtime }: Call,
  table: Table,
  { id }: Row,
  changes: JsonObject,
): Promise<JsonObject> {
  const stored: JsonObject = {}
  for (const column in changes) {
    const field = table.fields[column]
    const value = changes[column] ?? null
    if (column.startsWith(TRANSIENT)) continue
    if (field?.kind !== 'secret' || typeof value !== 'string') stored[column] = value
    else if (field.hashed)
      stored[column] = earlyHashes?.get(value)?.pop() ?? (await runtime.passwords.hash(value))
    else stored[column] = runtime.secrets.encrypt(value, secretPlace(table, id, column))
  }
  return stored
}
