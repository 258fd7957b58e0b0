import { affectedBy, EVERYONE, PRINCIPAL_MODELS } from '../../access/load-principal.js'
import { anonymous, type Principal } from '../../access/principal.js'
import { OutstationError } from '../../model/errors.js'
import { BoundedMap, entryOf } from '../../model/memo.js'
import type { Row } from '../../model/schema.js'
import { findWhere } from '../../store/find.js'
import type { Change, CommitListener, PendingChange, Reader, Snapshot } from '../../store/store.js'
import { type Call, newCall, type Runtime, runtimeOf, type Source } from '../call.js'
import { SESSIONS } from '../system-tables.js'
import { isDelegated, rightsOf } from './session-rights.js'
import { sessionIdOf, tokenMatches } from './tokens.js'

/** What a request says about who sends it. */
export interface Credentials {
  token?: string
  /** The name of the tenant to act in. Omitted: the one that was signed in to. */
  tenant?: string
  source?: Source
}

/** Who a caller is in one tenant, and the modules that they get there. */
interface Standing {
  principal: Principal
  runtime: Runtime
}

/** Gives the runtime, which each change of the modules replaces. */
export interface Current {
  readonly runtime: Runtime
  /** Set while this node is taking up modules that the database already has. It never rejects. */
  readonly catchingUp: Promise<void> | undefined
}

const ANONYMOUS = ''
const MOST_REMEMBERED = 20_000
const RIGHTS_MODELS = [SESSIONS.name, ...PRINCIPAL_MODELS]

export function notSignedIn(): OutstationError {
  return new OutstationError(
    'unauthenticated',
    'The token is not valid or has expired. Sign in again',
  )
}

export async function findTenant(
  reader: Reader,
  runtime: Runtime,
  name: string,
): Promise<Row | undefined> {
  const [tenant] = await findWhere(reader, runtime.core.tenant, { name })
  return tenant
}

/**
 * Turns credentials into a call. Sessions and rights are remembered until the change log says
 * otherwise. The node that revokes them hears that before it acknowledges the write.
 */
export class Callers implements CommitListener {
  private readonly sessions = new BoundedMap<string, Promise<Row | undefined>>(MOST_REMEMBERED)
  /** By user or service, then by tenant. */
  private readonly principals = new BoundedMap<string, Map<string, Promise<Standing>>>(
    MOST_REMEMBERED,
  )

  /** What is remembered is right as of this position. `undefined` until a change is heard. */
  private lastHeard: number | undefined

  constructor(private readonly current: Current) {}

  private get runtime(): Runtime {
    return this.current.runtime
  }

  isUrgent(change: PendingChange): boolean {
    return change.model === SESSIONS.name || affectedBy(change) !== undefined
  }

  lostTrack(): void {
    this.lastHeard = undefined
    this.sessions.clear()
    this.principals.clear()
  }

  heard(changes: readonly Change[]): void {
    for (const change of changes) {
      this.lastHeard = change.position
      if (change.model === SESSIONS.name) this.sessions.delete(change.id)
      const affected = affectedBy(change)
      if (affected === EVERYONE) this.principals.clear()
      else if (affected) this.principals.delete(affected)
    }
  }

  async resolve({ token, tenant, source }: Credentials): Promise<Call> {
    if (this.current.catchingUp) await this.current.catchingUp
    const { store } = this.runtime
    if (token === undefined) {
      const load = (): Promise<Standing> => this.anonymous(store, tenant)
      const { principal, runtime } = await remember(
        this.standingsOf(ANONYMOUS),
        placeOf(tenant),
        load,
      )
      return newCall(runtime, principal, { source })
    }

    const id = sessionIdOf(token)
    if (!id) throw notSignedIn()
    const load = (): Promise<Row | undefined> => store.load(SESSIONS, id)
    const remembered = await remember(this.sessions, id, load)
    // Another node may have issued this token a moment ago.
    const session = accepts(remembered, token) ? remembered : await load()
    if (!accepts(session, token)) throw notSignedIn()
    if (session.previousRefreshHash) await this.retirePreviousRefresh(session)

    const place = placeOf(tenant, session.tenant)
    const key = isDelegated(session) ? `${session.id} ${place}` : place
    const { principal, runtime } = await remember(
      this.standingsOf((session.user ?? session.service) as string),
      key,
      () => store.snapshot((reader) => this.member(reader, session, tenant)),
    )
    return newCall(runtime, principal, { session: session.id, source })
  }

  /**
   * Runs `work` in a snapshot, with the rights that the caller has in that same snapshot. Those that
   * are remembered will do, unless it holds a change of rights that had not been heard yet.
   */
  async inSnapshot<Result>(
    credentials: Credentials,
    work: (call: Call, snapshot: Snapshot) => Promise<Result>,
  ): Promise<Result> {
    if (credentials.token === undefined) throw notSignedIn()
    const after = this.lastHeard
    const remembered = await this.resolve(credentials)
    return this.runtime.store.snapshot(async (snapshot) => {
      const unheard = after && (await snapshot.changes({ after, models: RIGHTS_MODELS, limit: 1 }))
      const isCurrent = unheard && unheard.changes.length === 0
      const call = isCurrent ? remembered : await this.resolveIn(snapshot, credentials)
      return work({ ...call, reader: snapshot }, snapshot)
    })
  }

  private async resolveIn(snapshot: Reader, { token, tenant, source }: Credentials): Promise<Call> {
    const id = token && sessionIdOf(token)
    const session = id ? await snapshot.load(SESSIONS, id) : undefined
    if (!accepts(session, token ?? '')) throw notSignedIn()
    const { principal, runtime } = await this.member(snapshot, session, tenant)
    return newCall(runtime, principal, { session: session.id, source })
  }

  private standingsOf(user: string): Map<string, Promise<Standing>> {
    return entryOf(this.principals, user, () => new BoundedMap(100))
  }

  private async anonymous(reader: Reader, tenantName: string | undefined): Promise<Standing> {
    const { runtime } = this
    const tenant =
      tenantName === undefined
        ? runtime.firstTenant
        : (await findTenant(reader, runtime, tenantName))?.id
    if (!tenant) throw new OutstationError('unauthenticated', 'Sign in to use this tenant')
    return { principal: anonymous(tenant), runtime: await runtimeOf(runtime, reader, tenant) }
  }

  private async member(
    reader: Reader,
    session: Row,
    tenantName: string | undefined,
  ): Promise<Standing> {
    const common = this.runtime
    const tenant =
      tenantName === undefined ? session.tenant : (await findTenant(reader, common, tenantName))?.id
    if (tenant) {
      const runtime = await runtimeOf(common, reader, tenant)
      const principal = await rightsOf(reader, runtime, { session, tenant })
      if (principal) return { principal, runtime }
    }
    if (tenantName === undefined) throw notSignedIn()
    throw new OutstationError('forbidden', 'You are not a member of a tenant of that name')
  }

  /** Using the new token shows that the refresh's answer arrived, so the old one is not needed. */
  private async retirePreviousRefresh({ id, tokenHash }: Row): Promise<void> {
    await this.runtime.store.transaction(async (transaction) => {
      const session = await transaction.load(SESSIONS, id)
      if (!session?.previousRefreshHash || session.tokenHash !== tokenHash) return
      await transaction.update(SESSIONS, session, { previousRefreshHash: null })
    })
  }
}

function placeOf(tenantName: string | undefined, signedInTo = ''): string {
  return tenantName === undefined ? `id ${signedInTo}` : `name ${tenantName}`
}

function accepts(session: Row | undefined, token: string): session is Row {
  if (!session || Date.parse(session.expiresAt as string) <= Date.now()) return false
  return tokenMatches(token, session.tokenHash)
}

/** Keeps the promise, so that a commit during the load also drops its result. Keeps no failure. */
function remember<Value>(
  cache: Map<string, Promise<Value>>,
  key: string,
  load: () => Promise<Value>,
): Promise<Value> {
  return entryOf(cache, key, () => {
    const loading = load()
    loading.then((value) => value ?? cache.delete(key)).catch(() => cache.delete(key))
    return loading
  })
}
