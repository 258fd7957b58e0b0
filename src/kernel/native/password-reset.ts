import { z } from 'zod'
import { owner } from '../../access/principal.js'
import type { Row } from '../../model/schema.js'
import { auditIn } from '../audit/audit.js'
import { mailAllowances } from '../auth/allowances.js'
import { findTenant } from '../auth/callers.js'
import { isKeptElsewhere } from '../auth/external-accounts.js'
import { findAccount } from '../auth/find-account.js'
import { deadLink, issueLinkToken, linkTo, redeemLinkToken } from '../auth/link-tokens.js'
import { hashToken } from '../auth/tokens.js'
import { type Call, transact, type WritingCall } from '../call.js'
import { enqueueForServer } from '../jobs/job-record.js'
import { mailSettings, queueMail } from '../mail/mailer.js'
import { mailAddress } from '../mail/message.js'
import { resetMail } from '../mail/texts.js'
import { updateRecord } from '../records/update.js'
import { nativeAction, nativeJob } from './define.js'

const text = z.string().max(1024)
const request = z.strictObject({
  login: text.describe('A login, an email address or a phone number.'),
  tenant: text.optional(),
})

type ResetFacts = { user: string; state: string }

export const PASSWORD_RESET = {
  actions: {
    requestPasswordReset: nativeAction({
      description:
        "Mails a link to the account's address. The answer is the same if there is no such account.",
      input: request,
      access: 'public',
      transaction: false,
      async run(input, call) {
        mailSettings(call.runtime)
        await call.runtime.throttle.spend(mailAllowances(call, input.login, input.tenant))
        // The account is looked up later, so not even the time that this takes depends on it.
        await enqueueForServer(call, 'core/mailPasswordReset', input)
      },
    }),

    resetPassword: nativeAction({
      description:
        "Sets a password with the token of a reset link, and ends the account's sessions.",
      input: z.strictObject({ token: text, password: text }),
      access: 'public',
      run: ({ token, password }, outer) => transact(outer, (call) => reset(call, token, password)),
    }),
  },

  jobs: {
    mailPasswordReset: nativeJob({
      input: request,
      transaction: true,
      run: (input, outer) => transact(outer, (call) => mailLink(call, input)),
    }),
  },
}

async function mailLink(call: WritingCall, input: z.output<typeof request>): Promise<void> {
  const { reader, runtime } = call
  const named =
    input.tenant === undefined ? undefined : await findTenant(reader, runtime, input.tenant)
  if (input.tenant !== undefined && !named) return
  const user = await findAccount(call, input.login, named?.id)
  const to = mailAddress.safeParse(user?.email).data
  if (!user || !to || !(await mayReset(call, user))) return

  const { tenant } = user
  const facts: ResetFacts = { user: user.id, state: stateOf(user) }
  const token = await issueLinkToken(call, { purpose: 'reset', tenant, facts }, 1)
  const link = linkTo(mailSettings(runtime).accountPage, 'reset', token)
  const { name } = (await reader.load(runtime.core.tenant, tenant)) as Row
  const inTenant = { ...call, principal: owner(tenant, call.principal) }
  await queueMail(inTenant, resetMail({ to, tenant: name as string }, user.login as string, link))
  await auditIn(call.transaction, call, { operation: 'auth/requestReset', tenant, record: user.id })
}

async function reset(call: WritingCall, token: string, password: string): Promise<void> {
  const { tenant, facts } = await redeemLinkToken<ResetFacts>(call, 'reset', token)
  const model = call.runtime.catalog.core.user
  const user = await call.transaction.load(model, facts.user)
  if (!user || stateOf(user) !== facts.state || !(await mayReset(call, user))) throw deadLink()
  // With no session of its own, the change ends them all.
  const principal = owner(tenant, { user: null, isOperator: true })
  await updateRecord({ ...call, principal, session: undefined }, model, user.id, { password })
  await auditIn(call.transaction, call, {
    operation: 'auth/reset',
    tenant,
    user: user.id,
    record: user.id,
  })
}

/** An account that a directory or an identity provider vouches for must not get a way around it. */
async function mayReset(call: Call, user: Row): Promise<boolean> {
  return !user.disabled && !(await isKeptElsewhere(call, user))
}

/** A new password or address ends every link that was sent before. */
function stateOf({ password, email }: Row): string {
  return hashToken(JSON.stringify([password, email]))
}
