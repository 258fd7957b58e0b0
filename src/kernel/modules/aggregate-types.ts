import type { Fields } from '../../model/fields.js'
import type { Scalar } from '../../model/json.js'
import type { Filter, RecordOf, Sort } from '../../model/types.js'
import type { Statistic, TimeUnit } from '../../store/aggregation.js'

type PathOf<F extends Fields, Known> = Exclude<Sort<F, Known>[number], `-${string}`>

export type AggregateQuery<F extends Fields, Known> = {
  where?: Filter<F, Known>
  /** A date or a time may name a unit: `createdAt:month`. */
  groupBy?: readonly (PathOf<F, Known> | `${PathOf<F, Known>}:${TimeUnit}`)[]
  /** An IANA name, for grouping times. Default: UTC. */
  timeZone?: string
  /** Of `count`, the names in `groupBy`, and such as `-sum.price`. Default: by `groupBy`. */
  sort?: readonly string[]
  limit?: number
} & { [Name in Statistic]?: readonly PathOf<F, Known>[] }

/** Past the record's own fields, the compiler knows only that it is a single value. */
type ValueAt<F extends Fields, Path> = Path extends keyof RecordOf<F>
  ? Extract<RecordOf<F>[Path], Scalar>
  : Path extends `${string}:${TimeUnit}`
    ? string
    : Scalar

type ValuesAt<F extends Fields, Paths, Empty> = Paths extends readonly (infer Path extends string)[]
  ? { [Name in Path]: ValueAt<F, Name> | Empty }
  : Record<never, never>

/** One group of a query's result. A sum of no values is zero; any other statistic of none is `null`. */
export type GroupOf<F extends Fields, Asked> = {
  group: ValuesAt<F, Asked extends { groupBy: infer Paths } ? Paths : undefined, null>
  count: number
} & {
  [Name in Statistic & keyof Asked]: ValuesAt<F, Asked[Name], Name extends 'sum' ? never : null>
}
