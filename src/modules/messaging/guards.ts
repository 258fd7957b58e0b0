import { isDeepStrictEqual } from 'node:util'
import { fieldError, OutstationError } from '../../index.js'
import { models, STATUS_FIELDS } from './models.js'

// A message is sent with the owner's rights, since its sender's were checked when it was made.
// Whoever could write one could therefore send any file, from any account.

export function guardCreation(_message: unknown, { isOwner }: { isOwner: boolean }): void {
  if (isOwner) return
  throw new OutstationError(
    'forbidden',
    'A message is made by an action, such as messaging/sendMail',
  )
}

export function guardContent(
  message: Record<string, unknown>,
  { previous }: { previous: Record<string, unknown> },
): void {
  for (const [name, { kind }] of Object.entries(models.message.fields)) {
    const isCleared = kind === 'ref' && message[name] === null
    if (name in STATUS_FIELDS || isCleared) continue
    if (isDeepStrictEqual(message[name], previous[name])) continue
    throw fieldError(name, 'read_only', 'cannot be changed. Send a new message')
  }
}

/** A line break that was pasted with it would otherwise fail each request, and not say why. */
export function checkCredential(field: string): (account: Record<string, unknown>) => void {
  return (account) => {
    const value = account[field]
    if (typeof value !== 'string' || /^[!-~]*$/.test(value)) return
    throw fieldError(field, 'pattern', 'must be ASCII, with no spaces or line breaks')
  }
}
