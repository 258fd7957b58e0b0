import type { Identity } from 'outstation/client'
import { Model } from './model'
import type { Server } from './server'
import type { Items, ModuleVersion, Operation, Rights } from './types'

/** Their models have pages of their own. */
export const OWN_MODULES = [
  'core',
  'automation',
  'console',
  'ldap',
  'messaging',
  'pdf',
  'translations',
]

/** What the user may use in one tenant. Every page and form is drawn from it. */
export class Registry {
  readonly models = new Map<string, Model>()
  /** The project's models that hold something for this user, or could. */
  dataModels: Model[] = []
  private readonly byName: Map<string, Operation>

  static async load(server: Server): Promise<Registry> {
    const [identity, rights, operations, modules] = await Promise.all([
      server.get<Identity>('/api/auth/me'),
      server.call<Rights>('core/myRights').catch(asPlainMember),
      server.get<Items<Operation>>('/api/operations'),
      server.get<Items<ModuleVersion>>('/api/modules'),
    ])
    const registry = new Registry(identity, rights, operations.items, modules.items)
    const candidates = [...registry.models.values()].filter(
      ({ module }) => !OWN_MODULES.includes(module),
    )
    const areUsable = await Promise.all(candidates.map((model) => isUsable(server, model)))
    registry.dataModels = candidates.filter((_model, index) => areUsable[index])
    return registry
  }

  private constructor(
    readonly identity: Identity,
    readonly rights: Omit<Rights, 'operations'>,
    readonly operations: Operation[],
    readonly modules: ModuleVersion[],
  ) {
    this.byName = new Map(operations.map((operation) => [operation.name, operation]))
    for (const read of operations.filter(({ operation }) => operation === 'read')) {
      const name = read.model as string
      const [create, update, remove] = ['create', 'update', 'delete'].map((verb) =>
        this.byName.get(`${name}.${verb}`),
      )
      this.models.set(name, new Model(name, { read, create, update, delete: remove }))
    }
  }

  operation(name: string): Operation | undefined {
    return this.byName.get(name)
  }

  mayRun(name: string): boolean {
    return this.byName.has(name)
  }

  mayRead(model: string): boolean {
    return this.models.get(model)?.may('read') ?? false
  }

  get actions(): Operation[] {
    return this.operations.filter(({ type }) => type === 'action')
  }
}

async function isUsable(server: Server, model: Model): Promise<boolean> {
  if (model.may('read') || model.may('create')) return true
  return (await server.records(model.name).list({ limit: 1 })).length > 0
}

/** A grant can deny even this question. */
function asPlainMember(error: { code?: string }): Omit<Rights, 'operations'> {
  if (error.code !== 'forbidden') throw error
  return { isAdministrator: false, isOperator: false }
}
