import { SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler, sql } from 'kysely'
import { isArrayIndex } from '../../model/json.js'
import { ANY_CHARACTER, ANY_RUN, type Pattern } from '../../model/pattern.js'
import type { FieldKind } from '../../model/schema.js'
import {
  compilerOf,
  type Dialect,
  isStoredAsJson,
  type JsonPlace,
  type Sql,
} from '../sql/dialect.js'

/** Throws once a search has had its time. The driver offers no other way to break one off. */
export const IN_TIME_FUNCTION = 'outstation_in_time'

const COLUMN_TYPES: Partial<Record<FieldKind, Sql>> = {
  integer: sql`integer`,
  serial: sql`integer`,
  boolean: sql`integer`,
  number: sql`real`,
}

const JSON_TYPES = {
  string: sql`('text')`,
  number: sql`('integer', 'real')`,
  boolean: sql`('true', 'false')`,
}

function pathOf({ inside }: JsonPlace): string {
  const steps = inside.map((segment) => (isArrayIndex(segment) ? `[${segment}]` : `."${segment}"`))
  return `$${steps.join('')}`
}

const typeAt = (place: JsonPlace): Sql => sql`json_type(${place.column}, ${pathOf(place)})`
const valueAt = (place: JsonPlace): Sql => sql`json_extract(${place.column}, ${pathOf(place)})`

/** Pairs a value with its JSON type, since SQLite gives `true` and `1` as the same value. */
function typed(type: Sql, value: Sql): Sql {
  return sql`replace(${type}, 'real', 'integer'), ${value}`
}

function typedItems(list: Sql): Sql {
  return sql`select ${typed(sql`type`, sql`atom`)} from json_each(${list})`
}

/** GLOB, because LIKE ignores the case of ASCII letters. */
function toGlob(pattern: Pattern): string {
  const parts = pattern.map((item) => {
    if (item === ANY_RUN) return '*'
    if (item === ANY_CHARACTER) return '?'
    return '*?['.includes(item) ? `[${item}]` : item
  })
  return parts.join('')
}

function jsonValue(kind: FieldKind, value: Sql): Sql {
  if (kind === 'boolean') return sql`json(case ${value} when 1 then 'true' when 0 then 'false' end)`
  return isStoredAsJson(kind) ? sql`json(${value})` : value
}

/** The functions that SQLite itself lacks are in `functions.ts`. */
export const sqliteDialect: Dialect = {
  compile: compilerOf({
    createAdapter: () => new SqliteAdapter(),
    createIntrospector: (database) => new SqliteIntrospector(database),
    createQueryCompiler: () => new SqliteQueryCompiler(),
  }),
  columnType: (kind) => COLUMN_TYPES[kind] ?? sql`text`,
  tableOptions: { records: sql`strict`, items: sql`strict, without rowid` },
  // No field can start with an underscore, so nothing hides this name of the row id.
  rowKey: '_rowid_',
  indexOrder: sql``,
  mergesUnions: true,
  // SQLite tests this first for each row. A call into JavaScript is dear, so one row in 16 makes it.
  search: (test) => sql`(random() & 15 or ${sql.raw(IN_TIME_FUNCTION)}()) and ${test}`,
  scalar: (value) => (typeof value === 'boolean' ? Number(value) : value),
  list: (values) => JSON.stringify(values),
  pattern: toGlob,

  isIn(value, kind, list) {
    // Without the cast, digits beyond 2^53 would be read as an exact integer.
    const item = kind === 'number' ? sql`cast(value as real)` : sql`value`
    return sql`${value} in (select ${item} from json_each(${list}))`
  },

  like(text, pattern, ignoreCase) {
    const subject = ignoreCase ? sql`unicode_lower(${text})` : text
    return sql`${subject} glob ${pattern}`
  },

  jsonObject(members) {
    const pairs = members.map(
      ({ name, kind, value }) => sql`${sql.lit(name)}, ${jsonValue(kind, value)}`,
    )
    return sql`json_object(${sql.join(pairs)})`
  },

  jsonItems: (array) => sql`json_each(${array})`,
  jsonPresent: (place) => sql`${typeAt(place)} <> 'null'`,
  jsonText: (place) => sql`case when ${typeAt(place)} = 'text' then ${valueAt(place)} end`,

  jsonNumber: (place) =>
    sql`case when ${typeAt(place)} in ('integer', 'real', 'true', 'false') then ${valueAt(place)} end`,

  jsonCompare: (place, type, comparison, value) =>
    sql`(${typeAt(place)} in ${JSON_TYPES[type]} and ${valueAt(place)} ${sql.raw(comparison)} ${value})`,

  jsonIn: (place, list) => sql`(${typed(typeAt(place), valueAt(place))}) in (${typedItems(list)})`,

  jsonHolds: (place, list) =>
    sql`(${typeAt(place)} = 'array' and exists (
      select 1 from json_each(${place.column}, ${pathOf(place)}) as item
      where (${typed(sql`item.type`, sql`item.atom`)}) in (${typedItems(list)})))`,

  // Unlike `sum`, this cannot overflow an integer.
  numberSum: (numbers) => sql`total(${numbers})`,
  decimalTotal: (statistic, decimals) => sql`${sql.raw(`decimal_${statistic}`)}(${decimals})`,
  decimalOrder: (total) => sql`decimal_order(${total})`,
  localTime: (datetime, timeZone) => sql`local_time(${datetime}, ${timeZone})`,
  monday: (date) => sql`date(${date}, '-6 days', 'weekday 1')`,
}
