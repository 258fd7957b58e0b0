import { newId } from '../model/ids.js'
import type { Store } from '../store/store.js'
import { Activation } from './activation.js'
import { AuditRules } from './audit/rules.js'
import { Callers } from './auth/callers.js'
import { fileNamesIfNone } from './auth/names.js'
import type { SignInSettings } from './auth/policy.js'
import { Throttle } from './auth/throttle.js'
import type { Retention, Runtime } from './call.js'
import { createContext } from './context.js'
import { type FileSettings, Files } from './files/files.js'
import { Health } from './health.js'
import { checkKey, install, readInstallation } from './install.js'
import { JobRunner, type RunnerOptions } from './jobs/runner.js'
import type { Library } from './library.js'
import type { MailSettings } from './mail/message.js'
import type { Logger } from './modules/context-types.js'
import type { LoadedModule } from './modules/order.js'
import { Devices } from './monitor/devices.js'
import { Traffic } from './monitor/traffic.js'
import type { Backups } from './native/backups.js'
import { observeChanges } from './observe.js'
import { Outbound } from './outbound/outbound.js'
import { type PasswordCost, Passwords } from './passwords.js'
import { Secrets } from './secrets.js'
import { SETTINGS } from './system-tables.js'
import { type PackageOptions, Packages } from './uploads/packages.js'
import { Watchlists } from './watchlists.js'

export interface KernelOptions {
  store: Store
  log: Logger
  /** What `secret` fields are encrypted with. */
  secretKey: string
  signIn: SignInSettings
  deadlineMilliseconds: number
  retention: Retention
  jobs: RunnerOptions
  packages: PackageOptions
  backups: Backups
  files: FileSettings
  /** The private addresses that tenants' URLs may lead to. */
  allowedAddresses: readonly string[]
  passwordCost?: PasswordCost
  mail?: MailSettings
  /** For the first start only. Omitted: one is generated. */
  adminPassword?: string
}

/** The running modules on their store. Transports reach everything through this. */
export class Kernel {
  /** Idle until it is started. */
  readonly jobs: JobRunner
  readonly callers: Callers
  readonly health: Health
  private readonly activation: Activation
  private readonly auditRules: AuditRules
  private readonly watchlists: Watchlists
  private readonly outbound: Outbound
  private readonly files: Files
  private readonly devices = new Devices()
  readonly traffic = new Traffic(this.devices)
  private readonly reloadListeners: (() => void)[] = []
  /** Set only on the start that made it up. */
  generatedPassword: string | undefined

  /** Brings the tables up to date and, on a first start, creates the first tenant and user. */
  static async start(modules: readonly LoadedModule[], options: KernelOptions): Promise<Kernel> {
    const { store } = options
    const secrets = new Secrets(options.secretKey)
    const existing = (await store.layout()).find(SETTINGS.name) && (await readInstallation(store))
    if (existing) checkKey(existing, secrets)
    const kernel = new Kernel(options, secrets, existing?.firstTenant ?? newId())
    await kernel.activation.start(modules)
    if (existing) {
      await fileNamesIfNone(kernel.runtime)
      return kernel
    }
    try {
      kernel.generatedPassword = await install(kernel.runtime, options.adminPassword)
      return kernel
    } catch (error) {
      await kernel.stop()
      // Of nodes that start together, one installs and the others find its work.
      if (await readInstallation(store)) return Kernel.start(modules, options)
      throw error
    }
  }

  private constructor(
    private readonly options: KernelOptions,
    private readonly secrets: Secrets,
    private readonly firstTenant: string,
  ) {
    const { store, log } = options
    this.auditRules = new AuditRules(store)
    this.watchlists = new Watchlists(store)
    this.outbound = new Outbound(options.allowedAddresses)
    this.files = new Files(options.files)
    this.activation = new Activation({
      store,
      log,
      packages: new Packages(store, options.packages),
      runtimeFor: (library) => this.runtimeFor(library),
      onSwitch: () => {
        this.callers.lostTrack()
        for (const listener of this.reloadListeners) listener()
      },
    })
    this.callers = new Callers(this.activation)
    this.health = new Health(this.activation)
    this.jobs = new JobRunner(() => this.runtime, options.jobs)
    this.jobs.listeners.push((_name, outcome) => this.traffic.attempted(outcome))
    store.listen(this.auditRules)
    store.listen(this.watchlists)
    store.listen(this.callers)
  }

  /** With the modules that every tenant has. */
  get runtime(): Runtime {
    return this.activation.runtime
  }

  /** Switches to other modules of the project while serving. If that fails, the old ones go on. */
  reload(modules: readonly LoadedModule[]): Promise<void> {
    return this.activation.reload(modules)
  }

  /** After every change of the modules, on whichever node it was made. */
  onReload(listener: () => void): void {
    this.reloadListeners.push(listener)
  }

  /** Resolves once no change of the modules is under way. */
  stop(): Promise<void> {
    this.outbound.close()
    this.traffic.stop()
    return this.activation.stop()
  }

  private runtimeFor(library: Library): Runtime {
    const { store, log, deadlineMilliseconds, signIn, retention } = this.options
    return {
      store,
      log,
      deadlineMilliseconds,
      retention,
      signIn,
      throttle: new Throttle(store, this.secrets),
      auditRules: this.auditRules,
      watchlists: this.watchlists,
      outbound: this.outbound,
      devices: this.devices,
      traffic: this.traffic,
      backups: this.options.backups,
      files: this.files,
      library,
      catalog: library.common,
      core: library.common.core,
      modules: this.activation,
      secrets: this.secrets,
      firstTenant: this.firstTenant,
      mail: this.options.mail,
      passwords: new Passwords(this.options.passwordCost),
      createContext,
      observe: observeChanges,
    }
  }
}
