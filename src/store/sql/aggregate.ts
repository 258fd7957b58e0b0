import { sql } from 'kysely'
import { decimalOfKey, fromUnits, toUnits } from '../../model/decimal.js'
import type { Scalar } from '../../model/json.js'
import { isInJson } from '../../model/path.js'
import { hasKey } from '../../model/values.js'
import {
  AGGREGATE_LIMITS,
  type Aggregation,
  type Grouping,
  type Measure,
  numberOverflow,
} from '../aggregation.js'
import type { GuardedPath } from '../store.js'
import { ConditionCompiler, type QueryInput, Source } from './conditions.js'
import type { Cells } from './connection.js'
import { type Dialect, joined, type Sql } from './dialect.js'
import { direction, reach } from './order.js'
import { searches, unshared } from './select.js'
import { shapeOfAggregation } from './shape.js'
import { slot } from './template.js'
import { timeBucket } from './time-bucket.js'

/** One value of a result's row. */
interface Column {
  cells: Sql[]
  /** What it is ordered by, and for a group's value also what it is grouped by. */
  keys: Sql[]
}

/** Reads a value from each record, and gives its name in the outer query. */
type Take = (path: GuardedPath, valueIn: (end: Source) => Sql) => Sql

const COUNT: Column = { cells: [sql`count(*)`], keys: [sql`count(*)`] }

/** The inner query has a row for each record in scope, and the outer one groups those. */
export function compileAggregate(dialect: Dialect, original: Aggregation): Sql {
  const aggregation = unshared(original)
  const compiler = new ConditionCompiler(dialect, shapeOfAggregation(aggregation).tests)
  const source = new Source(aggregation.model)
  const taken: Sql[] = [sql`1 as one`]
  const take: Take = (path, valueIn) => {
    const name = sql.id(`v${taken.length}`)
    taken.push(sql`${reach(compiler, source, path, valueIn)} as ${name}`)
    return name
  }
  const groups = aggregation.groups.map((group) => groupColumn(dialect, group, take))
  const measures = aggregation.measures.map((measure) => measureColumn(dialect, measure, take))
  const columns = [...groups, COUNT, ...measures]

  const found = searches(compiler, source, aggregation).map(
    (search) => sql`select ${sql.join(taken)} from ${source.table} where ${search}`,
  )
  const cells = sql.join(columns.flatMap((column) => column.cells))
  const all = sql`select ${cells} from (${joined(found, ' union all ')}) as found`
  if (groups.length === 0) return all

  const ties = groups.map((_, column) => ({ column, descending: false }))
  const order = [...aggregation.sort, ...ties].flatMap((by) =>
    (columns[by.column] as Column).keys.map((key) => sql`${key} ${direction(by)}`),
  )
  const limit = slot(({ aggregation }: QueryInput) => aggregation?.limit)
  return sql`${all} group by ${sql.join(groups.flatMap(({ keys }) => keys))}
    order by ${sql.join(order)} limit cast(${limit} as bigint)`
}

function groupColumn(dialect: Dialect, group: Grouping, take: Take): Column {
  const { operand, unit } = group
  const { field, name } = operand
  if (isInJson(operand)) {
    const text = take(group, (end) => dialect.jsonText(end.place(operand)))
    const number = take(group, (end) => dialect.jsonNumber(end.place(operand)))
    const isBoolean = take(group, (end) => {
      const test = dialect.jsonCompare(end.place(operand), 'boolean', '>=', sql`false`)
      return sql`case when ${test} then 1 end`
    })
    return { cells: [shortened(text), number, isBoolean], keys: [text, number, isBoolean] }
  }
  const key = take(group, (end) =>
    unit ? timeBucket(dialect, end.column(name), field.kind, unit) : end.key(operand),
  )
  if (field.kind !== 'text' && field.kind !== 'choice') return { cells: [key], keys: [key] }
  // Texts that differ only in what `fold` ignores are one group, shown by one of its spellings.
  const text = hasKey(field) ? sql`min(${take(group, (end) => end.column(name))})` : key
  return { cells: [shortened(text)], keys: [key] }
}

function shortened(text: Sql): Sql {
  return sql`substr(${text}, 1, ${sql.lit(AGGREGATE_LIMITS.textLength + 1)})`
}

function measureColumn(dialect: Dialect, measure: Measure, take: Take): Column {
  const { operand, statistic } = measure
  const single = (cell: Sql, key = cell): Column => ({ cells: [cell], keys: [key] })
  const isExtreme = statistic === 'min' || statistic === 'max'
  const values = take(measure, (end) => {
    if (isInJson(operand)) return dialect.jsonNumber(end.place(operand))
    return isExtreme ? end.key(operand) : end.column(operand.name)
  })
  if (isExtreme) return single(sql`${sql.raw(statistic)}(${values})`)
  if (operand.field.kind === 'decimal') {
    const total = dialect.decimalTotal(statistic, values)
    return single(total, dialect.decimalOrder(total))
  }
  const sum = dialect.numberSum(values)
  return single(statistic === 'sum' ? sum : sql`${sum} / nullif(count(${values}), 0)`)
}

/** Turns the cells of `compileAggregate` into values as records hold them. */
export function readAggregateRow({ groups, measures }: Aggregation, row: Cells): (Scalar | null)[] {
  const cells = [...row] as (Scalar | null)[]
  const next = (): Scalar | null => cells.shift() ?? null

  const groupValues = groups.map((group) => {
    if (!isInJson(group.operand)) return valueOfKey(group, next())
    const [text, number, isBoolean] = [next(), next(), next()]
    return isBoolean ? Boolean(number) : (text ?? number)
  })
  const count = Number(next())
  return [...groupValues, count, ...measures.map((measure) => valueOfMeasure(measure, next()))]
}

function valueOfKey({ operand: { field } }: GuardedPath, key: Scalar | null): Scalar | null {
  if (key === null) return null
  if (field.kind === 'decimal') return decimalOfKey(key as string, field.scale ?? 0)
  return field.kind === 'boolean' ? Boolean(key) : key
}

function valueOfMeasure(measure: Measure, cell: Scalar | null): Scalar | null {
  const { statistic, operand } = measure
  if (statistic === 'min' || statistic === 'max') return valueOfKey(measure, cell)
  if (cell === null) return null
  if (operand.field.kind === 'decimal') {
    return fromUnits(toUnits(cell as string), operand.field.scale ?? 0)
  }
  if (Number.isFinite(cell)) return cell
  throw numberOverflow()
}
