import { decide } from '../../access/decision.js'
import { creatorOf } from '../../access/principal.js'
import { newId } from '../../model/ids.js'
import { newRow, parseNewRecord } from '../../model/record.js'
import type { Row } from '../../model/schema.js'
import { toColumns } from '../../store/placed.js'
import { audited } from '../audit/audit.js'
import { type Call, passGate, refusal, transact } from '../call.js'
import type { LiveModel } from '../live.js'
import { answerTo } from './answer.js'
import { checkFieldWrites, loadReadable } from './authorize.js'
import { save } from './save.js'

export function createRecord(call: Call, model: LiveModel, input: unknown): Promise<Row> {
  return audited(call, { operation: model.operations.create.name }, () =>
    create(call, model, input),
  )
}

async function create(outer: Call, model: LiveModel, input: unknown): Promise<Row> {
  const denied = (): Error => refusal(outer, `create this ${model.name}`)
  passGate(outer, model.operations.create)
  const decision = decide(outer.principal, model, 'create')
  // Hooks do not run for someone who could create no record at all.
  if (!decision.mayAllowNew) throw denied()

  const parsed = parseNewRecord(model, input)
  const id = parsed.id ?? newId()

  return transact(outer, async (call) => {
    const changes = { ...toColumns(model, {}, parsed.values) }
    // A part belongs where its parent does, which for a shared parent is another tenant.
    const { follows } = model
    const parent = follows && (await loadReadable(call, follows.parent, changes[follows.hop.name]))
    const { tenant } = parent ?? call.principal
    checkFieldWrites(call, model, parsed.given, tenant)
    const origin = { id, tenant, createdBy: creatorOf(call.principal) }
    for (const column of model.serials) {
      changes[column] = await call.transaction.nextNumber(`${model.table.name}/${column}/${tenant}`)
    }
    const authorize = (result: Row): void => {
      if (!decision.allows(result, result)) throw denied()
    }
    const record = newRow(model, origin, {})
    const stored = await save(call, { model, isNew: true, record, changes, authorize })
    return answerTo(call, model, stored, parsed.values)
  })
}
