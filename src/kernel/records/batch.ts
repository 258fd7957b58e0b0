import { z } from 'zod'
import { fieldError, inBatch } from '../../model/errors.js'
import { parseId } from '../../model/ids.js'
import { isObject } from '../../model/json.js'
import * as LIMITS from '../../model/limits.js'
import { withId } from '../../model/record.js'
import type { Row } from '../../model/schema.js'
import { type Call, transact } from '../call.js'
import { parseShape } from '../zod-errors.js'
import { createRecord } from './create.js'
import { deleteRecord } from './delete.js'
import { hashEarly } from './early-hashes.js'
import { replaceRecord, updateRecord } from './update.js'

const batchShape = z.strictObject({ writes: z.array(z.unknown()) })
const writeShape = z.strictObject({
  op: z.enum(['create', 'update', 'replace', 'delete']),
  model: z.string(),
  id: z.unknown().optional(),
  data: z.unknown().optional(),
})

/** Runs writes in order, all or nothing. A delete's result is `null`. */
export async function runBatch(outer: Call, batch: unknown): Promise<(Row | null)[]> {
  if (isObject(batch) && Array.isArray(batch.writes) && batch.writes.length > LIMITS.batchWrites) {
    throw fieldError('writes', 'too_large', `must be at most ${LIMITS.batchWrites}`, 'too_large')
  }
  const { writes } = parseShape(batchShape, batch)
  const earlyHashes = await hashEarly(outer, writes)
  return transact({ ...outer, earlyHashes }, async (call) => {
    const results: (Row | null)[] = []
    for (const [index, write] of writes.entries()) {
      try {
        results.push(await runWrite(call, write))
      } catch (error) {
        throw inBatch(error, index)
      }
    }
    return results
  })
}

async function runWrite(call: Call, write: unknown): Promise<Row | null> {
  const { op, model: name, id, data } = parseShape(writeShape, write, 'write')
  const model = call.runtime.catalog.model(name)
  switch (op) {
    case 'create':
      return createRecord(call, model, withId(data ?? {}, id))
    case 'update':
      return updateRecord(call, model, parseId(id, 'id'), data)
    case 'replace':
      return replaceRecord(call, model, parseId(id, 'id'), data)
    case 'delete':
      await deleteRecord(call, model, parseId(id, 'id'))
      return null
  }
}
