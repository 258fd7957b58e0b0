import { OutstationError } from '../../model/errors.js'

const LONGEST_QUOTE = 60

/** The file as a whole cannot be read. */
export function badFile(message: string): OutstationError {
  return new OutstationError('bad_file', message)
}

export function tooLarge(message: string): OutstationError {
  return new OutstationError('too_large', message)
}

/** A piece of the user's file, short enough for a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text)
}
