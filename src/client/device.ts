import { messageOf, OutstationError } from '../model/errors.js'
import type { Identity } from '../model/protocol.js'
import type { Session } from './http.js'
import { Signal, Turns } from './signals.js'
import { type ClientStore, type News, type OpenStore, Outdated, type StoreStep } from './store.js'
import { TabChannel } from './tabs/channel.js'

/** The shape of what the client stores. Raise it with any change, and migrate from the older ones. */
const FORMAT_VERSION = 1
const SPACE = 'device'
const OIDC_SPACE = 'oidc'

interface DeviceState {
  format: number
  session: Session | null
  key?: KnownKey
}

/** Whom an API key acts as, so that a start needs no network. The id is no secret. */
export interface KnownKey {
  id: string
  identity: Identity
}

/** An open store: who is signed in there, and the turns in which it is changed. */
export class Device {
  /** What other tabs have written. It is told within a turn, and never while a task runs. */
  readonly news = new Signal<News>()
  /** Set where the store is shared. */
  readonly tabs: TabChannel | undefined
  readonly #turns = new Turns()
  #nextCatchUp: Promise<void> | undefined
  #isClosed = false
  readonly #store: OpenStore

  private constructor(
    store: OpenStore,
    private state: DeviceState | undefined,
  ) {
    this.#store = store
    this.tabs = store.sharing && new TabChannel(store.sharing.channel)
    // Whatever fails here fails again, and is reported, at the next write.
    this.tabs?.on('wrote', () => this.catchUp().catch(() => {}))
  }

  static async open(store: ClientStore): Promise<Device> {
    const opened = await store.open()
    try {
      const [state] = (await opened.read(SPACE)) as DeviceState[]
      return new Device(opened, checked(state))
    } catch (error) {
      await opened.close()
      throw error
    }
  }

  get session(): Session | null {
    return this.state?.session ?? null
  }

  get key(): KnownKey | undefined {
    return this.state?.key
  }

  /**
   * Runs `task` once those given earlier are done. If another tab has written first, the task runs
   * again after the news, so it must change nothing before its `write`.
   */
  inTurn<Result>(task: () => Result | Promise<Result>): Promise<Result> {
    return this.#turns.take(async () => {
      while (true) {
        try {
          return await task()
        } catch (error) {
          if (!(error instanceof Outdated)) throw error
          await this.#takeNews()
        }
      }
    })
  }

  /** Resolves once all that other tabs had written at this call has been told. */
  catchUp(): Promise<void> {
    if (!this.tabs) return Promise.resolve()
    this.#nextCatchUp ??= this.#turns.take(() => {
      this.#nextCatchUp = undefined
      return this.#takeNews()
    })
    return this.#nextCatchUp
  }

  read<Value>(space: string): Promise<Value[]> {
    return this.#store.read(space) as Promise<Value[]>
  }

  /** Only for a task in its turn. */
  async write(steps: readonly StoreStep[]): Promise<void> {
    await this.#store.write(steps).catch((cause: unknown) => {
      if (cause instanceof OutstationError || cause instanceof Outdated) throw cause
      throw storeFailure('a write', cause)
    })
    const own = steps.find(({ space }) => space === SPACE)
    if (own?.op === 'put') this.state = own.value as DeviceState
    this.tabs?.post('wrote', null)
  }

  /** For steps that depend on nothing stored. */
  writeInTurn(steps: readonly StoreStep[]): Promise<void> {
    return this.inTurn(() => this.write(steps))
  }

  async storedFlow(): Promise<string> {
    const [flow] = await this.read<string>(OIDC_SPACE)
    if (flow === undefined)
      throw new OutstationError('invalid', 'No sign-in was begun with this store')
    return flow
  }

  close(): Promise<void> {
    return this.#turns.take(() => {
      this.#isClosed = true
      this.tabs?.close()
      return this.#store.close()
    })
  }

  async #takeNews(): Promise<void> {
    if (this.#isClosed) return
    const news = await this.#store.sharing?.catchUp().catch((cause: unknown) => {
      throw storeFailure('a read', cause)
    })
    if (!news) return
    const [state] = (news.spaces.get(SPACE)?.values ?? []) as DeviceState[]
    try {
      if (state || news.isWhole) this.state = checked(state)
    } catch (error) {
      // A later release has migrated the store in another tab. This one must not write to it again.
      await this.#store.close()
      throw error
    }
    this.news.emit(news)
  }
}

function checked(state: DeviceState | undefined): DeviceState | undefined {
  if (!state || state.format === FORMAT_VERSION) return state
  const message = `The store has format ${state.format}, and this client reads format ${FORMAT_VERSION}`
  throw new OutstationError('store_unavailable', message)
}

function storeFailure(what: string, cause: unknown): OutstationError {
  const message = `The store refused ${what}: ${messageOf(cause)}`
  return new OutstationError('store_unavailable', message, { cause })
}

export function sessionStep(session: Session | null, key?: KnownKey): StoreStep {
  const value: DeviceState = { format: FORMAT_VERSION, session, key }
  return { op: 'put', space: SPACE, key: 'state', value }
}

/** A sign-in through a provider leaves the page, so what finishes it has to be stored. */
export function flowStep(flow: string | null): StoreStep {
  if (flow === null) return { op: 'clear', space: OIDC_SPACE }
  return { op: 'put', space: OIDC_SPACE, key: 'flow', value: flow }
}
