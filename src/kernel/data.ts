import { own } from '../model/json.js'
import * as LIMITS from '../model/limits.js'
import { parseCount, parseQueryKeys } from '../model/query.js'
import type { Row } from '../model/schema.js'
import { columnOf } from '../store/placed.js'
import type { Call } from './call.js'
import type { LiveModel, LiveModule } from './live.js'
import type { Data } from './modules/context-types.js'
import { aggregateRecords } from './records/aggregate.js'
import { loadAllowed } from './records/authorize.js'
import { createRecord } from './records/create.js'
import { deleteRecord } from './records/delete.js'
import { countRecords, getRecord, type ListQuery, listRecords } from './records/read.js'
import { replaceRecord, updateRecord } from './records/update.js'
import { secretPlace } from './secrets.js'

export type WithCall = <Result>(work: (call: Call) => Promise<Result>) => Promise<Result>

/** `ctx.data(model)`: the same operations that a request runs. */
export function createData(model: LiveModel, module: LiveModule, withCall: WithCall): Data {
  return {
    fields: () => structuredClone(model.fields),
    get: (id) =>
      withCall(async (call) => {
        const json = await getRecord(call, model, id)
        return json === undefined ? undefined : JSON.parse(json)
      }),
    list: (query = {}) => withCall((call) => listAll(call, model, query)),
    count: ({ where } = {}) => withCall((call) => countRecords(call, model, where)),
    aggregate: (query) => withCall((call) => aggregateRecords(call, model, query)) as never,
    create: (data) => withCall((call) => createRecord(call, model, data)),
    update: (id, update) => withCall((call) => updateRecord(call, model, id, update)),
    replace: (id, data) => withCall((call) => replaceRecord(call, model, id, data)),
    delete: (id) => withCall((call) => deleteRecord(call, model, id)),
    reveal: (id, field) => withCall((call) => reveal(call, module, model, id, field)),
  }
}

async function listAll(call: Call, model: LiveModel, given: ListQuery): Promise<Row[]> {
  const { where, sort, limit, offset } = parseQueryKeys(given)
  const wanted = parseCount(limit, 'limit') ?? Number.POSITIVE_INFINITY
  const rows: Row[] = []
  let start: Pick<ListQuery, 'offset' | 'after'> = { offset }
  while (rows.length < wanted) {
    const length = Math.min(wanted - rows.length, LIMITS.pageLength)
    const page = await listRecords(call, model, { where, sort, limit: length, ...start })
    for (const json of page.records) rows.push(JSON.parse(json))
    if (page.next === null) break
    start = { after: page.next }
  }
  return rows
}

async function reveal(
  call: Call,
  module: LiveModule,
  model: LiveModel,
  id: string,
  name: string,
): Promise<string | null> {
  const field = own(model.fields, name)
  let declaring = model
  while (declaring.parent?.fields[name]) declaring = declaring.parent
  if (declaring.module !== module || field?.kind !== 'secret' || field.hashed) {
    throw new Error(`${name} is not an encrypted secret of a model of ${module.name}`)
  }
  const column = columnOf(model, name)
  const sealed = (await loadAllowed(call, model, id, 'read'))[column]
  if (typeof sealed !== 'string') return null
  return call.runtime.secrets.decrypt(sealed, secretPlace(model.table, id, column))
}
