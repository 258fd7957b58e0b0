import { hasFullControl } from '../access/gate.js'
import { isOwner, owner, type Principal } from '../access/principal.js'
import { viewOf } from '../access/view.js'
import { OutstationError } from '../model/errors.js'
import { matches } from '../model/evaluate.js'
import { parseFilter } from '../model/filter.js'
import { isId } from '../model/ids.js'
import { entryOf } from '../model/memo.js'
import type { Row } from '../model/schema.js'
import { runAction } from './actions.js'
import { issueSession } from './auth/issue-session.js'
import { type Call, transact, withCatalog } from './call.js'
import { Catalog } from './catalog.js'
import { emit, extensionsOf, serviceOf } from './composition.js'
import { createData, type WithCall } from './data.js'
import { createFileStore } from './files/module-files.js'
import { enqueue } from './jobs/job-record.js'
import { reachAction, reachDescendant, reachJob, reachModel } from './link/reach.js'
import type { LiveModule } from './live.js'
import { deliverMail, queueMail } from './mail/mailer.js'
import { memberOf } from './members.js'
import { runModuleCode } from './module-code.js'
import { settingsOf } from './module-settings.js'
import type { Actor, Context } from './modules/context-types.js'
import { moduleOf, qualify } from './modules/names.js'
import { CALL } from './native/define.js'
import { guardedFetch } from './outbound/fetch.js'
import { can, loadReadable } from './records/authorize.js'
import { registryOf } from './registry.js'

/** The `ctx` of hooks and actions. `checkAlive` throws once it may no longer be used. */
export function createContext(call: Call, module: LiveModule, checkAlive: () => void): Context {
  const { principal, runtime } = call
  const using =
    (resolve: () => Call | Promise<Call>): WithCall =>
    async (work) => {
      checkAlive()
      const resolved = resolve()
      // Starting at once keeps work that is not awaited inside the transaction.
      return work(resolved instanceof Promise ? await resolved : resolved)
    }
  const actorFor = (resolve: () => Call | Promise<Call>): Actor =>
    createActor(module, using(resolve))
  const contextOf = (other: LiveModule): Context => createContext(call, other, checkAlive)

  const ctx: Context & { [CALL]: Call } = {
    ...actorFor(() => call),
    [CALL]: call,
    user: principal.user && structuredClone(principal.user),
    tenant: principal.tenant,
    roles: principal.roles.map(({ name }) => name),
    isAdministrator: hasFullControl(principal, '*'),
    isOperator: principal.isOperator,
    isOwner: isOwner(principal),
    isDelegated: principal.isDelegated === true,
    causes: call.causes ?? [],
    get registry() {
      return registryOf(runtime.catalog)
    },
    log: runtime.log,
    // Read only on demand, since most of a module may work in a tenant that has not set it up.
    get settings() {
      return settingsOf(runtime.catalog, module)
    },
    service: (name) => serviceOf(module, name, contextOf),
    extensions: (point) => extensionsOf(runtime.catalog, module, point, contextOf),
    emit: (event, ...[payload]) =>
      using(() => call)((inner) => emit(inner, module, event, payload)),
    mail: (mail) => using(() => call)((inner) => queueMail(inner, mail)),
    deliverMail: (mail) => using(() => call)((inner) => deliverMail(inner, mail)),
    fetch: (url, options) => using(() => call)(() => guardedFetch(runtime.outbound, url, options)),
    transaction: (work) =>
      using(() => call)((outer) =>
        transact(outer, (inner) => runModuleCode(inner, module, 'A transaction', work)),
      ),
    asOwner({ tenant = principal.tenant } = {}) {
      const asOwner = { ...call, principal: ownerFor(principal, tenant) }
      let found = tenant === principal.tenant ? asOwner : undefined
      const find = async (): Promise<Call> => (found = await inExistingTenant(asOwner))
      const withCall = using(() => found ?? find())
      return {
        ...createActor(module, withCall),
        issueSession: (user) => withCall((inner) => issueSession(inner, idOf(user))),
      }
    },
    as: (user) => actorFor(() => asMember(call, idOf(user))),
  }
  return ctx
}

/** Kept, so that what was worked out about an owner's access serves every hook of a call. */
const owners = new WeakMap<Principal, Principal>()

function ownerFor(caller: Principal, tenant: string): Principal {
  if (tenant !== caller.tenant) return owner(tenant, caller)
  return entryOf(owners, caller, () => owner(tenant, caller))
}

function idOf(user: string | { id: string }): string {
  return typeof user === 'string' ? user : user.id
}

function createActor(module: LiveModule, withCall: WithCall): Actor {
  return {
    data: (name) =>
      createData(reachDescendant(module, name) ?? reachModel(module, name), module, withCall),
    files: createFileStore(withCall),
    can: (operation, name, id, { always = false } = {}) =>
      withCall(async (call) => {
        const qualified = qualify(module.name, name)
        const model =
          module.reachable.get(moduleOf(qualified))?.models.get(qualified) ??
          call.runtime.catalog.anyModel(qualified)
        const record = model && (await loadReadable(call, model, id))
        return (
          model !== undefined && record !== undefined && can(call, model, record, operation, always)
        )
      }),
    matches: (name, where, record) =>
      withCall(async ({ principal, runtime }) => {
        const { spec } = viewOf(principal, runtime.catalog.model(name))
        return matches(parseFilter(spec, where), record as Row)
      }),
    enqueue: (job, ...[input, options]) =>
      withCall((call) => enqueue(call, reachJob(module, job), input, options)),
    call: (action, input) =>
      withCall((call) => runAction(call, reachAction(module, action), input)),
  }
}

/** The code that is running keeps its versions, and meets the other tenant's settings. */
async function inExistingTenant(call: Call): Promise<Call> {
  const { reader, runtime } = call
  const { tenant } = call.principal
  if (!isId(tenant) || !(await reader.load(runtime.core.tenant, tenant))) {
    throw new OutstationError('not_found', `There is no tenant ${tenant}`)
  }
  const attachments = await runtime.library.attachmentsOf(reader, tenant)
  return {
    ...call,
    runtime: withCatalog(runtime, new Catalog(runtime.catalog.linked, attachments)),
  }
}

async function asMember(call: Call, id: string): Promise<Call> {
  const principal = await memberOf(call, id)
  if (!principal) throw new OutstationError('not_found', `This tenant has no active member ${id}`)
  return { ...call, principal }
}
