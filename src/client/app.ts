import { OutstationError } from '../model/errors.js'
import { parseJson } from '../model/json.js'
import { entryOf } from '../model/memo.js'
import type { Identity, Manifest, OidcStart, SignIn } from '../model/protocol.js'
import type { Row } from '../model/schema.js'
import { Account } from './account.js'
import { batchOf, parseIntents } from './batch.js'
import { createCollection, type Host } from './collection.js'
import { Device, flowStep, sessionStep } from './device.js'
import { Http, type Session, withChoice } from './http.js'
import { frozen, type Touched } from './records.js'
import { isRejection, rejectionsAmong, retryOf } from './rejections.js'
import { Replica, type ReplicaChange } from './replica.js'
import { Signal, Turns } from './signals.js'
import { accountOf } from './spaces.js'
import type { StoreStep } from './store.js'
import type {
  App,
  Collection,
  ConnectOptions,
  Events,
  Modules,
  Rejection,
  Status,
} from './types.js'

/** Opens the store and, if someone is signed in there, starts to sync. Only a new API key needs the network. */
export async function connect<List extends Modules = Modules>(
  options: ConnectOptions<List>,
): Promise<App<List>> {
  if (typeof options?.url !== 'string' || typeof options.store?.open !== 'function') {
    throw new OutstationError('invalid', 'connect() needs a url and a store, such as memoryStore()')
  }
  const client = new Client(await Device.open(options.store), options as unknown as ConnectOptions)
  try {
    await client.start()
  } catch (error) {
    await client.close()
    throw error
  }
  // The types are the compiler's view of the manifest that the client checks against at run time.
  return client as unknown as App<List>
}

const SIGNED_OUT: Status = {
  online: false,
  pending: 0,
  rejected: 0,
  lastError: null,
  progress: null,
}

class Client implements Host {
  status = SIGNED_OUT
  identity: Identity | null = null
  readonly changed = new Signal<Touched | undefined>()
  readonly linked = new Signal()
  readonly #events: { [Event in keyof Events]: Signal<Events[Event]> } = {
    identity: new Signal(),
    status: new Signal(),
    confirmed: new Signal(),
    rejected: new Signal(),
  }
  readonly #collections = new Map<string, Collection>()
  readonly #device: Device
  readonly #options: ConnectOptions
  readonly #http: Http
  /** Signing in, signing out and closing never overlap. */
  readonly #turns = new Turns()
  #current: Account | undefined
  #isPaused: boolean
  #isClosed = false

  constructor(device: Device, options: ConnectOptions) {
    this.#device = device
    this.#options = options
    this.#http = new Http(options)
    this.#isPaused = options.paused === true
    device.news.listen(() => this.#followDevice())
  }

  start(): Promise<void> {
    return this.#turns.take(async () => {
      const token = this.#options.apiKey
      if (token === undefined || this.#storedSession) return this.#enterStored()
      const identity = await this.#http.send<Identity>('/api/auth/me', { token })
      const remember = sessionStep(null, { id: keyIdOf(token), identity })
      await this.#switchTo({ ...identity, token, refreshToken: null }, [remember])
    })
  }

  account(): Account {
    if (this.#current) return this.#current
    throw new OutstationError(
      'unauthenticated',
      this.#isClosed ? 'The client is closed' : 'Sign in first, with login()',
    )
  }

  login(credentials: Parameters<App['login']>[0]): Promise<Identity> {
    return this.#signingIn(async () => {
      const body = { ...credentials, tenant: credentials.tenant ?? this.#options.tenant }
      return this.#switchTo(await this.#http.send<SignIn>('/api/auth/login', { body }))
    })
  }

  beginOidcLogin(body: Parameters<App['beginOidcLogin']>[0]): Promise<string> {
    return this.#signingIn(async () => {
      const { url, flow } = await this.#http.send<OidcStart>('/api/auth/oidc/begin', { body })
      await this.#device.writeInTurn([flowStep(flow)])
      return url
    })
  }

  finishOidcLogin(url: string): Promise<Identity> {
    return this.#signingIn(async () => {
      const body = { url, flow: await this.#device.storedFlow() }
      const session = await this.#http.send<SignIn>('/api/auth/oidc/finish', { body })
      return this.#switchTo(session, [sessionStep(session), flowStep(null)])
    })
  }

  logout(options: Parameters<App['logout']>[0] = {}): Promise<void> {
    return this.#turns.take(async () => {
      if (this.#current) await this.#current.logout(options)
      // A sign-in that failed half-way may have left the previous user's tokens.
      else if (!this.#isClosed) await this.#device.writeInTurn([sessionStep(null)])
      this.#leave()
    })
  }

  model(name: string): Collection {
    return entryOf(this.#collections, name, () => createCollection(this, name))
  }

  async batch(writes: unknown): Promise<(Row | null)[]> {
    const { replica } = this.account()
    const intents = parseIntents(replica, writes)
    if (intents.length === 0) return []
    const rows = await replica.enqueue(() => batchOf(replica, intents))
    return rows.map((row) => frozen(row ?? null))
  }

  async call(action: string, input?: unknown, options?: { queue?: boolean }): Promise<unknown> {
    if (!options?.queue) return this.account().call(action, input)
    const mutation = { op: 'call', action, input: parseJson(input ?? null, 'input') } as const
    await this.account().replica.enqueue(() => mutation)
    return undefined
  }

  async sync(): Promise<void> {
    await this.account().sync()
  }

  pause(): void {
    this.#isPaused = true
    this.#current?.pause()
    this.linked.emit()
  }

  resume(): void {
    this.#isPaused = false
    this.#current?.resume()
    this.linked.emit()
  }

  async rejected(): Promise<Rejection[]> {
    const { replica } = this.account()
    return replica.inTurn(() => rejectionsAmong(replica.refusals))
  }

  async retry(id: string, data?: unknown): Promise<void> {
    const { replica } = this.account()
    await replica.enqueue(() => retryOf(replica, replica.refusal(id), data), id)
  }

  async dismiss(id: string): Promise<void> {
    await this.account().replica.dismiss(id)
  }

  on<Event extends keyof Events>(
    event: Event,
    listener: (value: Events[Event]) => void,
  ): () => void {
    if (!Object.hasOwn(this.#events, event))
      throw new OutstationError('invalid', `There is no event ${event}`)
    return this.#events[event].listen(listener)
  }

  close(): Promise<void> {
    return this.#turns.take(async () => {
      if (this.#isClosed) return
      this.#isClosed = true
      await this.#current?.close()
      this.#current = undefined
      this.identity = null
      this.linked.emit()
      await this.#device.close()
    })
  }

  /** Who is signed in on the device, if this client can act as them. */
  get #storedSession(): Session | null {
    const { session, key } = this.#device
    const token = this.#options.apiKey
    if (token === undefined) return session
    return key?.id === keyIdOf(token) ? { ...key.identity, token, refreshToken: null } : null
  }

  async #enterStored(): Promise<void> {
    const session = this.#storedSession
    if (!session || this.#current || this.#isClosed) return
    this.#enter(session, await Replica.open(this.#device, session))
  }

  /** Another tab may have refreshed the tokens, signed out or signed in. */
  #followDevice(): void {
    const current = this.#current
    const stored = this.#storedSession
    if (current && stored && accountOf(stored) === accountOf(current.http.session)) {
      current.adopt(stored)
      this.#updateIdentity()
      return
    }
    current?.abandon()
    this.#leave()
    if (!stored) return
    this.#turns
      .take(() => this.#enterStored())
      .catch((lastError: OutstationError) => this.#updateStatus({ lastError }))
  }

  #enter(session: Session, replica: Replica): void {
    const account = new Account(this.#http, session, replica, this.#options, {
      onConnection: (connection) => {
        this.#updateStatus(connection)
        // Until the first sync, live queries show why it is not done.
        if (replica.isLoading) this.changed.emit(undefined)
      },
      onRefresh: () => this.#updateIdentity(),
    })
    this.#current = account
    replica.changed.listen((change) => this.#announce(replica, change))
    // Another tab may have signed out while the replica was being read.
    this.#followDevice()
    if (this.#current !== account) return
    this.#updateStatus(countsOf(replica))
    this.changed.emit(undefined)
    if (!this.#isPaused) account.resume()
    this.linked.emit()
  }

  #announce(replica: Replica, { touched, confirmed, refusals }: ReplicaChange): void {
    this.changed.emit(touched)
    this.#updateStatus(countsOf(replica))
    for (const { mutation } of confirmed) this.#events.confirmed.emit(frozen({ mutation }))
    if (refusals.length === 0) return
    const newIds = new Set(refusals.map(({ id }) => id))
    for (const rejection of rejectionsAmong(replica.refusals)) {
      if (newIds.has(rejection.id)) this.#events.rejected.emit(rejection)
    }
  }

  #signingIn<Result>(step: () => Promise<Result>): Promise<Result> {
    return this.#turns.take(() => {
      if (this.#isClosed) throw new OutstationError('store_unavailable', 'The client is closed')
      if (this.#options.apiKey === undefined) return step()
      throw new OutstationError('invalid', 'A client with an apiKey does not sign in')
    })
  }

  /** `remember` is what the store keeps of the session. */
  async #switchTo(
    session: Session,
    remember: StoreStep[] = [sessionStep(session)],
  ): Promise<Identity> {
    const path = withChoice('/api/sync/manifest', { versions: this.#options.versions })
    const manifest = await this.#http.send<Manifest>(path, { token: session.token })
    await this.#current?.close()
    this.#leave()
    this.#enter(session, await Replica.open(this.#device, session, { manifest, remember }))
    return identityIn(session)
  }

  #leave(): void {
    if (!this.#current) return
    this.#current = undefined
    this.#updateIdentity()
    this.#updateStatus(SIGNED_OUT)
    this.changed.emit(undefined)
    this.linked.emit()
  }

  #updateIdentity(): void {
    const identity = this.#current ? identityIn(this.#current.http.session) : null
    if (JSON.stringify(identity) === JSON.stringify(this.identity)) return
    this.identity = identity
    this.#events.identity.emit(identity)
  }

  #updateStatus(changes: Partial<Status>): void {
    const keys = Object.keys(changes) as (keyof Status)[]
    if (keys.every((key) => changes[key] === this.status[key])) return
    this.status = Object.freeze({ ...this.status, ...changes })
    this.#events.status.emit(this.status)
  }
}

/** Whatever has another shape gets no further than the server, so no secret is stored as an id. */
function keyIdOf(apiKey: string): string {
  return apiKey.split('.')[0] as string
}

function identityIn({ user, tenant, roles }: Session): Identity {
  return frozen({ user, tenant, roles })
}

function countsOf({ queue, refusals }: Replica): Partial<Status> {
  return { pending: queue.length, rejected: refusals.filter(isRejection).length }
}
