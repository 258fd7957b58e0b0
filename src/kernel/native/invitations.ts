import { z } from 'zod'
import { hasFullControl } from '../../access/gate.js'
import { creatorOf, owner } from '../../access/principal.js'
import { OutstationError } from '../../model/errors.js'
import type { JsonObject } from '../../model/json.js'
import type { Row } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import { mailAllowances } from '../auth/allowances.js'
import { findTenant } from '../auth/callers.js'
import { type JoinFacts, join } from '../auth/join.js'
import { issueLinkToken, linkTo } from '../auth/link-tokens.js'
import { policyOf } from '../auth/policy.js'
import { type Call, refusal, transact, type WritingCall } from '../call.js'
import { inMilliseconds } from '../jobs/job-record.js'
import { mailSettings, queueMail } from '../mail/mailer.js'
import { mailAddress } from '../mail/message.js'
import { alreadySignedUpMail, invitationMail, signUpMail } from '../mail/texts.js'
import { createRecord } from '../records/create.js'
import { nativeAction } from './define.js'

const INVITATION_HOURS = 7 * 24
const SIGN_UP_HOURS = 24
/** Each is a mail to an address of the inviter's choice. */
const INVITATIONS_PER_DAY = 5000

const text = z.string().max(1024)
const invitation = z.strictObject({
  email: mailAddress,
  roles: z.array(text).max(1000).optional().describe('Their ids.'),
  attributes: z.record(z.string(), z.json()).optional(),
})

export const INVITATION_ACTIONS = {
  invite: nativeAction({
    description: 'Invites someone to the tenant. The link is mailed if the server sends mail.',
    input: invitation,
    output: z.object({ id: z.string(), token: z.string() }),
    transaction: false,
    async run(input, outer) {
      const { principal, runtime } = outer
      const key = `invitations of ${principal.tenant}`
      await runtime.throttle.spend([{ key, most: INVITATIONS_PER_DAY, seconds: 86_400 }])
      return transact(outer, (call) => invite(call, input))
    },
  }),

  signUp: nativeAction({
    description:
      'Mails a link for creating an account, in a tenant whose sign-in policy allows that.',
    input: z.strictObject({ email: mailAddress, tenant: text.optional() }),
    access: 'public',
    transaction: false,
    async run({ email, tenant: name }, outer) {
      const tenant = await openTenant(outer, name)
      mailSettings(outer.runtime)
      await outer.runtime.throttle.spend(mailAllowances(outer, email, tenant.name as string))
      const principal = owner(tenant.id, { user: null, isOperator: false })
      await transact({ ...outer, principal }, (call) => mailSignUp(call, tenant, email))
    },
  }),

  join: nativeAction({
    description:
      'Uses the token of an invitation or a sign-up. With a password it creates an account; without, the signed-in caller joins as a guest.',
    input: z.strictObject({ token: text, password: text.optional(), name: text.optional() }),
    output: z.object({ tenant: z.string(), login: z.string() }),
    access: 'public',
    run: (input, outer) => transact(outer, (call) => join(call, input)),
  }),
}

async function invite(
  call: WritingCall,
  input: z.output<typeof invitation>,
): Promise<{ id: string; token: string }> {
  const { principal, runtime, reader } = call
  const givesRights = Boolean(input.roles?.length || input.attributes)
  if (givesRights && !hasFullControl(principal, '*')) {
    throw refusal(call, 'invite someone with roles or attributes')
  }
  const { tenant } = principal
  const asOwner = { ...call, principal: owner(tenant, principal) }
  const values = { ...input, expiresAt: inMilliseconds(INVITATION_HOURS * 3_600_000) }
  const { id } = await createRecord(asOwner, runtime.catalog.core.invitation, values)
  const facts: JoinFacts = { invitation: id, inviter: creatorOf(principal), givesRights }
  const token = await issueLinkToken(call, { purpose: 'join', tenant, facts }, INVITATION_HOURS)
  if (runtime.mail) {
    const { name } = (await reader.load(runtime.core.tenant, tenant)) as Row
    const link = linkTo(runtime.mail.accountPage, 'join', token)
    await queueMail(asOwner, invitationMail({ to: input.email, tenant: name as string }, link))
  }
  return { id, token }
}

/** A tenant that does not exist is refused in the same words as one that is closed. */
async function openTenant(call: Call, name: string | undefined): Promise<Row> {
  const { reader, runtime, principal } = call
  const tenant = await (name === undefined
    ? reader.load(runtime.core.tenant, principal.tenant)
    : findTenant(reader, runtime, name))
  if (tenant && (await policyOf(call, tenant.id))?.signUp) return tenant
  throw new OutstationError('forbidden', 'You cannot sign up here. Ask for an invitation')
}

/** Does the same work whether or not the address has an account. Only its owner learns which. */
async function mailSignUp(call: WritingCall, tenant: Row, email: string): Promise<void> {
  const { accountPage } = mailSettings(call.runtime)
  const facts: JoinFacts = { email }
  const token = await issueLinkToken(
    call,
    { purpose: 'join', tenant: tenant.id, facts },
    SIGN_UP_HOURS,
  )
  const filter: JsonObject = { tenant: tenant.id, $or: [{ login: email }, { email }] }
  const [existing] = await findWhere(call.reader, call.runtime.core.user, filter)
  const about = { to: email, tenant: tenant.name as string }
  const link = linkTo(accountPage, 'join', token)
  await queueMail(
    call,
    existing ? alreadySignedUpMail(about, accountPage) : signUpMail(about, link),
  )
}
