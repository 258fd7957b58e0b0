import { DummyDriver, Kysely, type Dialect as KyselyDialect, type RawBuilder, sql } from 'kysely'
import type { Comparison } from '../../model/condition.js'
import type { Json, Scalar } from '../../model/json.js'
import type { Pattern } from '../../model/pattern.js'
import type { FieldKind } from '../../model/schema.js'

export type Sql = RawBuilder<unknown>

/** A place in a JSON column. */
export interface JsonPlace {
  column: Sql
  inside: readonly string[]
}

export type ScalarType = 'string' | 'number' | 'boolean'

/** All that differs between the engines' SQL. Tests may be NULL where they are false. */
export interface Dialect {
  compile(statement: Sql): { sql: string; parameters: readonly unknown[] }
  columnType(kind: FieldKind): Sql
  /** What follows the closing parenthesis of `create table`. */
  tableOptions: { records: Sql; items: Sql }
  /** The quickest way back to a row that a subquery found. */
  rowKey: string
  /** What follows each column of an index, so that it is in the order of `asc nulls first`. */
  indexOrder: Sql
  /** Whether an ordered, limited `union all` reads no more of each part than the page needs. */
  mergesUnions: boolean
  /** The `where` clause of a search that may read many rows. */
  search(test: Sql): Sql
  /** The position of the next log entry, for an engine that numbers them itself. */
  nextPosition?: Sql
  scalar(value: Scalar): unknown
  list(values: readonly Scalar[]): unknown
  pattern(pattern: Pattern): string
  /** `list` is what `list()` made of values of this kind. */
  isIn(value: Sql, kind: FieldKind, list: Sql): Sql
  like(text: Sql, pattern: Sql, ignoreCase: boolean): Sql
  /** JSON text of an object. */
  jsonObject(members: readonly { name: string; kind: FieldKind; value: Sql }[]): Sql
  /** A table with one row for each text in a JSON array, in its column `value`. */
  jsonItems(array: Sql): Sql
  jsonPresent(place: JsonPlace): Sql
  /** The text at the place; NULL for any other type. */
  jsonText(place: JsonPlace): Sql
  /** The number at the place, with booleans as 0 and 1; NULL for any other type. */
  jsonNumber(place: JsonPlace): Sql
  jsonCompare(place: JsonPlace, type: ScalarType, comparison: Comparison, value: Sql): Sql
  /** Here and below, `list` is a JSON array. */
  jsonIn(place: JsonPlace, list: Sql): Sql
  jsonHolds(place: JsonPlace, list: Sql): Sql
  /** The sum of numbers as a float; 0 if there are none. */
  numberSum(numbers: Sql): Sql
  /** The exact sum, or the average to 18 places, of decimals. It reads as decimal text. */
  decimalTotal(statistic: 'sum' | 'avg', decimals: Sql): Sql
  /** What to order the results of `decimalTotal` by. */
  decimalOrder(total: Sql): Sql
  /** A stored datetime on the clocks of a zone, as `2026-03-14T09:30`, kept within the years 1 to 9999. */
  localTime(datetime: Sql, timeZone: Sql): Sql
  /** The date of the last Monday that is not after `date`. */
  monday(date: Sql): Sql
}

/** Kysely only writes the SQL. Running it is ours, so that statements stay prepared. */
export function compilerOf(parts: Omit<KyselyDialect, 'createDriver'>): Dialect['compile'] {
  const compiler = new Kysely({ dialect: { ...parts, createDriver: () => new DummyDriver() } })
  return (statement) => statement.compile(compiler)
}

const JSON_KINDS: readonly FieldKind[] = ['json', 'point', 'refs', 'file']

export function isStoredAsJson(kind: FieldKind): boolean {
  return JSON_KINDS.includes(kind)
}

export function encode(dialect: Dialect, kind: FieldKind, value: Json | undefined): unknown {
  if (value === null || value === undefined) return null
  return isStoredAsJson(kind) ? JSON.stringify(value) : dialect.scalar(value as Scalar)
}

export function joined(parts: readonly Sql[], separator: string): Sql {
  return sql.join(parts, sql.raw(separator))
}
