import { sql } from 'kysely'
import { ALWAYS } from '../../model/condition.js'
import type { Scalar } from '../../model/json.js'
import { isInJson } from '../../model/path.js'
import type { Position } from '../../model/sort.js'
import type { GuardedPath, Order } from '../store.js'
import type { ConditionCompiler, QueryInput, Source } from './conditions.js'
import type { Cells } from './connection.js'
import type { Dialect, Sql } from './dialect.js'
import { slot } from './template.js'

/** One expression of an `order by`. */
export interface OrderTerm {
  value: Sql
  descending: boolean
  /** This term's part of a position. */
  read(position: Position): Scalar | null
}

/**
 * A value inside JSON takes two terms, its text and then its number. With nulls first, that puts
 * no value before numbers and numbers before text.
 */
export function orderTerms(
  compiler: ConditionCompiler,
  source: Source,
  sort: readonly Order[],
): OrderTerm[] {
  const { dialect } = compiler
  return sort.flatMap((order, index): OrderTerm[] => {
    const { operand, descending } = order
    const term = (valueIn: (end: Source) => Sql, type?: 'string' | 'number'): OrderTerm => ({
      value: reach(compiler, source, order, valueIn),
      descending,
      read: (position) =>
        (!type || typeof position[index] === type ? position[index] : null) ?? null,
    })
    if (!isInJson(operand)) return [term((end) => end.key(operand))]
    return [
      term((end) => dialect.jsonText(end.place(operand)), 'string'),
      term((end) => dialect.jsonNumber(end.place(operand)), 'number'),
    ]
  })
}

/** The position of a row whose cells, from `first` on, are the values of its terms. */
export function readPosition(sort: readonly Order[], cells: Cells, first: number): Position {
  let next = first
  return sort.map(({ operand }) => {
    const key = cells[next++] as Scalar | null
    if (isInJson(operand)) {
      const number = cells[next++] as number | null
      return key ?? number
    }
    return operand.field.kind === 'boolean' && key !== null ? Boolean(key) : key
  })
}

/** The value at the end of a path, or NULL where a guard fails on the way. */
export function reach(
  compiler: ConditionCompiler,
  source: Source,
  path: GuardedPath,
  valueIn: (end: Source) => Sql,
  step = 0,
): Sql {
  const hop = path.hops[step]
  let value: Sql
  if (hop) {
    const target = source.follow(hop)
    const inner = reach(compiler, target, path, valueIn, step + 1)
    const link = sql`${target.column('id')} = ${source.column(hop.name)}`
    value = sql`(select ${inner} from ${target.table} where ${link})`
  } else {
    value = valueIn(source)
  }
  const guard = path.guards?.[step] ?? ALWAYS
  if (guard.type === 'and' && guard.of.length === 0) return value
  return sql`case when ${compiler.compile(guard, source)} then ${value} end`
}

export function direction({ descending }: { descending: boolean }): Sql {
  return descending ? sql`desc nulls last` : sql`asc nulls first`
}

/**
 * Tests for "after this position", as alternatives that exclude each other. Each bounds the first
 * term by one range, so that an index can start there: a late page costs what the first one does.
 */
export function afterPosition(
  dialect: Dialect,
  [term, ...rest]: readonly OrderTerm[],
  position: Position,
): Sql[] {
  if (!term) return []
  const { value, descending } = term
  const amongEquals = sql`(${sql.join([...afterPosition(dialect, rest, position), sql`false`], sql` or `)})`

  if (term.read(position) === null) {
    const laterNulls = sql`(${value} is null and ${amongEquals})`
    return descending ? [laterNulls] : [laterNulls, sql`${value} is not null`]
  }
  const key = slot(({ selection }: QueryInput) =>
    dialect.scalar(term.read(selection?.after as Position) as Scalar),
  )
  const [from, beyond] = descending ? [sql`<=`, sql`<`] : [sql`>=`, sql`>`]
  const later = sql`(${value} ${from} ${key} and (${value} ${beyond} ${key} or ${amongEquals}))`
  return descending ? [later, sql`${value} is null`] : [later]
}
