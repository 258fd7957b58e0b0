import { decide } from '../../access/decision.js'
import { type Gate, mayRun } from '../../access/gate.js'
import { namesOf, relativesOf } from '../../access/rules.js'
import { viewOf } from '../../access/view.js'
import { ALWAYS, and, type Condition } from '../../model/condition.js'
import { fieldError, OutstationError } from '../../model/errors.js'
import { isId } from '../../model/ids.js'
import { own } from '../../model/json.js'
import { entryOf } from '../../model/memo.js'
import type { Row } from '../../model/schema.js'
import { type Call, refusal } from '../call.js'
import type { LiveModel } from '../live.js'
import { loadRecord } from './parents.js'

export const RECORD_OPERATIONS: readonly string[] = ['read', 'create', 'update', 'delete', 'share']

const NO_BRANCHES: readonly Condition[] = []

/** Kept, since the store remembers the shape of branches by their identity. */
const narrowed = new WeakMap<readonly Condition[], Condition[]>()

/** The records that the caller can read by any route: both questions at once. */
export function readableBranches({ principal }: Call, model: LiveModel): readonly Condition[] {
  if (!mayRun(principal, model.operations.read)) return NO_BRANCHES
  const { branches } = decide(principal, model, 'read')
  if (model.records === ALWAYS) return branches
  return entryOf(narrowed, branches, () => branches.map((branch) => and(branch, model.records)))
}

export function canRead({ principal }: Call, model: LiveModel, record: Row): boolean {
  return mayRun(principal, model.operations.read) && decide(principal, model, 'read').allows(record)
}

/** One error for a record that is absent and for one that the caller may not know about. */
export function notFound(model: LiveModel): OutstationError {
  return new OutstationError('not_found', `There is no such record in ${model.name}`)
}

/** The whole stored record, if the caller can read it. */
export async function loadReadable(
  call: Call,
  model: LiveModel,
  id: unknown,
): Promise<Row | undefined> {
  const record = isId(id) ? await loadRecord(call, model, id) : undefined
  return record && canRead(call, model, record) ? record : undefined
}

export async function loadAllowed(
  call: Call,
  model: LiveModel,
  id: unknown,
  operation: string,
): Promise<Row> {
  const record = await loadReadable(call, model, id)
  if (!record) throw notFound(model)
  if (decide(call.principal, model, operation).allows(record)) return record
  throw refusal(
    call,
    `${operation.includes('/') ? `run ${operation} on` : operation} this ${model.name}`,
  )
}

/** The gate of a verb or an action. One that is not in the registry, as `share` is not, is open to members. */
export function gateOf({ runtime }: Call, model: LiveModel | undefined, operation: string): Gate {
  const known =
    runtime.catalog.anyOperation(operation) ?? (model && own(model.operations, operation))
  return known ?? { operation, audience: ['authenticated'], scope: 'tenant' }
}

/** Both questions for one record. `*` must be granted as such, with no operation denied. */
export function can(
  call: Call,
  model: LiveModel,
  record: Row,
  operation: string,
  always: boolean,
): boolean {
  const { principal, runtime } = call
  const relatives = namesOf(relativesOf(model.ruling))
  const actions = runtime.catalog.allOperations.filter(
    (known) => known.type === 'action' && relatives.includes(known.target?.model as string),
  )
  const every = ['*', ...RECORD_OPERATIONS, ...actions.map(({ name }) => name)]
  return (operation === '*' ? every : [operation]).every((name) => {
    if (!mayRun(principal, gateOf(call, model, name))) return false
    const decision = decide(principal, model, name)
    return always ? decision.alwaysAllows(record) : decision.allows(record)
  })
}

export function checkNotAppendOnly(model: LiveModel): void {
  if (!model.appendOnly) return
  throw new OutstationError('append_only', `Records of ${model.name} cannot be changed or deleted`)
}

/** `tenant` is that of the record being written. */
export function checkFieldWrites(
  call: Call,
  model: LiveModel,
  names: readonly string[],
  tenant: string,
): void {
  const view = viewOf(call.principal, model)
  const denied = names.find((name) => !view.canWrite(name, tenant))
  if (denied) throw fieldError(denied, 'forbidden', 'is not yours to set', 'forbidden')
}

/** Stops a write that was meant for another revision of the record. */
export interface Precondition {
  /** From `If-Match`: the revisions that the caller accepts. */
  revisions?: readonly number[]
}

export function checkRevision(record: Row, { revisions }: Precondition): void {
  if (!revisions || revisions.includes(record._rev)) return
  throw new OutstationError('stale', `The record has changed: it is now at revision ${record._rev}`)
}
