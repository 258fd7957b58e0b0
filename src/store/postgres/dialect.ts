import { PostgresAdapter, PostgresIntrospector, PostgresQueryCompiler, sql } from 'kysely'
import { FRACTION_DIGITS } from '../../model/decimal.js'
import { isArrayIndex } from '../../model/json.js'
import { ANY_CHARACTER, ANY_RUN, type Pattern } from '../../model/pattern.js'
import type { FieldKind } from '../../model/schema.js'
import { compilerOf, type Dialect, type JsonPlace, type Sql } from '../sql/dialect.js'

/** Lower-cases all of Unicode, whatever the database's locale is. */
export const UNICODE_COLLATION = 'und-x-icu'

/** Orders by code point, whatever the database's locale is. */
const BY_CODE_POINT = sql`collate "C"`

// `json`, because `jsonb` would reorder keys and rewrite numbers.
const TYPES: Partial<Record<FieldKind, Sql>> = {
  integer: sql`bigint`,
  serial: sql`bigint`,
  boolean: sql`boolean`,
  number: sql`float8`,
  json: sql`json`,
  point: sql`json`,
  file: sql`json`,
  refs: sql`json`,
}

function valueAt({ column, inside }: JsonPlace): Sql {
  const steps = inside.map((segment) =>
    isArrayIndex(segment) ? sql` -> ${sql.lit(Number(segment))}` : sql` -> ${segment}::text`,
  )
  return sql`(${column}${sql.join(steps, sql``)})`
}

const SCALAR_TYPES = { string: sql`text`, number: sql`float8`, boolean: sql`boolean` }

/** NULL where the place holds another type. `case` keeps the cast away from such a value. */
function scalarAt(place: JsonPlace, type: keyof typeof SCALAR_TYPES): Sql {
  const value = valueAt(place)
  const scalar = sql`case when json_typeof(${value}) = ${sql.lit(type)}
    then (${value} #>> '{}')::${SCALAR_TYPES[type]} end`
  return type === 'string' ? sql`(${scalar} ${BY_CODE_POINT})` : scalar
}

function isListed(json: Sql, list: Sql): Sql {
  return sql`${json}::jsonb in (select jsonb_array_elements(${list}::jsonb))`
}

function toLike(pattern: Pattern): string {
  const parts = pattern.map((item) => {
    if (item === ANY_RUN) return '%'
    if (item === ANY_CHARACTER) return '_'
    return '%_\\'.includes(item) ? `\\${item}` : item
  })
  return parts.join('')
}

export const postgresDialect: Dialect = {
  compile: compilerOf({
    createAdapter: () => new PostgresAdapter(),
    createIntrospector: (database) => new PostgresIntrospector(database),
    createQueryCompiler: () => new PostgresQueryCompiler(),
  }),
  columnType: (kind) => TYPES[kind] ?? sql`text ${BY_CODE_POINT}`,
  tableOptions: { records: sql``, items: sql`` },
  rowKey: 'ctid',
  indexOrder: sql`nulls first`,
  mergesUnions: false,
  search: (test) => test,
  nextPosition: sql`nextval('_positions')`,
  scalar: (value) => value,
  list: (values) => values,
  pattern: toLike,

  isIn: (value, kind, list) => sql`${value} = any(${list}::${TYPES[kind] ?? sql`text`}[])`,

  like(text, pattern, ignoreCase) {
    const lowered = sql`replace(lower(${text} collate ${sql.id(UNICODE_COLLATION)}), 'ς', 'σ')`
    return sql`${ignoreCase ? lowered : text} like ${pattern}`
  },

  // `json_build_object` takes only 50 members.
  jsonObject(members) {
    const columns = members.map(({ name, value }) => sql`${value} as ${sql.id(name)}`)
    return sql`(select row_to_json(_object)::text from (select ${sql.join(columns)}) as _object)`
  },

  jsonItems: (array) => sql`json_array_elements_text(${array})`,
  jsonPresent: (place) => sql`json_typeof(${valueAt(place)}) <> 'null'`,
  jsonText: (place) => scalarAt(place, 'string'),
  jsonNumber: (place) =>
    sql`coalesce(${scalarAt(place, 'number')}, (${scalarAt(place, 'boolean')})::int)`,

  jsonCompare: (place, type, comparison, value) =>
    sql`${scalarAt(place, type)} ${sql.raw(comparison)} ${value}`,

  jsonIn: (place, list) => isListed(valueAt(place), list),

  jsonHolds: (place, list) =>
    sql`case when json_typeof(${valueAt(place)}) = 'array' then exists (
      select from json_array_elements(${valueAt(place)}) as item where ${isListed(sql`item.value`, list)}) end`,

  numberSum: (numbers) => sql`coalesce(sum(${numbers})::float8, 0)`,

  decimalTotal(statistic, decimals) {
    const sum = sql`sum(${decimals}::numeric)`
    if (statistic === 'sum') return sql`coalesce(${sum}, 0)`
    // A quotient has only as many places as its operands, if that makes 16 digits.
    return sql`round(round(${sum}, 40) / count(${decimals}), ${sql.lit(FRACTION_DIGITS)})`
  },

  decimalOrder: (total) => total,

  localTime(datetime, timeZone) {
    const local = sql`(${datetime})::timestamptz at time zone ${timeZone}::text`
    // `least` and `greatest` skip a NULL.
    const kept = sql`least(greatest(${local}, '0001-01-01'), '9999-12-31 23:59')`
    return sql`case when ${datetime} is not null then to_char(${kept}, 'YYYY-MM-DD"T"HH24:MI') end`
  },

  monday: (date) => sql`to_char(date_trunc('week', (${date})::timestamp), 'YYYY-MM-DD')`,
}
