import { z } from 'zod'
import { parseId } from '../model/ids.js'
import { expectObject, isObject } from '../model/json.js'
import { runAction } from './actions.js'
import type { Call } from './call.js'
import { asJson } from './file-results.js'
import type { Invokable, LiveModel } from './live.js'
import { aggregateRecords } from './records/aggregate.js'
import { createRecord } from './records/create.js'
import { deleteRecord } from './records/delete.js'
import { namesIn, readPage } from './records/page.js'
import { updateRecord } from './records/update.js'
import { parseShape } from './zod-errors.js'

// Runs an operation from its name and one JSON value, for whatever stores a call to make later.

/** An update or a delete has the record's `id` in its input. */
export async function invoke(call: Call, operation: Invokable, input: unknown): Promise<unknown> {
  if (operation.type === 'action') return asJson(await runAction(call, operation, input))
  const { model } = operation
  if (operation.operation === 'read') return read(call, model, input ?? {})
  if (operation.operation === 'create') return createRecord(call, model, input ?? {})
  const { id, ...update } = expectObject(input, 'input')
  if (operation.operation === 'update') return updateRecord(call, model, parseId(id, 'id'), update)
  await deleteRecord(call, model, parseId(id, 'id'))
  return null
}

const names = z.union([z.array(z.string()), z.string().transform(namesIn)]).optional()
const checkedLater = z.unknown().optional()
const listShape = z.strictObject({
  where: checkedLater,
  sort: names,
  limit: checkedLater,
  offset: checkedLater,
  after: checkedLater,
  fields: names,
  expand: names,
  count: z.boolean().optional(),
})
const aggregatingShape = z.strictObject({ aggregate: z.unknown() })

async function read(call: Call, model: LiveModel, input: unknown): Promise<unknown> {
  if (isObject(input) && 'aggregate' in input) {
    const { aggregate } = parseShape(aggregatingShape, input, 'input')
    return { items: await aggregateRecords(call, model, aggregate) }
  }
  return JSON.parse(await readPage(call, model, parseShape(listShape, input, 'input')))
}
