import {
  GraphQLBoolean,
  type GraphQLFieldConfig,
  GraphQLID,
  GraphQLInt,
  GraphQLList,
  GraphQLNonNull,
  GraphQLObjectType,
  GraphQLString,
} from 'graphql'
import type { Call } from '../../kernel/call.js'
import type { LiveModel } from '../../kernel/live.js'
import { aggregateRecords } from '../../kernel/records/aggregate.js'
import type { Precondition } from '../../kernel/records/authorize.js'
import { createRecord } from '../../kernel/records/create.js'
import { deleteRecord } from '../../kernel/records/delete.js'
import { countRecords, getRecord, listRecords } from '../../kernel/records/read.js'
import { updateRecord } from '../../kernel/records/update.js'
import { expectObject } from '../../model/json.js'
import * as LIMITS from '../../model/limits.js'
import { STATISTICS } from '../../store/aggregation.js'
import type { DeltaRequest } from '../../sync/delta.js'
import { graphqlName } from './names.js'
import { IDS, type RecordTypes } from './record-types.js'
import type { Run } from './run.js'
import { FILTER, JSON_VALUE, LONG } from './scalars.js'

// The root fields of one model. Each only names an operation of the kernel.

type Arguments = Record<string, unknown>
export type RootField = GraphQLFieldConfig<unknown, Run, Arguments>

/** What a subscription's field gets in place of a `Run`, to begin its stream. */
export type Follow = (request: DeltaRequest) => AsyncIterable<unknown>

const ID = { type: new GraphQLNonNull(GraphQLID) }
const NAMES = { type: new GraphQLList(new GraphQLNonNull(GraphQLString)) }
const FLAG = { type: new GraphQLNonNull(GraphQLBoolean) }
const REVISION = { type: LONG, description: 'Fails if the `_rev` of the record is another.' }
const OPERATORS = ['set', 'unset', 'inc', 'push', 'pull']

const GROUP = new GraphQLObjectType({
  name: 'Group',
  fields: {
    group: { type: JSON_VALUE },
    count: { type: LONG },
    ...Object.fromEntries(STATISTICS.map((statistic) => [statistic, { type: JSON_VALUE }])),
  },
})

/** GraphQL's objects have no prototype, and `null` for an argument means the same as none. */
export function asking(
  work: (call: Call, args: Arguments) => Promise<unknown>,
): RootField['resolve'] {
  return (_source, args, run) => {
    const given = Object.fromEntries(Object.entries(args).filter(([, value]) => value !== null))
    return run.ask((call) => work(call, structuredClone(given)))
  }
}

function itemsOf(types: RecordTypes, model: LiveModel): GraphQLFieldConfig<unknown, Run> {
  const type = new GraphQLNonNull(new GraphQLList(new GraphQLNonNull(types.record(model))))
  return { type, extensions: { isLimited: true } }
}

export function getField(types: RecordTypes, model: LiveModel): RootField {
  return {
    type: types.record(model),
    args: { id: ID },
    resolve: asking(async (call, { id }) =>
      JSON.parse((await getRecord(call, model, id)) ?? 'null'),
    ),
  }
}

export function listField(types: RecordTypes, model: LiveModel): RootField {
  const page = new GraphQLObjectType<{ where: unknown; total?: Promise<number> }, Run>({
    name: `Page_${graphqlName(model.name)}`,
    fields: {
      items: itemsOf(types, model),
      next: {
        type: GraphQLString,
        description: 'Pass it as `after`. It is `null` on the last page.',
      },
      total: {
        type: LONG,
        resolve(source, _args, run) {
          source.total ??= run.ask((call) => countRecords(call, model, source.where))
          return source.total
        },
      },
    },
  })
  return {
    type: page,
    args: {
      where: { type: FILTER },
      sort: NAMES,
      limit: { type: GraphQLInt, defaultValue: LIMITS.defaultPageLength },
      offset: { type: GraphQLInt },
      after: { type: GraphQLString },
    },
    resolve: asking(async (call, query) => {
      const { records, next } = await listRecords(call, model, query)
      return { items: records.map((json) => JSON.parse(json)), next, where: query.where }
    }),
  }
}

export function aggregateField(model: LiveModel): RootField {
  return {
    type: new GraphQLList(new GraphQLNonNull(GROUP)),
    args: {
      where: { type: FILTER },
      ...Object.fromEntries(['groupBy', ...STATISTICS, 'sort'].map((name) => [name, NAMES])),
      timeZone: { type: GraphQLString },
      limit: { type: GraphQLInt },
    },
    resolve: asking((call, query) => aggregateRecords(call, model, query)),
  }
}

export function changesField(types: RecordTypes, model: LiveModel): RootField {
  const ids = { type: new GraphQLNonNull(IDS) }
  const changes = new GraphQLObjectType({
    name: `Changes_${graphqlName(model.name)}`,
    description: 'A delta list.',
    fields: {
      items: itemsOf(types, model),
      deleted: ids,
      removed: ids,
      reset: FLAG,
      more: FLAG,
      since: { type: new GraphQLNonNull(GraphQLString) },
    },
  })
  return {
    type: changes,
    args: {
      where: { type: FILTER },
      since: { type: GraphQLString, description: 'That of the last event, to go on from there.' },
      changesOnly: { type: GraphQLBoolean, description: 'Leaves out the records that are there.' },
    },
    subscribe: (_source, { where, since, changesOnly }, follow) =>
      (follow as unknown as Follow)({
        model: model.name,
        where: where ?? undefined,
        since: (since ?? '') as string,
        changesOnly: changesOnly === true,
      }),
    resolve: (event) => event,
  }
}

export function createField(types: RecordTypes, model: LiveModel): RootField {
  const properties = { type: JSON_VALUE, description: 'Properties that no field declares.' }
  const extras = { id: { type: GraphQLID }, ...(model.dynamic && { _set: properties }) }
  return {
    type: types.record(model),
    args: { data: { type: new GraphQLNonNull(types.input(model, 'Create', extras)) } },
    resolve: asking((call, { data }) => {
      const { _set, ...fields } = data as Arguments
      return createRecord(call, model, { ...expectObject(_set ?? {}, '_set'), ...fields })
    }),
  }
}

export function updateField(types: RecordTypes, model: LiveModel): RootField {
  const operators = Object.fromEntries(
    OPERATORS.map((name) => [
      `_${name}`,
      { type: JSON_VALUE, description: `The $${name} of an update.` },
    ]),
  )
  const data = { type: new GraphQLNonNull(types.input(model, 'Update', operators)) }
  return {
    type: types.record(model),
    args: { id: ID, data, revision: REVISION },
    resolve: asking((call, args) => {
      const edits = Object.entries(args.data as Arguments)
      const update = Object.fromEntries(
        edits.map(([name, value]) => [name.replace(/^_/, '$'), value]),
      )
      return updateRecord(call, model, args.id, update, preconditionOf(args))
    }),
  }
}

export function deleteField(model: LiveModel): RootField {
  return {
    type: GraphQLID,
    args: { id: ID, revision: REVISION },
    resolve: asking(async (call, args) => {
      await deleteRecord(call, model, args.id, preconditionOf(args))
      return args.id
    }),
  }
}

function preconditionOf({ revision }: Arguments): Precondition {
  return revision === undefined ? {} : { revisions: [Number(revision)] }
}
