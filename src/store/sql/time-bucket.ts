import { sql } from 'kysely'
import type { FieldKind } from '../../model/schema.js'
import type { TimeUnit } from '../aggregation.js'
import type { QueryInput } from './conditions.js'
import type { Dialect, Sql } from './dialect.js'
import { slot } from './template.js'

/** Where the `unit` that holds a date or a datetime starts: a local date, or below a day a local time. */
export function timeBucket(dialect: Dialect, value: Sql, kind: FieldKind, unit: TimeUnit): Sql {
  const timeZone = slot(({ aggregation }: QueryInput) => aggregation?.timeZone)
  const local = kind === 'date' ? value : dialect.localTime(value, timeZone)
  const start = (length: number): Sql => sql`substr(${local}, 1, ${sql.lit(length)})`
  switch (unit) {
    case 'year':
      return sql`${start(4)} || '-01-01'`
    case 'quarter': {
      const quarter = sql`(cast(substr(${local}, 6, 2) as integer) - 1) / 3`
      return sql`${start(5)} || substr('01040710', ${quarter} * 2 + 1, 2) || '-01'`
    }
    case 'month':
      return sql`${start(7)} || '-01'`
    case 'week':
      return dialect.monday(start(10))
    case 'day':
      return start(10)
    case 'hour':
      return sql`${start(13)} || ':00'`
    case 'minute':
      return local
  }
}
