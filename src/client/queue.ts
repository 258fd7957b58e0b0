import { applyEdits } from '../model/apply.js'
import { fieldError, OutstationError, type Problem } from '../model/errors.js'
import { newId } from '../model/ids.js'
import { type JsonObject, valueAt } from '../model/json.js'
import * as LIMITS from '../model/limits.js'
import type { Base, Clash, Mutation, Write } from '../model/protocol.js'
import { checkRecordSize, newRow, type Origin, parseNewRecord } from '../model/record.js'
import { type ModelSpec, type Row, readableField } from '../model/schema.js'
import { type Edit, formatUpdate, overwrites, parseUpdate } from '../model/update.js'

/** A write that the server has not yet confirmed. */
export interface Entry {
  /** The id of the client that made it: see `Replica.client`. */
  client: string
  number: number
  /** As in `NumberedMutation`. */
  createdAt?: string | null
  /** When it was made: the record's provisional timestamp, and nothing more. */
  at: string
  mutation: Mutation
}

/** A write, or the clashing part of one, that the server did not apply. */
export interface Refusal {
  id: string
  mutation: Mutation
  error: Problem
  /** Set until the app's resolver has settled it. */
  clash?: Clash
}

export type UpdateWrite = Extract<Write, { op: 'update' }>

export function writesOf(mutation: Mutation): readonly Write[] {
  if (mutation.op === 'call') return []
  return mutation.op === 'batch' ? mutation.writes : [mutation]
}

export function keyOf({ model, id }: Pick<Write, 'model' | 'id'>): string {
  return `${model}/${id}`
}

/** The queue is stored on the device, where no secret may be. */
function refuseWriteOnly(model: ModelSpec, names: readonly string[]): void {
  const name = names.find((name) => !readableField(model, name))
  if (name)
    throw fieldError(
      name,
      'write_only',
      'is write-only, so it cannot be queued; set it in an action',
    )
}

export function createWrite(model: ModelSpec, input: unknown): Write {
  const { id = newId(), values, given } = parseNewRecord(model, input)
  refuseWriteOnly(model, given)
  const data = Object.fromEntries(given.map((name) => [name, values[name] ?? null]))
  return { op: 'create', model: model.name, id, data }
}

/** `seen` is the record as the user saw it, and `rev` the confirmed revision beneath that. */
export function updateWrite(model: ModelSpec, seen: Row, rev: number, input: unknown): UpdateWrite {
  const edits = parseUpdate(model, input)
  refuseWriteOnly(
    model,
    edits.map(({ name }) => name),
  )
  return {
    op: 'update',
    model: seen._model,
    id: seen.id,
    data: formatUpdate(edits),
    base: baseOf(seen, rev, edits),
  }
}

function baseOf(seen: Row, rev: number, edits: readonly Edit[]): Base {
  const values = edits
    .filter(overwrites)
    .map(({ path, name, inside }) => [path, valueAt(seen[name], inside)])
  return { rev, values: Object.fromEntries(values) }
}

/** The record after a write, by the server's own rules. Throws where the server would refuse it. */
export function preview(
  model: ModelSpec,
  write: Write,
  current: Row | undefined,
  author: Omit<Origin, 'id'>,
  at: string,
): Row | undefined {
  if (write.op === 'create') {
    if (current) throw fieldError('id', 'taken', 'is already taken', 'taken')
    const values = Object.entries(parseNewRecord(model, write.data).values)
    const shown = values.filter(([name]) => readableField(model, name))
    return checked(newRow(model, { ...author, id: write.id }, Object.fromEntries(shown), at))
  }
  if (model.appendOnly) {
    throw new OutstationError(
      'append_only',
      `Records of ${model.name} cannot be changed or deleted`,
    )
  }
  if (!current) throw notOnDevice(model, write.id)
  if (write.op === 'delete') return undefined
  const changes: JsonObject = applyEdits(current, parseUpdate(model, write.data))
  return checked({ ...current, ...changes, updatedAt: at, _rev: current._rev + 1 })
}

export function withUpdate(model: ModelSpec, record: Row, update: JsonObject): Row {
  return { ...record, ...applyEdits(record, parseUpdate(model, update)) }
}

function checked(record: Row): Row {
  checkRecordSize(record)
  return record
}

export function notOnDevice(model: ModelSpec, id: string): OutstationError {
  return new OutstationError('not_found', `This device has no ${model.name} with the id ${id}`)
}

/** Leaves room in a request for what surrounds its mutations. */
export const PUSH_BYTES = LIMITS.bodyBytes - 64 * 1024

export function bytesOf(mutation: object): number {
  return new TextEncoder().encode(JSON.stringify(mutation)).length
}
