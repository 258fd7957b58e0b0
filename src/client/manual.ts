import { fieldError, OutstationError, type Problem } from '../model/errors.js'
import { parseId } from '../model/ids.js'
import { expectObject, isObject, type Json, own } from '../model/json.js'
import { entryOf } from '../model/memo.js'
import { checkRecordSize } from '../model/record.js'
import {
  type FieldSpec,
  type ModelSpec,
  type Row,
  readableField,
  readableFields,
  SYSTEM_FIELDS,
} from '../model/schema.js'
import { parseKind } from '../model/values.js'
import { hostOf } from './collection.js'
import { type Entry, writesOf } from './queue.js'
import { frozen, type RecordChanges } from './records.js'
import type { Replica, Step } from './replica.js'
import type { App, QueuedMutation } from './types.js'

/** No server gives it out, so the next pull compares every record with the server's. */
const UNKNOWN_CURSOR = ''

/** For an app that carries writes and changes itself, while the client is paused. */
export interface ManualTransport {
  /** The head of the queue, with what a push of the sync protocol needs to carry it. */
  getFirst(): Promise<
    | { client: string; device: string; epoch?: string; number: number; mutation: QueuedMutation }
    | undefined
  >
  /** Every write that the server has not yet confirmed, in order. */
  getQueue(): Promise<{ number: number; mutation: QueuedMutation }[]>
  /** A model's records as the server last confirmed them, without the queued writes. */
  getConfirmed(model: string): Promise<Row[]>
  /** Takes the head off the queue, as applied or, with an `error`, as rejected. */
  advance(number: number, error?: { code: string; detail: string; status?: number }): Promise<void>
  /** Stores whole records, and removes others, beneath the queued writes. All or nothing. */
  feed(
    changes: readonly { model: string; records?: readonly object[]; removed?: readonly string[] }[],
  ): Promise<void>
}

export function manualTransport(app: Pick<App, 'status'>): ManualTransport {
  const host = hostOf(app)
  function apply(describe: (replica: Replica) => Partial<Step>): Promise<void> {
    const { replica, syncer } = host.account()
    return syncer.betweenRounds(async () => {
      await replica.device.catchUp()
      await replica.apply(() => ({
        isManual: true,
        manifest: undefined,
        replacesAll: false,
        changes: new Map(),
        epoch: replica.state.epoch,
        cursor: UNKNOWN_CURSOR,
        more: false,
        processed: replica.state.settled,
        outcomes: [],
        ...describe(replica),
      }))
    })
  }

  return {
    async getFirst() {
      const { replica } = host.account()
      const first = await replica.inTurn(() => replica.queue[0])
      if (!first) return undefined
      const { client, number, createdAt, mutation } = first
      const { device, epoch } = replica.state
      return frozen({ client, device, epoch, number, mutation: { ...mutation, createdAt } })
    },

    async getQueue() {
      const { replica } = host.account()
      return replica.inTurn(() =>
        replica.queue.map(({ number, mutation }) => frozen({ number, mutation })),
      )
    },

    async getConfirmed(model) {
      const { replica } = host.account()
      return replica.inTurn(() => confirmedIn(replica, model))
    },

    advance: async (number, error) =>
      apply((replica) => {
        const [first] = replica.queue
        if (first?.number !== number) {
          throw new OutstationError(
            'out_of_order',
            `Mutation ${number} is not the first in the queue`,
          )
        }
        if (error === undefined) return { processed: number, changes: effectOf(replica, first) }
        return { processed: number, outcomes: [{ number, error: parseProblem(error) }] }
      }),

    feed: async (changes) => apply((replica) => ({ changes: parseChanges(replica, changes) })),
  }
}

function confirmedIn(replica: Replica, name: string): Row[] {
  const { name: model, extendedBy = [] } = replica.model(name)
  return [model, ...extendedBy].flatMap((one) => replica.records.allConfirmed(one).map(frozen))
}

function effectOf(replica: Replica, { mutation, at }: Entry): RecordChanges {
  const changes: RecordChanges = new Map()
  for (const write of writesOf(mutation)) {
    const rows = entryOf(changes, write.model, () => new Map())
    const current = rows.has(write.id)
      ? rows.get(write.id)
      : replica.records.getConfirmed(write.model, write.id)
    const row = replica.previewOrKeep(write, current, at)
    // The server's next revision may be someone else's, which this device has not seen.
    rows.set(write.id, row && current ? { ...row, _rev: current._rev } : row)
  }
  return changes
}

function parseProblem(error: unknown): Problem {
  const { status = 400, code, detail } = expectObject(error, 'error')
  if (typeof status === 'number' && typeof code === 'string' && typeof detail === 'string') {
    return { status, code, detail }
  }
  throw fieldError('error', 'type', 'must have a code and a detail')
}

function parseChanges(replica: Replica, given: unknown): RecordChanges {
  const changes: RecordChanges = new Map()
  for (const part of listIn(given, 'changes')) {
    const { model: name, records = [], removed = [] } = expectObject(part, 'changes')
    const model = replica.model(String(name))
    const rows = entryOf(changes, model.name, () => new Map())
    for (const id of listIn(removed, 'removed')) rows.set(parseId(id, 'removed'), undefined)
    for (const record of listIn(records, 'records')) {
      const row = parseRow(model, record)
      const held = rows.has(row.id)
        ? rows.get(row.id)
        : replica.records.getConfirmed(model.name, row.id)
      const isOutdated = held?.createdAt === row.createdAt && held._rev > row._rev
      if (!isOutdated) rows.set(row.id, row)
    }
  }
  return changes
}

function listIn(value: unknown, name: string): unknown[] {
  if (Array.isArray(value)) return value
  throw fieldError(name, 'type', 'must be a list')
}

/** Keeps only the fields that this user's model has, so that no secret reaches the store. */
function parseRow(model: ModelSpec, record: unknown): Row {
  if (!isObject(record) || record._model !== model.name) {
    throw fieldError('records', 'type', `must be whole records of ${model.name}`)
  }
  const fieldValue = (name: string): Json => {
    const field = readableField(model, name)
    if (field && record[name] !== undefined && record[name] !== null) {
      return parseKind(field, record[name], name)
    }
    if (!own<FieldSpec>(SYSTEM_FIELDS, name)?.required) return null
    throw fieldError(name, 'required', 'is required')
  }
  const row = Object.fromEntries(readableFields(model).map((name) => [name, fieldValue(name)]))
  parseId(row.id, 'id')
  checkRecordSize(row)
  return row as Row
}
