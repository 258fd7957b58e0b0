import { fieldError, inBatch } from '../model/errors.js'
import { parseId } from '../model/ids.js'
import { expectObject } from '../model/json.js'
import * as LIMITS from '../model/limits.js'
import type { Mutation, Write } from '../model/protocol.js'
import { withId } from '../model/record.js'
import type { Row } from '../model/schema.js'
import { formatUpdate, parseUpdate } from '../model/update.js'
import { createWrite, keyOf, notOnDevice, type UpdateWrite, updateWrite } from './queue.js'
import type { Replica } from './replica.js'

/** A checked write of a batch. An update gets its base when its turn comes. */
export type Intent = Exclude<Write, UpdateWrite> | Omit<UpdateWrite, 'base'>

const WRITE_KEYS = ['op', 'model', 'id', 'data']

/** Copies what it is given, which the caller may go on to change. */
export function parseIntents(replica: Replica, writes: unknown): Intent[] {
  if (!Array.isArray(writes)) throw fieldError('writes', 'type', 'must be a list')
  if (writes.length > LIMITS.batchWrites) {
    throw fieldError('writes', 'too_large', `must be at most ${LIMITS.batchWrites}`, 'too_large')
  }
  return mapWrites(writes, (write) => parseIntent(replica, expectObject(write, 'write')))
}

function parseIntent(replica: Replica, write: Record<string, unknown>): Intent {
  const unknown = Object.keys(write).find((key) => !WRITE_KEYS.includes(key))
  if (unknown) throw fieldError(unknown, 'unknown_field', `is not one of ${WRITE_KEYS.join(', ')}`)
  const { op, data } = write
  const model = replica.model(String(write.model))
  if (op === 'create') return createWrite(model, withId(data ?? {}, write.id))
  if (op !== 'update' && op !== 'delete')
    throw fieldError('op', 'type', 'must be create, update or delete')
  const target = { model: model.name, id: parseId(write.id, 'id') }
  if (op === 'delete') return { op, ...target }
  return { op, ...target, data: formatUpdate(parseUpdate(model, data)) }
}

/** Each write sees what those before it did. Throws where the server would refuse one. */
export function batchOf(replica: Replica, intents: readonly Intent[]): Mutation {
  const { records } = replica
  const written = new Map<string, Row | undefined>()
  const created = new Set<string>()
  const at = new Date().toISOString()

  const writes = mapWrites(intents, (given) => {
    const before = records.get(given.model, given.id)
    // A record is kept under its own model, which may extend the one that was named.
    const intent = { ...given, model: before?._model ?? given.model }
    const key = keyOf(intent)
    const seen = written.has(key) ? written.get(key) : before
    let write = intent as Write
    if (intent.op === 'update') {
      const model = replica.model(intent.model)
      if (!seen) throw notOnDevice(model, intent.id)
      const rev = before && !created.has(key) ? records.baseRev(before) : 0
      write = updateWrite(model, seen, rev, intent.data)
    }
    written.set(key, replica.preview(write, seen, at))
    if (intent.op === 'create') created.add(key)
    const createdAt = created.has(key) ? null : records.confirmedCreation(intent.model, intent.id)
    return { ...write, createdAt }
  })
  return { op: 'batch', writes }
}

function mapWrites<Given, Result>(
  writes: readonly Given[],
  map: (write: Given) => Result,
): Result[] {
  return Array.from(writes, (write, index) => {
    try {
      return map(write)
    } catch (error) {
      throw inBatch(error, index)
    }
  })
}
