import pg from 'pg'
import { fieldError, messageOf, OutstationError } from '../../model/errors.js'
import { numberOverflow } from '../aggregation.js'
import { UniqueViolation } from '../sql/connection.js'
import { Unavailable } from '../store.js'

/** The transaction lost to another one, and may succeed if it is run again. */
export class Conflict extends Unavailable {
  constructor(cause: unknown) {
    super('The write kept colliding with others. Try again', cause)
  }
}

/** The transaction wrote by a layout that another node has replaced. */
export class Outdated extends Conflict {}

/** The connection is of no further use. */
export class Outage extends Unavailable {
  constructor(cause: unknown) {
    super('The database is not available. Try again', plain(cause))
  }
}

// Serialisation failure, deadlock, lock timeout, and a reference whose target went after it was checked.
const CONFLICTS = ['40001', '40P01', '55P03', '23503']
// Connection, resources, shutdown and I/O errors; a standby; an idle transaction that was ended.
const OUTAGES = /^(08|53|57|58|25006|25P03)/
const UNIQUE_VIOLATION = '23505'
const NULL_VIOLATION = '23502'
const UNDEFINED_COLUMN = '42703'
const OUT_OF_RANGE = '22003'
const BAD_PARAMETER = '22023'
const LIMIT_EXCEEDED = /^54/

export function translate(error: unknown): unknown {
  if (!(error instanceof pg.DatabaseError)) return new Outage(error)
  const { code = '', table, detail = '' } = error
  if (code === UNIQUE_VIOLATION) {
    // The position was given up for a gap a moment before it was used.
    if (table === '_changes') return new Conflict(plain(error))
    // Key (tenant, "code$key")=(...) already exists.
    const [, columns = ''] = /\((.*?)\)=\(/.exec(detail) ?? []
    return new UniqueViolation(columns.match(/[\w$]+/g) ?? [])
  }
  const hasNoPosition = code === NULL_VIOLATION && table === '_changes'
  if (hasNoPosition || code === UNDEFINED_COLUMN) return new Outdated(plain(error))
  if (CONFLICTS.includes(code)) return new Conflict(plain(error))
  if (OUTAGES.test(code)) return new Outage(error)
  if (code === OUT_OF_RANGE && /^float_(over|under)flow/.test(error.routine ?? ''))
    return numberOverflow()
  if (code === BAD_PARAMETER && /zone/i.test(error.routine ?? '')) {
    return fieldError('timeZone', 'type', 'is not known to the database')
  }
  if (LIMIT_EXCEEDED.test(code)) {
    const message = 'The request is beyond a limit of the database'
    return new OutstationError('too_large', message, { cause: plain(error) })
  }
  return plain(error)
}

/** The driver's errors carry the values of rows and the client's settings. Neither may reach a log. */
function plain(error: unknown): Error {
  const { code } = error as { code?: string }
  // Failing to reach any address of a host gives an error with no message of its own.
  return Object.assign(new Error(messageOf(error) || code), { code })
}

/** What to tell whoever runs a command, who may know more than a caller. */
export function reasonOf(error: unknown): string {
  const hidesCause = error instanceof Outage || error instanceof Conflict
  return messageOf(hidesCause ? error.cause : error)
}
