import { OutstationError } from '../../index.js'
import type { Fault } from './worker/protocol.js'

export function refusal({ field, code, message }: Fault): OutstationError {
  return new OutstationError('invalid', `${field} ${message}`, {
    errors: { [field]: { code, message } },
  })
}
