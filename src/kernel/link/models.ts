import { isOfModel, namesOf } from '../../access/rules.js'
import { ALWAYS } from '../../model/condition.js'
import type { FieldSpec } from '../../model/schema.js'
import { type Hooks, type LiveModel, type LiveModule, VERBS } from '../live.js'
import type { DeclaredModel, HookName } from '../modules/declaration.js'
import { checkDistinct, entriesOf, moduleOf, qualify, within } from '../modules/names.js'
import { indexesOf } from './indexes.js'
import type { Placement } from './placement.js'
import { reachModel } from './reach.js'
import type { ModelRules, Rulings } from './rulings.js'
import { translationHooks } from './translated.js'

/** Makes the models of one version of a module. The modules that it uses must be linked already. */
export class ModelLinker {
  constructor(
    private readonly module: LiveModule,
    private readonly placement: Placement,
    private readonly rulings: Rulings,
  ) {}

  link(): void {
    const { module } = this
    const { models, hooks } = module.declared
    for (const [name] of entriesOf(hooks)) {
      if (!Object.hasOwn(models, name))
        throw new Error(`hooks: There is no model ${module.name}/${name}`)
    }
    for (const name of Object.keys(models)) this.modelNamed(name)
    for (const model of module.models.values()) this.addTargets(model)
  }

  private modelNamed(own: string): LiveModel {
    const { module } = this
    const declared = module.declared.models[own] as DeclaredModel
    const known = module.models.get(`${module.name}/${own}`)
    if (known) return known
    const parent = declared.extends ? this.parentOf(own, declared.extends) : undefined
    return within(`models.${own}`, () => this.add(own, declared, parent))
  }

  private parentOf(own: string, given: string): LiveModel {
    const { module } = this
    const name = qualify(module.name, given)
    const short = name.slice(name.indexOf('/') + 1)
    if (moduleOf(name) === module.name && Object.hasOwn(module.declared.models, short))
      return this.modelNamed(short)
    return within(`models.${own}.extends`, () => reachModel(module, name))
  }

  private add(own: string, declared: DeclaredModel, parent: LiveModel | undefined): LiveModel {
    const { module, placement } = this
    const name = `${module.name}/${own}`
    const ruling = this.rulings.of(name)
    const table = placement.tableOf(name)
    const family = namesOf([ruling, ...ruling.descendants])
    // The records of a model that is no longer loaded are kept, but not served. Users and roles
    // still give access then, so administrators must go on seeing them.
    const servesAll = Object.keys(table.members).length === 0 || module.name === 'core'
    const model: LiveModel = {
      name,
      label: declared.label,
      description: declared.description,
      ...this.fieldsOf(ruling, parent),
      dynamic: declared.dynamic || parent?.dynamic,
      extendedBy: family.length > 1 ? family.slice(1) : undefined,
      appendOnly: ruling.appendOnly,
      conflicts: ruling.conflicts,
      ruling,
      module,
      parent,
      table,
      records: servesAll ? ALWAYS : isOfModel(family),
      operations: {} as LiveModel['operations'],
      hooks: {},
      targets: {},
      descendants: new Map(),
      serials: Object.keys(table.fields).filter((column) => {
        const { kind, of = table.name } = table.fields[column] ?? {}
        return kind === 'serial' && namesOf(ruling.lineage).includes(of)
      }),
      referrers: [],
      followers: [],
      follows: undefined,
    }
    model.hooks = this.hooksOf(model, own)
    this.addOperations(model)
    table.indexes.push(...within('indexes', () => indexesOf(model, declared)))
    module.models.set(name, model)
    return model
  }

  private fieldsOf(ruling: ModelRules, parent?: LiveModel): Pick<LiveModel, 'fields' | 'columns'> {
    const fields: Record<string, FieldSpec> = { ...parent?.fields }
    const columns = { ...parent?.columns }
    const placed = this.placement.fieldsOf(this.module.declared, ruling.name)
    for (const [name, { field, column, identity }] of Object.entries(placed)) {
      if (Object.hasOwn(fields, name))
        throw new Error(`${name} is a field of ${parent?.name} already`)
      const newest = ruling.fields.get(identity)?.field ?? field
      const { readBy, writeBy, readOnly } = newest
      const { renamedFrom: _, ...rest } = field
      fields[name] = { ...rest, readBy, writeBy, readOnly }
      if (field.kind === 'file') fields[name].public = newest.public
      if (column !== name) columns[name] = column
    }
    checkDistinct(Object.keys(fields))
    return { fields, columns }
  }

  private hooksOf(model: LiveModel, own: string): Hooks {
    const hooks: Hooks = { ...model.parent?.hooks }
    const declared = entriesOf(this.module.declared.hooks).filter(([name]) => name === own)
    for (const added of [...declared.map(([, added]) => added), ...translationHooks(model)]) {
      for (const hookName of Object.keys(added) as HookName[]) {
        const run = added[hookName]
        if (run) hooks[hookName] = [...(hooks[hookName] ?? []), { model, run }]
      }
    }
    return hooks
  }

  private addOperations(model: LiveModel): void {
    const rules = model.ruling.lineage.flatMap(({ access }) => access)
    for (const verb of VERBS) {
      const isPublic = rules.some(
        ({ to, allow }) => to === 'public' && (allow.includes(verb) || allow.includes('*')),
      )
      const name = `${model.name}.${verb}`
      const audience = [isPublic ? 'public' : 'authenticated'] as const
      const operation = {
        type: 'model',
        name,
        operation: verb,
        model,
        audience,
        scope: 'tenant',
      } as const
      model.operations[verb] = operation
      const isPossible = !model.appendOnly || verb === 'read' || verb === 'create'
      if (isPossible) this.module.operations.set(name, operation)
    }
  }

  /** An inherited reference leads where it does for the model that declares it. */
  private addTargets(model: LiveModel): void {
    for (const [name, { to }] of Object.entries(model.fields)) {
      if (to === undefined) continue
      model.targets[name] =
        model.parent?.targets[name] ??
        within(`${model.name}.${name}`, () => reachModel(this.module, to))
    }
  }
}
