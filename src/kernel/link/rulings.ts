import { checkRuleFilter, type Ruling } from '../../access/rules.js'
import type { ConflictPolicy, FieldSpec } from '../../model/schema.js'
import type { DeclaredModel } from '../modules/declaration.js'
import { moduleOf, qualify, within } from '../modules/names.js'
import { type LoadedModule, newestFirst } from '../modules/order.js'
import type { PlacedField, Placement } from './placement.js'

/** All that the newest version of a model decides for every version. */
export interface ModelRules extends Ruling {
  lineage: ModelRules[]
  descendants: ModelRules[]
  /** The version that the rules are from. */
  module: LoadedModule
  accessFollows: string | undefined
  appendOnly: boolean | undefined
  conflicts: ConflictPolicy
  /** By identity, the newest declaration of each of its own fields. */
  fields: Map<string, PlacedField>
}

interface Version {
  module: LoadedModule
  model: DeclaredModel
}

/** Finds the rules of each model among the modules that a tenant has. */
export class Rulings {
  private readonly versions = new Map<string, Version[]>()
  private readonly made = new Map<string, ModelRules>()

  constructor(
    modules: readonly LoadedModule[],
    private readonly placement: Placement,
  ) {
    for (const module of newestFirst(modules)) {
      for (const [own, model] of Object.entries(module.models)) {
        const name = `${module.name}/${own}`
        this.versions.set(name, [...(this.versions.get(name) ?? []), { module, model }])
      }
    }
    for (const name of this.versions.keys()) this.of(name)
  }

  of(name: string): ModelRules {
    const known = this.made.get(name)
    if (known) return known
    const versions = this.versions.get(name) as Version[]
    const { module, model } = versions[0] as Version
    const place = `${module.source}: models.${name.slice(module.name.length + 1)}`
    const above = model.extends && qualify(module.name, model.extends)
    if (above && !this.versions.has(above))
      throw new Error(`${place}.extends: There is no model ${above}`)
    const parent = above ? this.of(above) : undefined
    const rules = within(place, () => this.make(name, versions, parent))
    this.made.set(name, rules)
    return rules
  }

  private make(name: string, versions: Version[], parent: ModelRules | undefined): ModelRules {
    const { module, model } = versions[0] as Version
    if (parent && model.accessFollows) {
      throw new Error('accessFollows is inherited, so a model that extends another cannot set it')
    }
    if (model.appendOnly && moduleOf(this.placement.tableOf(name).name) === 'core' && parent) {
      throw new Error('users and roles cannot be appendOnly, or nobody could take their rights')
    }
    const accessFollows = model.accessFollows ?? parent?.accessFollows
    const rules: ModelRules = {
      name,
      module,
      ...this.fieldsOf(name, versions, parent),
      access: model.access,
      creatorAccess: creatorAccessOf({ ...model, accessFollows }, parent),
      accessFollows,
      appendOnly: model.appendOnly || parent?.appendOnly,
      conflicts: model.conflicts ?? parent?.conflicts ?? 'merge',
      lineage: [],
      descendants: [],
    }
    rules.lineage.push(...(parent?.lineage ?? []), rules)
    for (const ancestor of parent?.lineage ?? []) ancestor.descendants.push(rules)
    for (const [index, { where, check }] of model.access.entries()) {
      within(`access.${index}.where`, () => checkRuleFilter(rules.spec, where))
      within(`access.${index}.check`, () => checkRuleFilter(rules.spec, check))
    }
    return rules
  }

  /** Grants outlive versions, so their filters may use any name that a field has had. */
  private fieldsOf(
    name: string,
    versions: readonly Version[],
    parent: ModelRules | undefined,
  ): Pick<ModelRules, 'spec' | 'fields'> {
    const newest = new Map<string, PlacedField>()
    const fields: Record<string, FieldSpec> = { ...parent?.spec.fields }
    const columns = { ...parent?.spec.columns }
    for (const { module } of versions) {
      const declared = this.placement.fieldsOf(module, name)
      for (const placed of Object.values(declared)) {
        if (newest.has(placed.identity)) continue
        // Translations have the newest rules of their text, even if that version has dropped them.
        const text = placed.field.translates && declared[placed.field.translates]
        const newerText = text && newest.get(text.identity)
        newest.set(placed.identity, newerText ? ruledBy(newerText, placed) : placed)
        if (placed.field.transient) continue
        for (const known of this.placement.namesOf(name, placed.column)) {
          fields[known] = placed.field
          columns[known] = placed.column
        }
      }
    }
    const dynamic = parent?.spec.dynamic || versions.some(({ model }) => model.dynamic)
    return { spec: { name, fields, columns, dynamic }, fields: newest }
  }
}

function ruledBy(ruling: PlacedField, placed: PlacedField): PlacedField {
  const { readBy, writeBy, readOnly } = ruling.field
  return { ...placed, field: { ...placed.field, readBy, writeBy, readOnly } }
}

function creatorAccessOf(
  { creatorAccess, accessFollows, access }: DeclaredModel,
  parent: ModelRules | undefined,
): readonly string[] {
  if (accessFollows === undefined)
    return (creatorAccess ?? parent?.creatorAccess ?? ['read', 'update', 'delete']) || []
  if (!creatorAccess && access.length === 0) return []
  throw new Error('accessFollows takes the place of access and creatorAccess')
}
