import { setTimeout as pause } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import { LayoutMoved } from '../store/layout.js'
import {
  type Change,
  type CommitListener,
  type Store,
  type Transaction,
  Unavailable,
} from '../store/store.js'
import type { Current } from './auth/callers.js'
import type { Runtime } from './call.js'
import { hasDueMigrations, runMigrations } from './data-migrations.js'
import type { Library } from './library.js'
import type { Logger } from './modules/context-types.js'
import type { LoadedModule } from './modules/order.js'
import { NATIVES } from './native/index.js'
import { UPLOADS } from './system-tables.js'
import { assemble } from './uploads/assemble.js'
import type { Packages } from './uploads/packages.js'
import {
  type Archive,
  type ModuleChanges,
  readUploads,
  type Upload,
  type UploadsChange,
  writeUploads,
} from './uploads/uploads.js'

/** Requests wait this long for a node to take up another's change, and then get what it has. */
const HOLD_MILLISECONDS = 5000
const RETRY_MILLISECONDS = 1000
const MOST_ATTEMPTS = 20

export interface ActivationOptions {
  store: Store
  log: Logger
  packages: Packages
  runtimeFor(library: Library): Runtime
  /** Called as soon as a new runtime is in use. */
  onSwitch(): void
}

/**
 * Keeps this node's modules in step with its project and with the database. Whichever node makes a
 * change verifies and migrates it, in one transaction; the others hear of it from the log.
 */
export class Activation implements Current, ModuleChanges, CommitListener {
  /** Set by `start`. */
  runtime!: Runtime
  uploads: readonly Upload[] = []
  failures: ReadonlyMap<string, string> = new Map()
  catchingUp: Promise<void> | undefined
  /** Set while this node cannot load what the database has. */
  isBehind = false
  private own: readonly LoadedModule[] = []
  private last: Promise<unknown> = Promise.resolve()
  /** A look at the database that has not begun, which later callers can share. */
  private nextLook: Promise<void> | undefined
  private isStopped = false

  constructor(private readonly options: ActivationOptions) {}

  /** An upload that no longer loads is left out, or nobody could start the server to remove it. */
  async start(own: readonly LoadedModule[]): Promise<void> {
    await this.activate(own, () => true)
    await this.options.packages.prune(this.uploads)
    this.options.store.listen(this)
    await this.look()
  }

  async stop(): Promise<void> {
    this.isStopped = true
    await this.last
  }

  /** Switches to other modules of the project. If that fails, the old ones go on. */
  reload(own: readonly LoadedModule[]): Promise<void> {
    return this.inTurn(() => this.activate(own))
  }

  change(change: UploadsChange): Promise<void> {
    return this.inTurn(() => this.activate(this.own, undefined, change))
  }

  inspect(archive: Archive): Promise<LoadedModule> {
    return this.options.packages.inspect(archive)
  }

  heard(changes: readonly Change[]): void {
    if (!changes.some(({ model }) => model === UPLOADS.name)) return
    const held = Promise.race([this.look(), pause(HOLD_MILLISECONDS, undefined, { ref: false })])
    this.catchingUp = held
    void held.then(() => {
      if (this.catchingUp === held) this.catchingUp = undefined
    })
  }

  lostTrack(): void {
    void this.look()
  }

  /** Never rejects. */
  private look(): Promise<void> {
    this.nextLook ??= this.inTurn(async () => {
      this.nextLook = undefined
      if (this.isStopped) return
      try {
        const uploads = await readUploads(this.options.store)
        if (!isSameList(uploads, this.uploads)) await this.activate(this.own)
        this.isBehind = false
      } catch (err) {
        if (err instanceof Unavailable)
          return void setTimeout(() => this.look(), RETRY_MILLISECONDS).unref()
        this.isBehind = true
        this.options.log.error(
          { err },
          'Cannot load the changed modules. The earlier ones serve on',
        )
      }
    })
    return this.nextLook
  }

  private inTurn(task: () => Promise<void>): Promise<void> {
    const result = this.last.then(task)
    this.last = result.catch(() => {})
    return result
  }

  private async activate(
    own: readonly LoadedModule[],
    mayLeaveOut = (upload: Upload): boolean =>
      this.failures.has(upload.name) && this.uploads.some((known) => isSameList([known], [upload])),
    change?: UploadsChange,
  ): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.attempt(own, mayLeaveOut, change)
      } catch (error) {
        if (!(error instanceof LayoutMoved) || attempt === MOST_ATTEMPTS) throw error
      }
    }
  }

  private async attempt(
    own: readonly LoadedModule[],
    mayLeaveOut: (upload: Upload) => boolean,
    change: UploadsChange | undefined,
  ): Promise<void> {
    const { store, packages, log } = this.options
    const layout = await store.layout()
    const stored = layout.find(UPLOADS.name) ? await readUploads(store) : []
    const uploads = change ? await change.plan(stored) : stored
    const { library, failures } = await assemble(packages, {
      own,
      uploads,
      natives: NATIVES,
      layout,
      mayLeaveOut,
    })
    const runtime = this.options.runtimeFor(library)

    const isMigrating = await hasDueMigrations(store, library)
    const work = async (transaction: Transaction): Promise<void> => {
      if (!isSameList(await readUploads(transaction), stored)) throw new LayoutMoved()
      await writeUploads(transaction, stored, uploads, change?.archive)
      if (isMigrating) await runMigrations(runtime, transaction)
    }
    // Records may hold the choices of an upload that is left out.
    const tables = failures.size > 0 ? layout.keepChoices(library.tables) : library.tables
    await store.migrate(tables, {
      basis: layout,
      work: change || isMigrating ? work : undefined,
      actor: change?.actor,
    })

    for (const [module, reason] of failures) {
      if (!this.failures.has(module))
        log.error({ module, reason }, 'An uploaded module is not served')
    }
    Object.assign(this, { runtime, own, uploads, failures, isBehind: false })
    this.options.onSwitch()
  }
}

function isSameList(some: readonly Upload[], others: readonly Upload[]): boolean {
  const asText = (uploads: readonly Upload[]): string[] =>
    uploads
      .map(({ name, version, tenant, released, digest, edited }) =>
        JSON.stringify([name, version, tenant, released, digest, edited?.id]),
      )
      .sort()
  return isDeepStrictEqual(asText(some), asText(others))
}
