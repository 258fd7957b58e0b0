import { OutstationError } from '../model/errors.js'
import type { GuardedPath, Scope } from './store.js'

export const TIME_UNITS = ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute'] as const
export type TimeUnit = (typeof TIME_UNITS)[number]

export const STATISTICS = ['sum', 'avg', 'min', 'max'] as const
export type Statistic = (typeof STATISTICS)[number]

export const AGGREGATE_LIMITS = {
  groupKeys: 4,
  measures: 32,
  groups: 10_000,
  /** Of a text that is grouped by. Of a longer one, the store gives only one character more. */
  textLength: 1000,
} as const

export interface Grouping extends GuardedPath {
  /** For a date or a time: groups by the local start of the span that holds it. */
  unit?: TimeUnit
}

export interface Measure extends GuardedPath {
  statistic: Statistic
}

export interface Aggregation extends Scope {
  groups: readonly Grouping[]
  measures: readonly Measure[]
  /** An IANA name. */
  timeZone: string
  /** By place in a row. Ties are left in the order of the groups' values. */
  sort: readonly { column: number; descending: boolean }[]
  limit: number
}

export function numberOverflow(): OutstationError {
  return new OutstationError('too_large', 'A sum is beyond the range of a number')
}
