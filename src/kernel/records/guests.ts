import { newId } from '../../model/ids.js'
import type { JsonObject } from '../../model/json.js'
import { newRow } from '../../model/record.js'
import { type Row, referencedIds } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import { auditWrite } from '../audit/audit.js'
import type { WritingCall } from '../call.js'
import type { CoreModel } from '../live.js'
import { SESSIONS } from '../system-tables.js'
import { forgetRecord, forgetSubject } from './forget.js'
import { relabel } from './relabel.js'

// A user has one `core/guest` record in each of their `tenants`. It belongs to that tenant and holds
// their roles and attributes there, so neither side's administrators decide for the other.
// The two always change together, and no caller has rights on both, so this goes past the hooks.

function hostsOf(user: Row | null): string[] {
  return referencedIds(user?.tenants).filter((tenant) => tenant !== user?.tenant)
}

/** Follows a change of a user's `tenants`. */
export async function matchGuests(call: WritingCall, before: Row | null, user: Row): Promise<void> {
  const [were, are] = [hostsOf(before), hostsOf(user)]
  const joined = are.filter((tenant) => !were.includes(tenant))
  const left = were.filter((tenant) => !are.includes(tenant))
  for (const tenant of joined) await insertGuest(call, user, tenant, {})
  for (const tenant of left) await deleteGuest(call, user, tenant)
  if (joined.length + left.length > 0) await relabel(call, call.runtime.catalog.core.user, user.id)
}

/** `rights` are the guest's `roles` and `attributes`. The caller has checked that they may be given. */
export async function joinTenant(
  call: WritingCall,
  user: Row,
  tenant: string,
  rights: JsonObject,
): Promise<void> {
  await insertGuest(call, user, tenant, rights)
  await setTenants(call, user, [...referencedIds(user.tenants), tenant])
}

/** Follows the deletion of a guest record. */
export async function leaveTenant(call: WritingCall, guest: Row): Promise<void> {
  await forgetMember(call, guest.user as string, guest.tenant)
  const user = await call.transaction.load(call.runtime.core.user, guest.user as string)
  if (!user) return
  await setTenants(
    call,
    user,
    referencedIds(user.tenants).filter((id) => id !== guest.tenant),
  )
}

async function insertGuest(
  call: WritingCall,
  user: Row,
  tenant: string,
  rights: JsonObject,
): Promise<void> {
  const model = call.runtime.catalog.core.guest
  const values = { user: user.id, roles: [], attributes: null, ...rights }
  const guest = newRow(model, { id: newId(), tenant, createdBy: null }, values)
  await call.transaction.insert(model, guest)
  await auditWrite(call, model, null, guest)
}

async function deleteGuest(call: WritingCall, user: Row, tenant: string): Promise<void> {
  const model = call.runtime.catalog.core.guest
  for (const guest of await findWhere(call.transaction, model, { user: user.id, tenant })) {
    await forgetRecord(call, model, guest)
    await call.transaction.delete(model, guest)
    await auditWrite(call, model, guest, null)
  }
  await forgetMember(call, user.id, tenant)
}

/** Nothing of a membership may come back to life with a later one. */
async function forgetMember(call: WritingCall, user: string, tenant: string): Promise<void> {
  await forgetSubject(call, `user:${user}`, tenant)
  for (const session of await findWhere(call.transaction, SESSIONS, { user, tenant })) {
    await call.transaction.delete(SESSIONS, session)
  }
}

async function setTenants(call: WritingCall, user: Row, tenants: string[]): Promise<void> {
  const model = call.runtime.catalog.core.user
  await updateUnchecked(call, model, user, { tenants })
  await relabel(call, model, user.id)
}

/** For the kernel's own changes to an account: no hook and no access check, but logged and audited. */
export async function updateUnchecked(
  call: WritingCall,
  model: CoreModel,
  before: Row,
  values: JsonObject,
): Promise<void> {
  const changes = { ...values, updatedAt: new Date().toISOString(), _rev: before._rev + 1 }
  const after = { ...before, ...changes }
  await call.transaction.update(model, before, changes)
  await auditWrite(call, model, before, after)
}
