import { setImmediate as nextTurn } from 'node:timers/promises'
import {
  type GraphQLResolveInfo,
  getNullableType,
  introspectionTypes,
  isListType,
  isObjectType,
  TypeNameMetaFieldDef,
} from 'graphql'
import type { Call } from '../../kernel/call.js'
import type { LiveModel } from '../../kernel/live.js'
import { getRecords } from '../../kernel/records/read.js'
import type { OutstationError } from '../../model/errors.js'
import { isObject, own } from '../../model/json.js'
import * as LIMITS from '../../model/limits.js'
import { entryOf } from '../../model/memo.js'
import type { Row } from '../../model/schema.js'
import { GRAPHQL_LIMITS, tooLarge } from './limits.js'

const MOST_CHARACTERS = 4 * LIMITS.pageSize

interface Batch {
  ids: Set<string>
  found: Promise<Map<string, Row>>
}

/**
 * One execution, as resolvers get it. It asks the kernel one thing at a time, and stops once the
 * answer has outgrown its limits: the cost of a query is only an estimate.
 */
export class Run {
  /** Set once a limit is passed. It takes the place of the whole answer. */
  excess: OutstationError | undefined
  private readonly spent = { values: 0, described: 0, read: 0, written: 0, records: 0 }
  private readonly batches = new Map<LiveModel, Batch>()
  private last: Promise<unknown> = Promise.resolve()

  constructor(private readonly call: Call) {}

  ask<Result>(work: (call: Call) => Promise<Result>): Promise<Result> {
    const result = this.last.then(async () => {
      if (this.excess) throw this.excess
      const answer = await work(this.call)
      this.spend('read', sizeOf(answer instanceof Map ? [...answer.values()] : answer))
      return answer
    })
    this.last = result.catch(() => {})
    return result
  }

  /** Those of the records that the caller can read. All that one level of a query needs are read together. */
  async load(model: LiveModel, ids: readonly string[]): Promise<Row[]> {
    this.spend('values', ids.length)
    if (this.excess || ids.length === 0) return []
    const batch = entryOf(this.batches, model, () => this.newBatch(model))
    for (const id of ids) batch.ids.add(id)
    // Past a limit, each reference would only make an error that nobody sees.
    const found = await batch.found.catch((error) =>
      this.excess ? undefined : Promise.reject(error),
    )
    return this.excess ? [] : ids.flatMap((id) => found?.get(id) ?? [])
  }

  /** Counts a value on its way into the answer. */
  show(value: unknown, { path }: GraphQLResolveInfo): unknown {
    if (this.excess) return null
    this.spend('values', 1)
    this.spend('written', String(path.key).length + sizeOf(value))
    return value
  }

  /** Counts the items of a list, each of which is work whatever is asked of it. */
  list(value: unknown, { returnType }: GraphQLResolveInfo): unknown {
    if (!this.excess && isListType(getNullableType(returnType)))
      this.spend('values', itemsIn(value))
    return this.excess ? null : value
  }

  /** As `show`, for introspection, whose values are texts or parts of the schema. */
  describe(value: unknown, { path }: GraphQLResolveInfo): unknown {
    this.spend('described', Array.isArray(value) ? value.length : 1)
    this.spend('written', String(path.key).length + (typeof value === 'string' ? value.length : 0))
    return this.excess ? null : value
  }

  private newBatch(model: LiveModel): Batch {
    const ids = new Set<string>()
    const found = nextTurn().then(() => {
      this.batches.delete(model)
      this.spend('records', ids.size)
      return this.ask((call) => getRecords(call, model, [...ids]))
    })
    return { ids, found }
  }

  private spend(what: keyof Run['spent'], amount: number): void {
    const [most, unit] = ALLOWANCES[what]
    this.spent[what] += amount
    if (this.spent[what] <= most) return
    this.excess ??= tooLarge(`The answer needs more than ${most} ${unit}. Ask for less`)
  }
}

const ALLOWANCES = {
  values: [GRAPHQL_LIMITS.cost, 'values'],
  described: [GRAPHQL_LIMITS.described, 'values of introspection'],
  read: [MOST_CHARACTERS, 'characters of records'],
  written: [MOST_CHARACTERS, 'characters'],
  records: [LIMITS.expandedRecords, 'referenced records'],
} as const

function sizeOf(value: unknown): number {
  return typeof value === 'string' ? value.length : (JSON.stringify(value)?.length ?? 0)
}

function itemsIn(value: unknown): number {
  return Array.isArray(value) ? value.reduce((sum, item) => sum + 1 + itemsIn(item), 0) : 0
}

/** The resolver of every field that has none of its own. */
export function resolveProperty(
  source: unknown,
  _args: unknown,
  run: Run,
  info: GraphQLResolveInfo,
): unknown {
  const value = isObject(source) ? own(source, info.fieldName) : undefined
  // Whatever has fields of its own is counted by those.
  run.show(info.fieldNodes[0]?.selectionSet ? null : value, info)
  return run.list(value, info)
}

const INTROSPECTION_FIELDS = introspectionTypes
  .filter(isObjectType)
  .flatMap((type) => Object.values(type.getFields()))

// These are the library's own in every schema, and it has no other way to watch them.
for (const field of [...INTROSPECTION_FIELDS, TypeNameMetaFieldDef]) {
  const { resolve } = field
  field.resolve = (source, args, context, info) => {
    const value = resolve?.(source, args, context, info)
    return context instanceof Run ? context.describe(value, info) : value
  }
}
