import { z } from 'zod'
import { owner } from '../../access/principal.js'
import { messageOf } from '../../model/errors.js'
import { isId } from '../../model/ids.js'
import type { Row } from '../../model/schema.js'
import { Unavailable } from '../../store/store.js'
import type { Call } from '../call.js'
import type { LiveAuthenticator } from '../live.js'
import { rejectionBy, runModuleCode } from '../module-code.js'
import type { ExternalAccount, OwnAccount, SignInAttempt } from '../modules/authenticator-types.js'
import { parseShape } from '../zod-errors.js'
import { linkAccount } from './external-accounts.js'
import { isAccountOf } from './own-accounts.js'

const detail = z.string().nullish()
const accountShape: z.ZodType<ExternalAccount | null | undefined> = z
  .strictObject({
    subject: z.string().min(1),
    login: z.string().min(1),
    tenant: z.string().optional(),
    name: detail,
    email: detail,
    phone: detail,
    roles: z.array(z.string()).optional(),
  })
  .nullish()
const ownAccountShape = z.strictObject({ user: z.string() }).nullish()

/**
 * The account for which a module accepts these credentials. If none does and one could not answer,
 * the password may well be right, so the result is that failure. `tenant` is the id of the one named.
 */
export async function askAuthenticators(
  call: Call,
  attempt: SignInAttempt,
  tenant: string | undefined,
): Promise<Row | Unavailable | undefined> {
  // To a directory, a bind without a password is an anonymous one, which succeeds.
  if (attempt.password === '') return undefined
  let failure: Unavailable | undefined
  for (const authenticator of call.runtime.catalog.authenticators.values()) {
    const account = await ask(call, authenticator, attempt)
    if (account instanceof Unavailable) failure = account
    else if (account) {
      const linking = { source: authenticator.name, mayAdopt: true, memberOf: tenant }
      const user = await ('user' in account
        ? loadOwnAccount(call, authenticator, account)
        : linkAccount(call, account, linking))
      if (user) return user
    }
  }
  return failure
}

async function loadOwnAccount(
  call: Call,
  authenticator: LiveAuthenticator,
  { user: id }: OwnAccount,
): Promise<Row | undefined> {
  const { core, log } = call.runtime
  const user = isId(id) ? await call.reader.load(core.user, id) : undefined
  if (user && !user.password && isAccountOf(call, user, authenticator)) return user
  const reason = `The user ${id} has a password, or is no ${authenticator.model}`
  log.warn({ source: authenticator.name, reason }, 'An external account was refused')
  return undefined
}

async function ask(
  outer: Call,
  { name, module, model, scope, timeoutSeconds, run }: LiveAuthenticator,
  { login, password, tenant }: SignInAttempt,
): Promise<ExternalAccount | OwnAccount | Unavailable | undefined> {
  const signal = AbortSignal.timeout(Math.ceil(timeoutSeconds * 1000))
  const principal = owner(outer.runtime.firstTenant, { user: null, isOperator: scope === 'server' })
  const call = { ...outer, principal, signal, session: undefined }
  try {
    const running = runModuleCode(call, module, name, (ctx) =>
      run({ login, password, tenant }, Object.assign(ctx, { signal })),
    )
    const answer = await Promise.race([running, rejectionBy(signal)])
    if (model) return parseShape(ownAccountShape, answer, 'its answer') ?? undefined
    return parseShape(accountShape, answer, 'its answer') ?? undefined
  } catch (error) {
    // Only the message goes to the log, and a client library may have quoted the password in it.
    const reason = messageOf(error).replaceAll(password, '…')
    return new Unavailable('The password cannot be checked just now', `${name}: ${reason}`)
  }
}
