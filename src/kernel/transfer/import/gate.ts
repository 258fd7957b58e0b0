import { decide } from '../../../access/decision.js'
import { mayRun } from '../../../access/gate.js'
import { viewOf } from '../../../access/view.js'
import { fieldError } from '../../../model/errors.js'
import { isWriteOnly } from '../../../model/schema.js'
import { type Call, refusal } from '../../call.js'
import { familyOf, type LiveModel } from '../../live.js'

/** Before the file is accepted. Each row still passes the gate of its own operation. */
export function checkMayImport(call: Call, model: LiveModel): void {
  const { principal } = call
  const mayWrite = familyOf(model).some((one) => {
    const { create, update } = one.operations
    const mayCreate = mayRun(principal, create) && decide(principal, one, 'create').mayAllowNew
    return mayCreate || mayRun(principal, update)
  })
  if (!principal.isMember || !mayWrite) throw refusal(call, `import into ${model.name}`)
}

/** The fields that can find a row's record. */
export function keysOf({ principal }: Call, model: LiveModel): string[] {
  const fields = Object.entries(viewOf(principal, model).spec.fields)
  const unique = fields.filter(([, field]) => field.unique && !isWriteOnly(field))
  return ['id', ...unique.map(([name]) => name)]
}

export function checkKey(call: Call, model: LiveModel, key: string): void {
  const keys = keysOf(call, model)
  if (keys.includes(key)) return
  throw fieldError('key', 'choice', `must be id or a unique field: one of ${keys.join(', ')}`)
}
