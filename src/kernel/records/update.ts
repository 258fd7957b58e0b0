import { decide } from '../../access/decision.js'
import { viewOf } from '../../access/view.js'
import { applyEdits } from '../../model/apply.js'
import { fieldError } from '../../model/errors.js'
import { expectObject, type Json, jsonEqual, own } from '../../model/json.js'
import { findField, isServerAssigned, isSystemField, type Row } from '../../model/schema.js'
import { type Edit, overwrites, parseUpdate } from '../../model/update.js'
import { seenBy, toColumns } from '../../store/placed.js'
import { audited } from '../audit/audit.js'
import { type Call, passGate, refusal, transact } from '../call.js'
import type { LiveModel } from '../live.js'
import { answerTo, project } from './answer.js'
import {
  checkFieldWrites,
  checkNotAppendOnly,
  checkRevision,
  loadAllowed,
  type Precondition,
} from './authorize.js'
import { save } from './save.js'

/** The edits to make, chosen once the stored record is known. */
export type Plan = (stored: Row) => readonly Edit[]

export function updateRecord(
  call: Call,
  model: LiveModel,
  id: unknown,
  input: unknown,
  precondition: Precondition = {},
): Promise<Row> {
  return editRecord(call, model, id, () => {
    const edits = parseUpdate(model, input)
    return (stored) => {
      checkRevision(stored, precondition)
      return edits
    }
  })
}

/**
 * Sets every field that the caller can both read and write; those left out are cleared. Whatever a
 * read returned may be sent back: values that are not the caller's to set are ignored if unchanged.
 */
export function replaceRecord(
  call: Call,
  model: LiveModel,
  id: unknown,
  input: unknown,
  precondition: Precondition = {},
): Promise<Row> {
  return editRecord(call, model, id, () => planReplacement(call, model, id, input, precondition))
}

function planReplacement(
  call: Call,
  model: LiveModel,
  id: unknown,
  input: unknown,
  precondition: Precondition,
): Plan {
  const data = expectObject(input, 'data')
  if (data.id !== undefined && data.id !== id)
    throw fieldError('id', 'read_only', 'cannot be changed')
  const view = viewOf(call.principal, model)

  return (stored) => {
    checkRevision(stored, precondition)
    const seen = project(call.principal, model, stored)
    const isSettable = (name: string): boolean => {
      const isOwn = !isSystemField(name) && !isAddedBelow(model, stored, name)
      const field = isOwn ? findField(model, name) : undefined
      return field !== undefined && !isServerAssigned(field) && view.canWrite(name, stored.tenant)
    }
    const cleared = Object.keys(seen).filter(
      (name) => isSettable(name) && view.canRead(name, stored),
    )
    const given = Object.entries(data).filter(([name, value]) => {
      if (value === undefined || isSystemField(name)) return false
      if (name.includes('.'))
        throw fieldError(name, 'unknown_field', `is not a field of ${model.name}`)
      return isSettable(name) || !jsonEqual(own(seen, name), value as Json)
    })
    const $set = Object.fromEntries([...cleared.map((name) => [name, null]), ...given])
    return parseUpdate(model, { $set })
  }
}

/** The one way that a caller changes a record. `prepare` validates their input, once they have passed the gate. */
export function editRecord(
  call: Call,
  model: LiveModel,
  id: unknown,
  prepare: () => Plan,
): Promise<Row> {
  return audited(call, { operation: model.operations.update.name, record: id }, async () => {
    passGate(call, model.operations.update)
    checkNotAppendOnly(model)
    return applyPlan(call, model, id, prepare())
  })
}

function applyPlan(outer: Call, model: LiveModel, id: unknown, plan: Plan): Promise<Row> {
  return transact(outer, async (call) => {
    const record = await loadAllowed(call, model, id, 'update')
    checkNotAppendOnly(model.descendants.get(record._model) ?? model)
    const edits = plan(record)
    const added = edits.find(({ name }) => isAddedBelow(model, record, name))
    if (added) throw fieldError(added.name, 'unknown_field', `is not a field of ${model.name}`)
    checkFieldWrites(
      call,
      model,
      edits.map(({ name }) => name),
      record.tenant,
    )
    checkBlindEdits(call, model, record, edits)

    const authorize = (result: Row): void => {
      if (decide(call.principal, model, 'update').allows(record, result)) return
      throw refusal(call, `change this ${model.name} in this way`)
    }
    const values = applyEdits(seenBy(model, record), edits)
    const changes = toColumns(model, record, values)
    const stored = await save(call, { model, isNew: false, record, changes, authorize })
    return answerTo(call, model, stored, values)
  })
}

/** A dynamic model would take the field of a model that extends it for a property, which no rule guards. */
function isAddedBelow({ fields, descendants }: LiveModel, record: Row, name: string): boolean {
  const concrete = descendants.get(record._model)
  return (
    concrete !== undefined && Object.hasOwn(concrete.fields, name) && !Object.hasOwn(fields, name)
  )
}

/** Whether an operator succeeds depends on the value, so it would be a way to probe a hidden one. */
function checkBlindEdits(call: Call, model: LiveModel, record: Row, edits: readonly Edit[]): void {
  const view = viewOf(call.principal, model)
  for (const edit of edits) {
    const setsWhole = edit.inside.length === 0 && overwrites(edit)
    if (setsWhole || view.canRead(edit.name, record)) continue
    throw fieldError(edit.path, 'write_only', 'is write-only, so it can only be set as a whole')
  }
}
