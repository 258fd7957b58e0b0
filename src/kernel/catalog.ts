import { OutstationError } from '../model/errors.js'
import { type Json, own } from '../model/json.js'
import { BoundedMap, entryOf } from '../model/memo.js'
import type { VersionChoice } from '../model/protocol.js'
import type { Linked } from './link/link.js'
import { noSuch } from './link/reach.js'
import type {
  ActionOperation,
  CoreModel,
  Invokable,
  LiveAuthenticator,
  LiveCheck,
  LiveJob,
  LiveModel,
  LiveModule,
  Operation,
} from './live.js'
import { moduleOf } from './modules/names.js'
import { labelOf, satisfies } from './modules/order.js'

/** The stored part of a `core/attachment`. */
export interface Attachment {
  range: string
  enabled: boolean
  settings: Json
}

/** By module name. A module without one is there in every version, with its default settings. */
export type Attachments = Readonly<Record<string, Attachment>>

const CORE_MODELS = [
  'tenant',
  'user',
  'role',
  'group',
  'groupItem',
  'grant',
  'guest',
  'job',
  'audit',
  'auditRule',
  'attachment',
  'execution',
  'service',
  'invitation',
  'signInPolicy',
] as const

const MOST_CHOICES_KEPT = 50

/**
 * The modules as one caller gets them: one version of each, and the registry of its models and
 * operations. It never changes. Other versions that the tenant has are reached by name or with `at`.
 */
export class Catalog {
  readonly modules = new Map<string, LiveModule>()
  readonly models: Map<string, LiveModel>
  readonly operations: Map<string, Operation>
  readonly jobs: Map<string, LiveJob>
  readonly authenticators: Map<string, LiveAuthenticator>
  readonly checks: Map<string, LiveCheck>
  readonly core: Record<(typeof CORE_MODELS)[number], CoreModel>
  private readonly choices = new BoundedMap<string, Catalog>(MOST_CHOICES_KEPT)

  /** `chosen` are the versions that take the place of the tenant's. */
  constructor(
    readonly linked: Linked,
    readonly attachments: Attachments = {},
    chosen: readonly LiveModule[] = [],
  ) {
    for (const name of linked.keys()) {
      const module = chosen.find((one) => one.name === name) ?? this.versionsOf(name)[0]
      if (module) this.modules.set(name, module)
    }
    this.models = this.gather(({ models }) => models)
    this.operations = this.gather(({ operations }) => operations)
    this.jobs = this.gather(({ jobs }) => jobs)
    this.authenticators = this.gather(({ authenticators }) => authenticators)
    this.checks = this.gather(({ checks }) => checks)
    const core = CORE_MODELS.map((name) => [name, this.model(`core/${name}`)])
    this.core = Object.fromEntries(core)
  }

  /** Those that the tenant may use, newest first. */
  versionsOf(name: string): readonly LiveModule[] {
    const versions = this.linked.get(name) ?? []
    const attachment = own(this.attachments, name)
    if (!attachment) return versions
    return versions.filter((module) => attachment.enabled && satisfies(module, attachment.range))
  }

  /** `name` is `module` or `module@range`. */
  module(name: string): LiveModule {
    const [, bare = name, range] = /^([^@]{1,100})@(.{1,100})$/.exec(name) ?? []
    const versions = this.versionsOf(bare)
    const module = range ? versions.find((one) => satisfies(one, range)) : this.modules.get(bare)
    if (module) return module
    const available = versions.map(({ version }) => version).join(', ')
    const others = available && `; this tenant has ${available}`
    throw new OutstationError('not_found', `There is no module ${name.slice(0, 200)}${others}`)
  }

  /** `name` is `module/model` or `module@range/model`. */
  model(name: string): LiveModel {
    const model = this.models.get(name) ?? this.inRange(name, ({ models }) => models)
    if (model) return model
    throw noSuch('model', name)
  }

  /** `name` is `module/action` or `module@range/action`. */
  action(name: string): ActionOperation {
    const operation = this.operation(name)
    if (operation?.type === 'action') return operation
    throw noSuch('action', name)
  }

  invokable(name: string): Invokable {
    const operation = this.operation(name)
    if (operation?.type === 'model' || operation?.type === 'action') return operation
    throw noSuch('action or model operation', name)
  }

  operation(name: string): Operation | undefined {
    return this.operations.get(name) ?? this.inRange(name, ({ operations }) => operations)
  }

  job(name: string): LiveJob {
    const job = this.jobs.get(name)
    if (!job) throw new Error(`There is no job ${name}`)
    return job
  }

  /** The newest version of a model, whether or not the tenant uses that: for grants, which outlive versions. */
  anyModel(name: string): LiveModel | undefined {
    return this.linked
      .get(moduleOf(name))
      ?.find(({ models }) => models.has(name))
      ?.models.get(name)
  }

  /** Of a model, newest first, whether or not the tenant uses them. */
  everyVersionOf(name: string): LiveModel[] {
    return (this.linked.get(moduleOf(name)) ?? []).flatMap(({ models }) => models.get(name) ?? [])
  }

  /** The operations of every version, newest first. */
  get allOperations(): Operation[] {
    return [...this.linked.values()].flat().flatMap(({ operations }) => [...operations.values()])
  }

  anyOperation(name: string): Operation | undefined {
    const versions = this.linked.get(moduleOf(name))
    return versions?.find(({ operations }) => operations.has(name))?.operations.get(name)
  }

  /** With the versions that a client asks for. Throws if the tenant has none in one of its ranges. */
  at({ versions = {}, held = {} }: VersionChoice): Catalog {
    const chosen = Object.entries(versions).map(([name, range]) => this.module(`${name}@${range}`))
    for (const [name, version] of Object.entries(held)) {
      if (Object.hasOwn(versions, name) || this.modules.get(name)?.version === version) continue
      chosen.push(...this.versionsOf(name).filter((module) => module.version === version))
    }
    const others = chosen.filter((module) => module !== this.modules.get(module.name))
    if (others.length === 0) return this
    return entryOf(this.choices, others.map(labelOf).sort().join(), () => {
      return new Catalog(this.linked, this.attachments, [...others, ...this.modules.values()])
    })
  }

  private gather<Member>(of: (module: LiveModule) => Map<string, Member>): Map<string, Member> {
    return new Map([...this.modules.values()].flatMap((module) => [...of(module)]))
  }

  private inRange<Member>(
    name: string,
    of: (module: LiveModule) => Map<string, Member>,
  ): Member | undefined {
    const named = moduleOf(name)
    if (!named.includes('@')) return undefined
    const module = this.module(named)
    return of(module).get(module.name + name.slice(named.length))
  }
}
