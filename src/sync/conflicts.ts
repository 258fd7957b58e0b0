import { viewOf } from '../access/view.js'
import type { Call } from '../kernel/call.js'
import type { LiveModel } from '../kernel/live.js'
import { notFound } from '../kernel/records/authorize.js'
import { othersWroteSince } from '../kernel/records/run.js'
import { editRecord } from '../kernel/records/update.js'
import { OutstationError, toProblem } from '../model/errors.js'
import { type Json, jsonEqual, own, valueAt } from '../model/json.js'
import type { Clash, Outcome } from '../model/protocol.js'
import type { Row } from '../model/schema.js'
import { type Edit, overwrites, parseUpdate } from '../model/update.js'
import { seenBy } from '../store/placed.js'
import type { ParsedMutation } from './messages.js'

type Update = Extract<ParsedMutation, { op: 'update' }>

/** Thrown to leave the record untouched. */
class NothingToApply extends OutstationError {
  constructor() {
    super('conflict', 'Someone else changed the record first')
  }
}

/** False where the id has passed to another record since the device saw it, or was never the device's. */
export function isMeantBy(
  call: Call,
  { createdAt }: Pick<Update, 'createdAt'>,
  stored: Row,
): boolean {
  if (createdAt === undefined) return true
  return createdAt === null ? stored.createdBy === call.actor : stored.createdAt === createdAt
}

/** Applies an offline update under its model's `conflicts` policy. */
export async function mergeUpdate(
  call: Call,
  model: LiveModel,
  update: Update,
): Promise<Omit<Outcome, 'number'> | undefined> {
  const appliesRest = update.resolves === true && model.conflicts === 'merge'
  let clash: Clash | undefined
  try {
    await editRecord(call, model, update.id, () => (stored) => {
      const edits = parseUpdate(model, update.data)
      if (!isMeantBy(call, update, stored)) throw notFound(model)
      const clashing = clashingEdits(call, model, stored, edits, update.base)
      if (clashing.length === 0) return edits
      const theirs = viewOf(call.principal, model).project(stored)
      clash = { paths: clashing.map(({ path }) => path), theirs }
      if (!appliesRest || clashing.length === edits.length) throw new NothingToApply()
      return edits.filter((edit) => !clashing.includes(edit))
    })
  } catch (error) {
    if (!(error instanceof NothingToApply)) throw error
  }
  if (!clash) return undefined
  return appliesRest ? { clash } : { error: toProblem(conflictError(model, clash)) }
}

function clashingEdits(
  call: Call,
  model: LiveModel,
  stored: Row,
  edits: readonly Edit[],
  base: Update['base'],
): Edit[] {
  if (model.conflicts === 'lastWrite' || !othersWroteSince(stored, base.rev, call.device)) return []
  const overwriting = edits.filter(overwrites)
  if (model.conflicts === 'reject') return overwriting

  const view = viewOf(call.principal, model)
  const record = seenBy(model, stored)
  return overwriting.filter(({ name, inside, path, value }) => {
    // Comparing a value that the caller cannot read would let them guess it.
    if (!view.canRead(name, stored)) return false
    const current = valueAt(record[name], inside)
    const seen = (own(base.values, path) ?? null) as Json
    return !jsonEqual(current, seen) && !jsonEqual(current, value)
  })
}

function conflictError(model: LiveModel, { paths }: Clash): OutstationError {
  if (model.conflicts === 'reject') {
    return new OutstationError('conflict', 'Someone else changed the record first')
  }
  const clashed = { code: 'conflict', message: 'was changed by someone else first' }
  return new OutstationError('conflict', `${paths.join(', ')} ${clashed.message}`, {
    errors: Object.fromEntries(paths.map((path) => [path, clashed])),
  })
}
