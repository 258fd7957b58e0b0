import { viewOf } from '../../../access/view.js'
import { ID, oneOf } from '../../../model/condition.js'
import { fieldError } from '../../../model/errors.js'
import { type Json, type JsonObject, jsonEqual, own } from '../../../model/json.js'
import { BoundedMap } from '../../../model/memo.js'
import { isServerAssigned, type Row, referencedIds } from '../../../model/schema.js'
import { selectAll } from '../../../store/find.js'
import type { Call, WritingCall } from '../../call.js'
import type { LiveModel } from '../../live.js'
import { project } from '../../records/answer.js'
import { loadReadable } from '../../records/authorize.js'
import { createRecord } from '../../records/create.js'
import { readableSelection } from '../../records/read.js'
import { secureFilter } from '../../records/secure-query.js'
import { updateRecord } from '../../records/update.js'
import { quoted } from '../errors.js'
import type { Step } from './steps.js'
import { type Import, modelOf } from './task.js'

const MOST_REFERENCES_REMEMBERED = 10_000

export interface Written {
  id: string
  outcome: 'created' | 'updated' | 'unchanged'
}

/** Writes rows by the ordinary operations, in one attempt at one transaction. */
export class RowWriter {
  private readonly referenced = new BoundedMap<string, string>(MOST_REFERENCES_REMEMBERED)

  constructor(
    private readonly task: Import,
    private readonly call: WritingCall,
  ) {}

  /** `id` is that of the record which the row is known to have. */
  async write(step: Step, id?: string): Promise<Written> {
    const { call } = this
    const model = modelOf(this.task, step)
    const values = step.by ? await this.withIds(model, step) : step.values
    const { key } = this.task.options
    const given = values[key] ?? null
    const existingId =
      id ?? (key === 'id' || given === null ? given : await findAtHome(call, model, key, given))
    const stored = await loadReadable(call, model, existingId)
    if (!stored) {
      const created = await createRecord(call, model, this.toCreate(model, values))
      return { id: created.id, outcome: 'created' }
    }
    const changes = this.toChange(model, values, stored)
    if (step.by) await this.keepUnnamed(model, step.by, stored, changes)
    if (Object.keys(changes).length === 0) return { id: stored.id, outcome: 'unchanged' }
    await updateRecord(call, model, stored.id, changes)
    return { id: stored.id, outcome: 'updated' }
  }

  /** Less what the record would get anyway, which the caller may have no right to set. */
  private toCreate({ fields }: LiveModel, values: JsonObject): JsonObject {
    const input: JsonObject = {}
    for (const name in values) {
      const [field, value] = [own(fields, name), values[name] ?? null]
      if (value === null || (field && isServerAssigned(field))) continue
      if (!jsonEqual(value, field?.default)) input[name] = value
    }
    return input
  }

  /** Only what differs, so that a file may hold fields and records that its user can only read. */
  private toChange(model: LiveModel, values: JsonObject, stored: Row): JsonObject {
    const { principal } = this.call
    const view = viewOf(principal, model)
    const seen = project(principal, model, stored)
    const changes: JsonObject = {}
    for (const name in values) {
      const [field, value] = [own(model.fields, name), values[name] ?? null]
      if (name === 'id' || (field && isServerAssigned(field))) continue
      const current = own(seen, name) ?? null
      const isSame = view.canRead(name, stored)
        ? jsonEqual(current, value) || jsonEqual(current, value ?? field?.default)
        : value === null
      if (!isSame) changes[name] = value
    }
    return changes
  }

  /**
   * An export has no key for a record that lacks one or that the caller cannot read. That the file
   * leaves out such a record therefore does not mean that the reference should go.
   */
  private async keepUnnamed(
    model: LiveModel,
    by: Record<string, string>,
    stored: Row,
    changes: JsonObject,
  ): Promise<void> {
    for (const [field, key] of Object.entries(by)) {
      const given = own(changes, field)
      // One that is replaced is meant to go.
      if (given === undefined || typeof given === 'string') continue
      const held = referencedIds(project(this.call.principal, model, stored)[field])
      if (held.length === 0) continue
      const named = await idsWithKey(this.call, model.targets[field] as LiveModel, key, held)
      const wanted = referencedIds(given)
      const unnamed = held.filter((id) => !named.has(id))
      const shown = held.filter((id) => named.has(id))
      if (jsonEqual(wanted, shown)) delete changes[field]
      else if (unnamed.length > 0) changes[field] = [...wanted, ...unnamed]
    }
  }

  private async withIds(model: LiveModel, { values, by = {} }: Step): Promise<JsonObject> {
    const resolved = { ...values }
    for (const [field, key] of Object.entries(by)) {
      const given = values[field] ?? null
      if (given === null) continue
      const ids: string[] = []
      for (const value of Array.isArray(given) ? given : [given]) {
        ids.push(await this.idOf(model, field, key, value))
      }
      resolved[field] = Array.isArray(given) ? ids : (ids[0] as string)
    }
    return resolved
  }

  private async idOf(model: LiveModel, field: string, key: string, value: Json): Promise<string> {
    const target = model.targets[field] as LiveModel
    const place = `${target.name} ${key} ${value}`
    const id =
      this.referenced.get(place) ??
      (await findAtHome(this.call, target, key, value)) ??
      (await findOnly(this.call, target, { [key]: { $eq: value } }))
    if (id === undefined) {
      const message = `${quoted(String(value))} is not the ${key} of exactly one record of ${target.name}`
      throw fieldError(field, 'not_found', message)
    }
    // The import itself may change the keys of its own table.
    if (target.table.name !== model.table.name) this.referenced.set(place, id)
    return id
  }
}

/** Those of `ids` that the caller can read, with a value in `key`. */
async function idsWithKey(
  call: Call,
  model: LiveModel,
  key: string,
  ids: readonly string[],
): Promise<Set<string>> {
  const found = await selectAll(call.reader, readableSelection(call, model, oneOf(ID, ids), [key]))
  const records = found.map((json): Row => JSON.parse(json))
  return new Set(records.filter((record) => (record[key] ?? null) !== null).map(({ id }) => id))
}

/** A value is unique only within a tenant, and records that others have shared may have it too. */
function findAtHome(
  call: Call,
  model: LiveModel,
  key: string,
  value: Json,
): Promise<string | undefined> {
  return findOnly(call, model, { tenant: call.principal.tenant, [key]: { $eq: value } })
}

/** Among the records that the caller can read. */
async function findOnly(
  call: Call,
  model: LiveModel,
  where: JsonObject,
): Promise<string | undefined> {
  const selection = readableSelection(call, model, secureFilter(call, model, where), [])
  const { records, more } = await call.reader.select(selection)
  return records[0] && !more ? JSON.parse(records[0]).id : undefined
}
