import { z } from 'zod'
import { fieldError } from '../../model/errors.js'
import type { Scalar } from '../../model/json.js'
import * as LIMITS from '../../model/limits.js'
import { isCompound, isInJson } from '../../model/path.js'
import type { FieldKind } from '../../model/schema.js'
import {
  AGGREGATE_LIMITS,
  type Aggregation,
  type Grouping,
  type Measure,
  STATISTICS,
  type Statistic,
  TIME_UNITS,
} from '../../store/aggregation.js'
import type { GuardedPath } from '../../store/store.js'
import { audited } from '../audit/audit.js'
import { type Call, passGate } from '../call.js'
import type { LiveModel } from '../live.js'
import { timeZone } from '../modules/declaration.js'
import { parseShape } from '../zod-errors.js'
import { readableBranches } from './authorize.js'
import { secureFilter, securePath } from './secure-query.js'

function paths(most: number, description: string) {
  return z.array(z.string().max(1000)).max(most).default([]).describe(description)
}

export const aggregateShape = z.strictObject({
  where: z.unknown().optional().describe('A filter.'),
  groupBy: paths(
    AGGREGATE_LIMITS.groupKeys,
    `Fields. A date or a time may end in a colon and one of ${TIME_UNITS.join(', ')}.`,
  ),
  sum: paths(AGGREGATE_LIMITS.measures, 'The fields to add up.'),
  avg: paths(AGGREGATE_LIMITS.measures, 'The fields to average.'),
  min: paths(AGGREGATE_LIMITS.measures, 'The fields to give the least value of.'),
  max: paths(AGGREGATE_LIMITS.measures, 'The fields to give the greatest value of.'),
  timeZone: timeZone
    // PostgreSQL reads `CET` as a fixed offset, and `+02:00` as one to the west.
    .regex(/^(UTC|[A-Za-z]+\/.+)$/, 'must be UTC or have an area, as Europe/Berlin has')
    .default('UTC')
    .describe('Whose days and hours times are grouped by.'),
  sort: paths(
    LIMITS.sortKeys,
    'Of `count`, the groupBy names and such as `sum.price`. A leading `-` sorts downwards.',
  ),
  limit: z.int().min(1).max(AGGREGATE_LIMITS.groups).optional().describe('The most groups.'),
})

type AggregateQuery = z.output<typeof aggregateShape>
type Values = Record<string, Scalar | null>

export type Group = { group: Values; count: number } & Partial<Record<Statistic, Values>>

const COUNTABLE: readonly FieldKind[] = ['integer', 'serial', 'number', 'decimal']
const TIMES: readonly FieldKind[] = ['date', 'datetime']

/** Statistics of the records that the caller can read, from the values that they can see. */
export function aggregateRecords(call: Call, model: LiveModel, given: unknown): Promise<Group[]> {
  const { read } = model.operations
  const aggregate = async (): Promise<Group[]> => {
    passGate(call, read)
    const query = parseShape(aggregateShape, given ?? {}, 'query')
    const rows = await call.reader.aggregate(aggregationOf(call, model, query))
    if (rows.length > AGGREGATE_LIMITS.groups) {
      const message = `makes more than ${AGGREGATE_LIMITS.groups} groups. Narrow it, or give a limit`
      throw fieldError('groupBy', 'too_large', message, 'too_large')
    }
    return rows.map((row) => groupOf(query, row))
  }
  return audited(call, { operation: read.name }, aggregate, () => ({}))
}

function measuresIn(query: AggregateQuery): [Statistic, path: string][] {
  return STATISTICS.flatMap((statistic) =>
    query[statistic].map((path): [Statistic, string] => [statistic, path]),
  )
}

function aggregationOf(call: Call, model: LiveModel, query: AggregateQuery): Aggregation {
  const measures = measuresIn(query)
  if (measures.length > AGGREGATE_LIMITS.measures) {
    throw fieldError('query', 'too_large', `has more than ${AGGREGATE_LIMITS.measures} statistics`)
  }
  const columns = [...query.groupBy, 'count', ...measures.map((measure) => measure.join('.'))]
  return {
    model: model.table.name,
    where: secureFilter(call, model, query.where),
    branches: readableBranches(call, model),
    groups: query.groupBy.map((name) => parseGrouping(call, model, name)),
    measures: measures.map(([statistic, path]) => parseMeasure(call, model, statistic, path)),
    timeZone: query.timeZone,
    sort: query.sort.map((entry) => {
      const column = columns.indexOf(entry.replace(/^-/, ''))
      if (column >= 0) return { column, descending: entry.startsWith('-') }
      throw fieldError('sort', 'unknown_field', `can have only ${columns.join(', ')}`)
    }),
    limit: query.limit ?? AGGREGATE_LIMITS.groups + 1,
  }
}

/** A path with one value for each record. */
function parseSingle(call: Call, model: LiveModel, name: string): GuardedPath {
  const path = securePath(call, model, name)
  const { hops, operand } = path
  const isList = [...hops, operand].some(({ field }) => field.kind === 'refs')
  if (!isList && !isCompound(operand)) return path
  throw fieldError(name, 'type', 'has more than one value in a record')
}

function parseGrouping(call: Call, model: LiveModel, name: string): Grouping {
  const unit = TIME_UNITS.find((known) => name.endsWith(`:${known}`))
  if (!unit) return parseSingle(call, model, name)
  const path = parseSingle(call, model, name.slice(0, -unit.length - 1))
  const { kind } = path.operand.field
  const needsTime = unit === 'hour' || unit === 'minute'
  if (kind === 'datetime' || (kind === 'date' && !needsTime)) return { ...path, unit }
  throw fieldError(name, 'type', `needs a datetime${needsTime ? '' : ' or a date'}, not a ${kind}`)
}

function parseMeasure(call: Call, model: LiveModel, statistic: Statistic, name: string): Measure {
  const path = parseSingle(call, model, name)
  const { kind } = path.operand.field
  const kinds = statistic === 'min' || statistic === 'max' ? [...COUNTABLE, ...TIMES] : COUNTABLE
  if (kinds.includes(kind) || isInJson(path.operand)) return { ...path, statistic }
  throw fieldError(name, 'type', `is of kind ${kind}, which has no ${statistic}`)
}

function groupOf(query: AggregateQuery, row: readonly (Scalar | null)[]): Group {
  const values = [...row]
  const next = (names: readonly string[]): Values =>
    Object.fromEntries(names.map((name) => [name, values.shift() ?? null]))

  const result: Group = { group: next(query.groupBy), count: values.shift() as number }
  for (const statistic of STATISTICS) {
    if (query[statistic].length > 0) result[statistic] = next(query[statistic])
  }
  for (const [name, value] of Object.entries(result.group)) {
    if (typeof value !== 'string' || [...value].length <= AGGREGATE_LIMITS.textLength) continue
    const message = `has a text of more than ${AGGREGATE_LIMITS.textLength} characters to group by`
    throw fieldError(name, 'too_large', message, 'too_large')
  }
  return result
}
