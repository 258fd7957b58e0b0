import { isMemberOf } from '../../access/load-principal.js'
import { owner } from '../../access/principal.js'
import { OutstationError } from '../../model/errors.js'
import type { JsonObject } from '../../model/json.js'
import { newRow } from '../../model/record.js'
import { type Row, referencedIds } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import { type Call, transact, type WritingCall } from '../call.js'
import type { ExternalAccount } from '../modules/authenticator-types.js'
import { createRecord } from '../records/create.js'
import { updateRecord } from '../records/update.js'
import { LINKS } from '../system-tables.js'
import { reachesBeyondItsTenant } from './accounts.js'
import { mapRoles } from './external-roles.js'
import { keeperOf } from './own-accounts.js'
import { hashToken } from './tokens.js'

interface Linking {
  /** Who vouches for the account: an authenticator's name, or an issuer. */
  source: string
  /** Whether an unclaimed account of the same login becomes this one. */
  mayAdopt: boolean
  /** The id of a tenant that the user must be a member of. */
  memberOf?: string
}

/** Whether the user signs in through an authenticator or an identity provider. */
export async function isKeptElsewhere(call: Call, user: Row): Promise<boolean> {
  // While its model is not loaded, nothing says who keeps an account without a password.
  if (!user.password && !call.runtime.catalog.anyModel(user._model)) return true
  if (keeperOf(call, user)) return true
  return (await findWhere(call.reader, LINKS, { user: user.id })).length > 0
}

/**
 * The user for an account that is kept elsewhere, created or brought up to date. If there can be
 * none, nothing is written and only the log says why.
 */
export async function linkAccount(
  outer: Call,
  account: ExternalAccount,
  linking: Linking,
): Promise<Row | undefined> {
  const { firstTenant, log } = outer.runtime
  // The user may have joined other tenants since. `mapRoles` keeps `operator` out of reach.
  const principal = owner(account.tenant ?? firstTenant, { user: null, isOperator: true })
  try {
    return await transact({ ...outer, principal }, (call) => link(call, account, linking))
  } catch (error) {
    if (!(error instanceof OutstationError) || error.status >= 500) throw error
    log.warn({ source: linking.source, reason: error.message }, 'An external account was refused')
    return undefined
  }
}

async function link(call: WritingCall, account: ExternalAccount, linking: Linking): Promise<Row> {
  const { transaction, runtime } = call
  const { tenant } = call.principal
  const { core } = runtime.catalog
  if (!(await transaction.load(core.tenant, tenant))) throw refused('Its tenant does not exist')

  const id = hashToken(JSON.stringify([tenant, linking.source, account.subject]))
  const known = await transaction.load(LINKS, id)
  const userId = (known?.user as string | undefined) ?? (await claim(call, account, linking))
  const user = (await transaction.load(core.user, userId)) as Row
  if (user.password) throw refused(`The user ${userId} has a password`)
  if (user.disabled) throw refused(`The user ${userId} is disabled`)
  if (linking.memberOf && !isMemberOf(user, linking.memberOf)) {
    throw refused('It is no member of the tenant that was named')
  }

  const { roles, mapped } = await mapRoles(call, user, account.roles, referencedIds(known?.roles))
  const changes = changedDetails(user, account)
  if (roles.join() !== referencedIds(user.roles).join()) changes.roles = roles
  if (Object.keys(changes).length > 0) await updateRecord(call, core.user, userId, changes)

  const values = { user: userId, source: linking.source, roles: mapped }
  if (known) await transaction.update(LINKS, known, values)
  else await transaction.insert(LINKS, newRow(LINKS, { id, tenant, createdBy: null }, values))
  return (await transaction.load(core.user, userId)) as Row
}

/** The id of the user for an account's first sign-in. */
async function claim(
  call: WritingCall,
  { login }: ExternalAccount,
  { mayAdopt }: Linking,
): Promise<string> {
  const { user: model } = call.runtime.catalog.core
  const [namesake] = await findWhere(call.reader, model, { tenant: call.principal.tenant, login })
  if (!namesake) return (await createRecord(call, model, { login })).id
  const isFree =
    mayAdopt &&
    !(await isKeptElsewhere(call, namesake)) &&
    !(await reachesBeyondItsTenant(call, namesake))
  if (!isFree) throw refused(`Its login belongs to the user ${namesake.id}`)
  return namesake.id
}

function changedDetails(user: Row, account: ExternalAccount): JsonObject {
  const changes: JsonObject = {}
  for (const name of ['login', 'name', 'email', 'phone'] as const) {
    const value = account[name]
    if (value !== undefined && value !== user[name]) changes[name] = value
  }
  return changes
}

function refused(reason: string): OutstationError {
  return new OutstationError('forbidden', reason)
}
