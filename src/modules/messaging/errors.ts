import { OutstationError } from '../../index.js'

const MOST_IN_A_REASON = 2000

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof OutstationError && codes.includes(error.code)
}

export function accountDeleted(): OutstationError {
  return new OutstationError('not_found', 'Its account has been deleted')
}

/** Another system's words, made fit to be stored. */
export function asReason(text: string): string {
  return text.slice(0, MOST_IN_A_REASON).replace(/[\0\p{Cs}]/gu, '\uFFFD')
}
