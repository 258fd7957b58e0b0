import { z } from 'zod'
import type { Gate } from '../../access/gate.js'
import type { Principal } from '../../access/principal.js'
import type { Rule } from '../../access/rules.js'
import { type Trace, traceGate, traceModel, traceRecord } from '../../access/trace.js'
import { viewOf } from '../../access/view.js'
import type { JsonObject } from '../../model/json.js'
import type { Row } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import type { Call } from '../call.js'
import type { LiveModel } from '../live.js'
import { canRead, gateOf } from '../records/authorize.js'
import { namingRecord } from '../records/relabel.js'

const level = z.union([z.int(), z.string()])
const grant = z.record(z.string(), z.json()).nullable()

export const explanation = z.object({
  allowed: z.boolean(),
  question: z.enum(['member', 'operation', 'record']).describe('The one that gave the answer.'),
  operation: z.string().describe('What it was asked about: read, if that is what is lacking.'),
  level: level.nullable(),
  grant,
  parent: z.object({ model: z.string(), record: z.string() }).nullable(),
  considered: z.array(
    z.object({
      level,
      effect: z.enum(['allow', 'deny']),
      outcome: z.enum(['decided', 'agreed', 'outvoted', 'not_reached', 'no_match']),
      grant,
      rule: z.record(z.string(), z.json()).nullable(),
    }),
  ),
})
export type Explanation = z.output<typeof explanation>

export interface Question {
  operation: string
  model?: LiveModel
  record?: Row
}

/** Asks what running the operation would ask, in the same order, and describes the answer that counts. */
export async function explain(
  call: Call,
  principal: Principal | undefined,
  question: Question,
): Promise<Explanation> {
  const { operation, model, record } = question
  const refused = { allowed: false, operation, grant: null, parent: null, considered: [] }
  if (!principal) return { ...refused, question: 'member', level: null }

  const gate: Gate = gateOf(call, model, operation)
  const atGate = traceGate(principal, gate)
  if (!atGate.allowed || !model) return describe(call, { question: 'operation', operation }, atGate)
  if (model.appendOnly && (operation === 'update' || operation === 'delete')) {
    return { ...refused, question: 'operation', level: 'appendOnly' }
  }
  if (!record) {
    return describe(
      call,
      { question: 'record', operation },
      traceModel(principal, model, operation),
    )
  }
  const needsRead = operation !== 'read' && operation !== 'create'
  if (needsRead && !canRead({ ...call, principal }, model, record)) {
    return explain(call, principal, { ...question, operation: 'read' })
  }
  const { subject, ...trace } = traceRecord(principal, model, operation, record)
  const described = await describe(call, { question: 'record', operation }, trace, subject)
  const parent = subject === record ? null : { model: subject._model, record: subject.id }
  return { ...described, parent }
}

async function describe(
  call: Call,
  asked: Pick<Explanation, 'question' | 'operation'>,
  { allowed, level, considered: candidates }: Trace,
  record?: Row,
): Promise<Explanation> {
  const considered: Explanation['considered'] = []
  for (const { level, effect, outcome, origin } of candidates) {
    const rule = origin && 'code' in origin ? JSON.parse(JSON.stringify(origin.code)) : null
    considered.push({
      level,
      effect,
      outcome,
      rule,
      grant: await grantBehind(call, origin, record),
    })
  }
  const grant = considered.find(({ outcome }) => outcome === 'decided')?.grant ?? null
  return { ...asked, allowed, level, grant, parent: null, considered }
}

/** `null` also for a grant that the caller cannot read, such as another tenant's. */
async function grantBehind(call: Call, origin: Rule['origin'], record?: Row): Promise<Row | null> {
  if (!origin || 'code' in origin) return null
  const model = call.runtime.catalog.core.grant
  const filter: JsonObject =
    'grant' in origin
      ? { id: origin.grant.id }
      : {
          ...origin.share,
          effect: 'allow',
          ...(record ? namingRecord(call, record) : { record: null, model: null }),
        }
  const [found] = await findWhere(call.reader, model, filter)
  return found && canRead(call, model, found) ? viewOf(call.principal, model).project(found) : null
}
