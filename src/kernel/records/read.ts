import { viewOf } from '../../access/view.js'
import { type Condition, compare, ID, oneOf } from '../../model/condition.js'
import { fieldError } from '../../model/errors.js'
import { isId } from '../../model/ids.js'
import * as LIMITS from '../../model/limits.js'
import { parseCount } from '../../model/query.js'
import { type Row, readableField } from '../../model/schema.js'
import type { Position } from '../../model/sort.js'
import { selectAll } from '../../store/find.js'
import type { Order, Selection } from '../../store/store.js'
import { audited, auditReads, idsIn } from '../audit/audit.js'
import { type Call, passGate } from '../call.js'
import type { LiveModel } from '../live.js'
import { project } from './answer.js'
import { notFound, readableBranches } from './authorize.js'
import { decodePageCursor, encodePageCursor } from './page-cursor.js'
import { secureFilter, secureSort } from './secure-query.js'

// Records come back as JSON text, so that an answer needs neither parsing nor serialising.

/** Each part is as the caller sent it. */
export interface ListQuery {
  where?: unknown
  sort?: unknown
  limit?: unknown
  offset?: unknown
  after?: unknown
  /** The fields to show besides `id`. Omitted: all that the caller can read. */
  fields?: readonly string[]
}

interface Listing {
  records: string[]
  next: string | null
}

/**
 * The first record that matches `where` among those that the caller can read, as the caller sees
 * it. Every key is there to be overwritten: V8 copies an object quickly only if none is added.
 */
export function readableSelection(
  call: Call,
  model: LiveModel,
  where: Condition,
  fields?: readonly string[],
): Selection {
  const { shown, finish } = contentsOf(call, model, fields)
  const branches = readableBranches(call, model)
  return {
    model: model.table.name,
    where,
    branches,
    shown,
    finish,
    sort: [],
    after: undefined,
    offset: 0,
    limit: 1,
  }
}

/** The database builds the answer, unless records of one model can differ in what they hold. */
function contentsOf(
  { principal }: Call,
  model: LiveModel,
  fields: readonly string[] | undefined,
): Pick<Selection, 'shown' | 'finish'> {
  const { shown, spec } = viewOf(principal, model)
  if (!fields) {
    if (!model.dynamic && !model.extendedBy) return { shown }
    return { finish: (stored) => project(principal, model, stored) }
  }
  const unknown = fields.find((name) => !readableField(spec, name))
  if (unknown !== undefined)
    throw fieldError(unknown, 'unknown_field', `is not a field of ${model.name}`)
  const isWanted = (name: string): boolean => name === 'id' || fields.includes(name)
  if (!model.dynamic) return { shown: shown.filter(({ name }) => isWanted(name)) }
  return {
    finish(stored) {
      const entries = Object.entries(project(principal, model, stored))
      return Object.fromEntries(entries.filter(([name]) => isWanted(name))) as Row
    },
  }
}

export function getRecord(
  call: Call,
  model: LiveModel,
  id: unknown,
  fields?: readonly string[],
): Promise<string | undefined> {
  const read = async (): Promise<string | undefined> => {
    passGate(call, model.operations.read)
    if (!isId(id)) return undefined
    const selection = readableSelection(call, model, compare(ID, '=', id), fields)
    return (await call.reader.select(selection)).records[0]
  }
  return audited(call, { operation: model.operations.read.name, record: id }, read, (json) =>
    json === undefined ? { error: notFound(model) } : {},
  )
}

/** Those of `ids` that the caller can read, by id. */
export async function getRecords(
  call: Call,
  model: LiveModel,
  ids: readonly string[],
  fields?: readonly string[],
): Promise<Map<string, Row>> {
  const records = await selectAll(
    call.reader,
    readableSelection(call, model, oneOf(ID, ids), fields),
  )
  await auditReads(call, model, records)
  const rows = records.map((json): Row => JSON.parse(json))
  return new Map(rows.map((row) => [row.id, row]))
}

export function listRecords(call: Call, model: LiveModel, query: ListQuery): Promise<Listing> {
  return audited(
    call,
    { operation: model.operations.read.name },
    () => listUnaudited(call, model, query),
    ({ records }) => ({ records: idsIn(records) }),
  )
}

/** The caller records the read. */
export async function listUnaudited(
  call: Call,
  model: LiveModel,
  query: ListQuery,
): Promise<Listing> {
  passGate(call, model.operations.read)
  const selection = readableSelection(
    call,
    model,
    secureFilter(call, model, query.where),
    query.fields,
  )
  const sort = secureSort(call, model, query.sort)
  const { records, last, more } = await call.reader.select({
    ...selection,
    sort,
    limit: parseCount(query.limit, 'limit', { max: LIMITS.pageLength }) ?? LIMITS.defaultPageLength,
    offset: parseCount(query.offset, 'offset'),
    after: query.after === undefined ? undefined : await positionOf(call, model, sort, query.after),
  })
  return { records, next: more && last ? encodePageCursor(sort, last) : null }
}

async function positionOf(
  call: Call,
  model: LiveModel,
  sort: Order[],
  cursor: unknown,
): Promise<Position> {
  const place = decodePageCursor(sort, cursor)
  if (typeof place !== 'string') return place
  const selection = readableSelection(call, model, compare(ID, '=', place), [])
  const { last } = await call.reader.select({ ...selection, sort })
  if (!last) throw fieldError('after', 'cursor', 'points to a record that is gone; start again')
  return last
}

export async function countRecords(call: Call, model: LiveModel, where: unknown): Promise<number> {
  passGate(call, model.operations.read)
  return call.reader.count(readableSelection(call, model, secureFilter(call, model, where)))
}
