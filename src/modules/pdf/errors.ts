import { fieldError, type OutstationError } from '../../index.js'
import type { Fault } from './worker/protocol.js'

export function refusal({ field, code, message }: Fault): OutstationError {
  return fieldError(field, code, message)
}
