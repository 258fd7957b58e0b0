import { z } from 'zod'
import { parseShape } from '../kernel/zod-errors.js'
import { OutstationError } from '../model/errors.js'
import { isId } from '../model/ids.js'
import { isObject } from '../model/json.js'
import * as LIMITS from '../model/limits.js'
import {
  CLIENTS_PER_RECEIPTS,
  MUTATIONS_PER_PUSH,
  PROTOCOL,
  RANGES_PER_RECONCILE,
} from '../model/protocol.js'

export const CURSOR_LENGTH = 1000
const MOST_MODULES = 1000

// Unknown keys are ignored here, so that a later client can add optional ones.

const id = z.string().refine(isId, 'must be an id')
const count = z.int().min(0)
// Passed on as it is: a copy would lose a `__proto__` key instead of refusing it.
const object = z.custom<Record<string, unknown>>(isObject, 'must be an object')

const versions = z
  .record(z.string().max(100), z.string().max(100))
  .refine((all) => Object.keys(all).length <= MOST_MODULES, `must be at most ${MOST_MODULES}`)
  .optional()

export const versionChoiceShape = z.object({ versions, held: versions })

const envelope = z.object({
  client: id,
  device: id.optional(),
  settled: count,
  versions,
  held: versions,
})

export const pushShape = envelope.extend({
  epoch: z.string().max(100).optional(),
  mutations: z.array(z.looseObject({ number: count.min(1) })).max(MUTATIONS_PER_PUSH),
})

export const pullShape = envelope.extend({
  subscriptions: object.optional(),
  cursor: z.string().max(CURSOR_LENGTH).nullable(),
  reconciles: z.boolean().optional(),
})

export const reconcileShape = pullShape
  .omit({ reconciles: true })
  .extend({
    model: z.string().max(1000),
    after: id.nullable(),
    ranges: z
      .array(z.object({ last: id.nullable(), digest: z.string().max(100) }))
      .min(1)
      .max(RANGES_PER_RECONCILE),
  })
  .refine(({ after, ranges }) => ascend(after, ranges), {
    path: ['ranges'],
    message: 'must end at ascending ids, and only the last may have no end',
  })

function ascend(after: string | null, ranges: readonly { last: string | null }[]): boolean {
  return ranges.every(({ last }, index) => {
    const previous = index === 0 ? (after ?? '') : ranges[index - 1]?.last
    return typeof previous === 'string' && (last === null || previous < last)
  })
}

export const receiptsShape = envelope.extend({ clients: z.array(id).max(CLIENTS_PER_RECEIPTS) })

export const windowShape = z.object({
  versions,
  held: versions,
  // Strict, as ignoring a misspelt key could widen the list. The list checks the values.
  window: z.strictObject({
    model: z.string().max(1000),
    where: z.unknown().optional(),
    sort: z.unknown().optional(),
    limit: z.unknown().optional(),
    offset: z.unknown().optional(),
    after: z.unknown().optional(),
    count: z.boolean().optional(),
  }),
  digest: z.string().max(100).optional(),
})

export const watchShape = z.object({
  id: count,
  token: z.string().max(1024),
  tenant: z.string().max(1024).optional(),
})

export const subscriptionShape = z.strictObject({ where: object.optional() })

const write = { model: z.string(), id: z.string(), createdAt: z.string().nullish() }

export const writeShape = z.discriminatedUnion('op', [
  z.object({ op: z.literal('create'), ...write, data: object }),
  z.object({
    op: z.literal('update'),
    ...write,
    data: object,
    base: z.object({ rev: count, values: object }),
    resolves: z.boolean().optional(),
  }),
  z.object({ op: z.literal('delete'), ...write }),
])

/** Checked one at a time, so that a malformed mutation is refused alone and the queue moves on. */
export const mutationShape = z.discriminatedUnion('op', [
  ...writeShape.options,
  z.object({ op: z.literal('batch'), writes: z.array(z.unknown()).max(LIMITS.batchWrites) }),
  z.object({ op: z.literal('call'), action: z.string(), input: z.unknown().optional() }),
  z.object({ op: z.literal('oversize') }),
])

export type Envelope = z.output<typeof envelope>
export type ParsedWindow = z.output<typeof windowShape>['window']
export type ParsedWrite = z.output<typeof writeShape>
export type ParsedMutation = z.output<typeof mutationShape>

/** The protocol comes first: another version's message may have any shape. */
export function parseMessage<Message>(shape: z.ZodType<Message>, input: unknown): Message {
  checkProtocol(input)
  return parseShape(shape, input)
}

export function checkProtocol(input: unknown): asserts input is Record<string, unknown> {
  if (isObject(input) && input.protocol === PROTOCOL) return
  throw new OutstationError('unsupported_protocol', `This server speaks sync protocol ${PROTOCOL}`)
}
