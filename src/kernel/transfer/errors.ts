import { OutstationError } from '../../model/errors.js'
import { TRANSFER_LIMITS } from './limits.js'

const LONGEST_QUOTE = 60

/** The file as a whole cannot be read. */
export function badFile(message: string): OutstationError {
  return new OutstationError('bad_file', message)
}

export function tooLarge(message: string): OutstationError {
  return new OutstationError('too_large', message)
}

/** Empty rows count too, as they take as long to read. */
export function checkRowCount(count: number): void {
  const { rows } = TRANSFER_LIMITS
  if (count > rows) throw tooLarge(`The file has more than ${rows} rows. Split it`)
}

export function checkRowWidth(count: number): void {
  const { columns } = TRANSFER_LIMITS
  if (count > columns) throw tooLarge(`A row has more than ${columns} columns`)
}

/** A piece of the user's file, short enough for a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text)
}
