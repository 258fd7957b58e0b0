import type { Database } from 'better-sqlite3'
import { fromUnits, toUnits } from '../../model/decimal.js'
import { lowerCase } from '../../model/text.js'
import { localTime } from './local-time.js'

/** Room for the sum of more records than a database can hold. */
const ORDER_DIGITS = 70
const ORDER_OFFSET = 10n ** BigInt(ORDER_DIGITS - 1)

interface Total {
  units: bigint
  count: bigint
}

/** What `dialect.ts` needs and SQLite lacks. Like SQL's own functions, these pass NULL through. */
export function addFunctions(database: Database): void {
  const options = { deterministic: true }
  // SQLite's own `lower` knows only ASCII.
  database.function('unicode_lower', options, (text: unknown) =>
    typeof text === 'string' ? lowerCase(text) : null,
  )
  database.function('local_time', options, (datetime: unknown, timeZone: string) =>
    typeof datetime === 'string' ? localTime(datetime, timeZone) : null,
  )
  database.function('decimal_order', options, (total: unknown) =>
    typeof total === 'string' ? orderOf(total) : null,
  )

  const totalling = { ...options, start: (): Total => ({ units: 0n, count: 0n }), step: add }
  database.aggregate('decimal_sum', { ...totalling, result: ({ units }) => fromUnits(units, 0) })
  database.aggregate('decimal_avg', { ...totalling, result: averageOf })
}

function add(total: Total, decimal: unknown): void {
  if (typeof decimal !== 'string') return
  total.units += toUnits(decimal)
  total.count++
}

/** Halves round away from zero, as in PostgreSQL. */
function averageOf({ units, count }: Total): string | null {
  if (count === 0n) return null
  const half = units < 0n ? -count : count
  return fromUnits((2n * units + half) / (2n * count), 0)
}

function orderOf(total: string): string {
  return (toUnits(total) + ORDER_OFFSET).toString().padStart(ORDER_DIGITS, '0')
}
