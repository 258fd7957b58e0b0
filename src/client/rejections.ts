import { isObject, parseJson } from '../model/json.js'
import type { Mutation, Write } from '../model/protocol.js'
import type { Row } from '../model/schema.js'
import { batchOf, parseIntents } from './batch.js'
import { createWrite, type Refusal, updateWrite, writesOf } from './queue.js'
import { frozen } from './records.js'
import type { Replica } from './replica.js'
import type { Rejection } from './types.js'

/** Clashes are not rejections while the resolver may still settle them. */
export function isRejection({ clash }: Refusal): boolean {
  return clash === undefined
}

/** In their order, each with the earlier one that was to create a record which it names. */
export function rejectionsAmong(refusals: readonly Refusal[]): Rejection[] {
  const creators = new Map<string, string>()
  return refusals.filter(isRejection).map((refusal) => {
    const missing = [...textsIn(givenIn(refusal.mutation))].find((text) => creators.has(text))
    const dependsOn = missing && creators.get(missing)
    for (const { op, id } of writesOf(refusal.mutation)) {
      if (op === 'create') creators.set(id, refusal.id)
    }
    return frozen(dependsOn ? { ...refusal, dependsOn } : refusal)
  })
}

/** A refused mutation as it is to be queued again: on top of the current records, perhaps with other `data`. */
export function retryOf(replica: Replica, { mutation }: Refusal, data: unknown): Mutation {
  if (mutation.op === 'delete') return mutation
  if (mutation.op === 'call')
    return { ...mutation, input: parseJson(data ?? mutation.input, 'input') }
  if (mutation.op === 'batch')
    return batchOf(replica, data ? parseIntents(replica, data) : mutation.writes)
  const model = replica.model(mutation.model)
  if (mutation.op === 'create')
    return createWrite(model, { id: mutation.id, ...(data ?? mutation.data) })
  const seen = replica.records.get(model.name, mutation.id)
  if (seen) return updateWrite(model, seen, replica.records.baseRev(seen), data ?? mutation.data)
  const unseen = updateWrite(
    model,
    { id: mutation.id, _model: mutation.model } as Row,
    0,
    data ?? mutation.data,
  )
  return { ...unseen, base: mutation.base }
}

/** The parts in which an app can name a record. */
function givenIn(mutation: Mutation): unknown {
  if (mutation.op === 'call') return mutation.input
  const partsOf = (write: Write): unknown => [
    write.op !== 'create' && write.id,
    write.op !== 'delete' && write.data,
  ]
  return writesOf(mutation).map(partsOf)
}

function* textsIn(value: unknown): Iterable<string> {
  if (typeof value === 'string') yield value
  if (!Array.isArray(value) && !isObject(value)) return
  for (const member of Object.values(value)) yield* textsIn(member)
}
