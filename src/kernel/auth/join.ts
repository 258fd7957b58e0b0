import { hasFullControl, mayRun } from '../../access/gate.js'
import { isMemberOf, loadMember } from '../../access/load-principal.js'
import { owner } from '../../access/principal.js'
import { fieldError, OutstationError } from '../../model/errors.js'
import type { Json } from '../../model/json.js'
import { type Row, referencedIds } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import { auditIn } from '../audit/audit.js'
import type { WritingCall } from '../call.js'
import { createRecord } from '../records/create.js'
import { deleteRecord } from '../records/delete.js'
import { joinTenant } from '../records/guests.js'
import { isOperatorIn, ownAccount } from './accounts.js'
import { deadLink, redeemLinkToken } from './link-tokens.js'
import { policyOf } from './policy.js'

/** What a link to join stands for: an invitation, or a sign-up with this address. */
export type JoinFacts = InvitationFacts | { email: string }

/** `inviter` is `null` for module code that acts as the owner. */
type InvitationFacts = { invitation: string; inviter: string | null; givesRights: boolean }

interface Offer {
  email: string
  rights: { roles: string[]; attributes: Json }
  /** Only an operator's invitation can lead to that role. */
  mayMakeOperator: boolean
}

/** Resolves with the names to sign in with. */
export async function join(
  call: WritingCall,
  { token, password, name }: { token: string; password?: string; name?: string },
): Promise<{ tenant: string; login: string }> {
  const { transaction, runtime } = call
  const { tenant, facts } = await redeemLinkToken<JoinFacts>(call, 'join', token)
  const asOwner = (isOperator: boolean): WritingCall => ({
    ...call,
    principal: owner(tenant, { user: null, isOperator }),
  })
  const { email, rights, mayMakeOperator } = await takeOffer(asOwner(false), facts)

  let user: Row
  if (password === undefined) {
    user = await ownAccount(call)
    if (isMemberOf(user, tenant)) {
      throw new OutstationError('conflict', 'You are already a member of this tenant')
    }
    await joinTenant(call, user, tenant, rights)
    const guest = (await transaction.load(runtime.core.user, user.id)) as Row
    if (!mayMakeOperator && (await isOperatorIn(call, guest, tenant))) throw deadLink()
  } else {
    // As a login, the address would win over the same one of an older account.
    const [holder] = await findWhere(transaction, runtime.core.user, { tenant, email })
    if (holder) throw fieldError('email', 'taken', 'already has an account here. Sign in', 'taken')
    const account = { login: email, email, name, password, ...rights }
    user = await createRecord(asOwner(mayMakeOperator), runtime.catalog.core.user, account)
  }
  await auditIn(transaction, call, {
    operation: 'auth/join',
    tenant,
    user: user.id,
    record: user.id,
  })
  const joined = (await transaction.load(runtime.core.tenant, tenant)) as Row
  return { tenant: joined.name as string, login: user.login as string }
}

/** As things stand now: the invitation may have been withdrawn, or sign-up switched off. */
async function takeOffer(call: WritingCall, facts: JoinFacts): Promise<Offer> {
  if ('email' in facts) {
    const policy = await policyOf(call, call.principal.tenant)
    if (!policy?.signUp) throw deadLink()
    const rights = { roles: referencedIds(policy.signUpRoles), attributes: null }
    return { email: facts.email, rights, mayMakeOperator: false }
  }
  const model = call.runtime.catalog.core.invitation
  const invitation = await call.transaction.load(model, facts.invitation)
  if (!invitation) throw deadLink()
  const mayMakeOperator = await checkInviter(call, facts)
  await deleteRecord(call, model, invitation.id)
  const rights = {
    roles: referencedIds(invitation.roles),
    attributes: invitation.attributes ?? null,
  }
  return { email: invitation.email as string, rights, mayMakeOperator }
}

/** The inviter knows the token, so it must not outlast their right to invite. Returns whether they are an operator. */
async function checkInviter(
  call: WritingCall,
  { inviter, givesRights }: InvitationFacts,
): Promise<boolean> {
  if (inviter === null) return false
  const { reader, runtime } = call
  const rights = await loadMember(reader, runtime, inviter, call.principal.tenant)
  if (!rights || !mayRun(rights, runtime.catalog.action('core/invite'))) throw deadLink()
  if (givesRights && !hasFullControl(rights, '*')) throw deadLink()
  return rights.isOperator
}
