import { decide } from '../../access/decision.js'
import { hasFullControl, mayRun } from '../../access/gate.js'
import { loadPrincipal } from '../../access/load-principal.js'
import { isOwner, kindOf, OPERATOR_ROLE, type Principal } from '../../access/principal.js'
import { ID } from '../../model/condition.js'
import { OutstationError } from '../../model/errors.js'
import { parseFilter } from '../../model/filter.js'
import { type JsonObject, jsonEqual } from '../../model/json.js'
import type { Row } from '../../model/schema.js'
import { BY_ID, type Position } from '../../model/sort.js'
import { findWhere } from '../../store/find.js'
import type { WritingCall } from '../call.js'
import type { LiveModel } from '../live.js'

const CANDIDATES_PER_READ = 20

/**
 * Refuses a change that leaves a tenant without an administrator of its own, or the server without
 * an operator. Guests do not count: their own tenant can disable them at any time.
 */
export async function checkAdministratorRemains(
  call: WritingCall,
  model: LiveModel,
  before: Row | null,
  after: Row | null,
): Promise<void> {
  if (!mayTakeRights(call, model, before, after)) return
  const { core, firstTenant } = call.runtime
  const { tenant } = (before ?? after) as Row
  const everything = { record: null, model: '*', tenant, operation: '*', effect: 'allow' }
  const grants = await findWhere(call.transaction, core.grant, everything)
  const subjects = grants.map(({ subject }) => subject as string)
  // What a directory takes away must go, even from the last one. An operator can appoint another.
  const isFromOutside = model === core.user && isOwner(call.principal) && call.principal.isOperator
  const isAdministrator = (found: Principal): boolean => canAdminister(call, found)
  if (!isFromOutside && !(await someHolder(call, tenant, subjects, isAdministrator))) {
    throw lastOne('This would leave the tenant without an administrator')
  }
  if (tenant !== firstTenant || model === core.grant) return
  const roles = await findWhere(call.transaction, core.role, { tenant, name: OPERATOR_ROLE })
  const operators = roles.map(({ id }) => `role:${id}`)
  if (!(await someHolder(call, tenant, operators, ({ isOperator }) => isOperator))) {
    throw lastOne('This would leave the server without an operator')
  }
}

function lastOne(message: string): OutstationError {
  return new OutstationError('last_administrator', `${message}. Appoint another first`, {
    status: 409,
  })
}

function mayTakeRights(
  { runtime: { core } }: WritingCall,
  model: LiveModel,
  before: Row | null,
  after: Row | null,
): boolean {
  if (model === core.grant) {
    const isBroad = (grant: Row | null): boolean => grant?.record === null && grant.group === null
    return (
      (isBroad(before) && before?.effect === 'allow') ||
      (isBroad(after) && after?.effect === 'deny')
    )
  }
  if (!before || (model !== core.user && model !== core.role)) return false
  // Even a new role can bring a deny, and operators go by their role's name.
  const deciding = model === core.user ? ['roles', 'disabled'] : ['roles', 'name']
  return !after || deciding.some((name) => !jsonEqual(before[name], after[name]))
}

/** Someone who can read and delete grants can undo any deny. */
function canAdminister({ runtime }: WritingCall, principal: Principal): boolean {
  const model = runtime.catalog.core.grant
  const anyGrant = { id: '', tenant: principal.tenant } as Row
  // Any condition of a deny may come to hold.
  const grants = principal.grants.map((grant) =>
    grant.effect === 'deny' ? { ...grant, where: null } : grant,
  )
  const atWorst = { ...principal, grants }
  const can = (verb: 'read' | 'delete'): boolean =>
    mayRun(principal, model.operations[verb]) && decide(atWorst, model, verb).allows(anyGrant)
  return hasFullControl(principal, '*') && can('read') && can('delete')
}

/** Whether any active user of the tenant whom one of `subjects` covers passes the test. */
async function someHolder(
  call: WritingCall,
  tenant: string,
  subjects: readonly string[],
  passes: (principal: Principal) => boolean,
): Promise<boolean> {
  const { transaction, runtime } = call
  const model = runtime.core.user
  const where = parseFilter(model, { tenant, disabled: false, ...(await holders(call, subjects)) })
  const selection = { model: model.name, where, shown: [{ operand: ID }], sort: [BY_ID] }
  let after: Position | undefined
  do {
    const page = await transaction.select({ ...selection, after, limit: CANDIDATES_PER_READ })
    for (const json of page.records) {
      const user = (await transaction.load(model, JSON.parse(json).id)) as Row
      const principal = await loadPrincipal(transaction, runtime, user, tenant)
      if (principal && passes(principal)) return true
    }
    after = page.more ? page.last : undefined
  } while (after)
  return false
}

async function holders(call: WritingCall, subjects: readonly string[]): Promise<JsonObject> {
  const idsOf = (kind: string): string[] =>
    subjects
      .filter((subject) => kindOf(subject) === kind)
      .map((subject) => subject.slice(kind.length + 1))
  if (idsOf('tenant').length > 0) return {}
  const roles = new Set(idsOf('role'))
  // The set grows while it is walked.
  for (const role of roles) {
    const members = await findWhere(call.transaction, call.runtime.core.role, { roles: role })
    for (const { id } of members) roles.add(id)
  }
  return { $or: [{ id: { $in: idsOf('user') } }, { roles: { $in: [...roles] } }] }
}
