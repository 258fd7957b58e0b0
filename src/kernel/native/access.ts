import { z } from 'zod'
import { loadPrincipal } from '../../access/load-principal.js'
import { ID } from '../../model/condition.js'
import { fieldError } from '../../model/errors.js'
import { parseFilter } from '../../model/filter.js'
import type { Row } from '../../model/schema.js'
import { BY_ID } from '../../model/sort.js'
import type { Call } from '../call.js'
import type { Operation } from '../live.js'
import { loadAllowed, RECORD_OPERATIONS } from '../records/authorize.js'
import { nativeAction } from './define.js'
import { explain, explanation, type Question } from './explanation.js'
import { sharesOutside } from './shares-outside.js'

/** Each member's rights have to be worked out, so one answer covers only so many. */
const MEMBERS_PER_PAGE = 200

const name = z.string().max(200)
const operation = name.describe(
  'read, create, update, delete, share, or a name from /api/operations.',
)

export const ACCESS_ACTIONS = {
  explain: nativeAction({
    description: 'Whether a member may do something, and which grant decides that.',
    input: z.strictObject({
      user: name,
      operation,
      model: name.optional(),
      record: name.optional(),
    }),
    output: explanation,
    transaction: false,
    run: ({ user: id, ...asked }, outer) =>
      inSnapshot(outer, async (call) => {
        const { reader, runtime, principal } = call
        const user = await loadAllowed(call, runtime.catalog.core.user, id, 'read')
        const theirs = await loadPrincipal(reader, runtime, user, principal.tenant)
        return explain(call, theirs, await parseQuestion(call, asked))
      }),
  }),

  who: nativeAction({
    description:
      'The members who may do something to a record, and the grants that take it outside the tenant.',
    input: z.strictObject({
      model: name,
      record: name,
      operation: operation.default('read'),
      after: name.optional().describe("The last answer's next."),
    }),
    output: z.object({
      items: z.array(explanation.pick({ level: true, grant: true }).extend({ user: z.string() })),
      next: z.string().nullable(),
      outside: z.array(explanation.shape.grant),
    }),
    transaction: false,
    run: ({ after, ...asked }, outer) =>
      inSnapshot(outer, async (call) => {
        const question = await parseQuestion(call, asked)
        const outside = await sharesOutside(call, question.record as Row)
        return { ...(await allowedMembers(call, question, after)), outside }
      }),
  }),
}

function inSnapshot<Result>(call: Call, work: (call: Call) => Promise<Result>): Promise<Result> {
  return call.runtime.store.snapshot((reader) => work({ ...call, reader }))
}

/** Only a record that the caller can read can be asked about. */
async function parseQuestion(
  call: Call,
  asked: { operation: string; model?: string; record?: string },
): Promise<Question> {
  const { catalog } = call.runtime
  const known = catalog.anyOperation(asked.operation)
  if (!known && !RECORD_OPERATIONS.includes(asked.operation)) {
    const message = `must be one of ${RECORD_OPERATIONS.join(', ')}, or a name from /api/operations`
    throw fieldError('operation', 'choice', message)
  }
  const implied = known && modelOf(known)
  if (known && asked.model !== undefined && asked.model !== implied) {
    throw fieldError('model', 'target', `is not what ${known.name} acts on`)
  }
  const modelName = asked.model ?? implied
  const model = modelName === undefined ? undefined : catalog.model(modelName)
  const operation = known?.operation ?? asked.operation
  if (asked.record === undefined) return { operation, model }
  if (!model) throw fieldError('model', 'required', 'is required with a record')
  return { operation, model, record: await loadAllowed(call, model, asked.record, 'read') }
}

function modelOf(operation: Operation): string | undefined {
  if (operation.type === 'model') return operation.model.name
  return operation.type === 'action' ? operation.target?.model : undefined
}

async function allowedMembers(
  call: Call,
  question: Question,
  after: string | undefined,
): Promise<{ items: object[]; next: string | null }> {
  const { reader, runtime, principal } = call
  const { tenant } = principal
  const model = runtime.core.user
  const guests = { tenants: tenant, tenant: { $ne: tenant } }
  const page = await reader.select({
    model: model.name,
    where: parseFilter(model, { disabled: false }),
    branches: [{ tenant }, guests].map((filter) => parseFilter(model, filter)),
    shown: [{ operand: ID }],
    sort: [BY_ID],
    after: after === undefined ? undefined : [after],
    limit: MEMBERS_PER_PAGE,
  })
  const items = []
  for (const json of page.records) {
    const user = (await reader.load(model, JSON.parse(json).id)) as Row
    const theirs = await loadPrincipal(reader, runtime, user, tenant)
    const { allowed, level, grant } = await explain(call, theirs, question)
    if (allowed) items.push({ user: user.id, level, grant })
  }
  return { items, next: page.more ? (page.last?.[0] as string) : null }
}
