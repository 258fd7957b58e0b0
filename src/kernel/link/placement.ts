import { entryOf } from '../../model/memo.js'
import type { FieldSpec } from '../../model/schema.js'
import type { Layout } from '../../store/layout.js'
import { EXTRA, type Index, type Table } from '../../store/table.js'
import type { DeclaredModel } from '../modules/declaration.js'
import { checkDistinct, moduleOf, qualify, within } from '../modules/names.js'
import { type LoadedModule, labelOf, newestFirst } from '../modules/order.js'
import { Columns } from './columns.js'
import { resolveFields } from './fields.js'

/** A transient field has no column. While a write carries its value, the name starts with this. */
export const TRANSIENT = '$'

const EXTENSIBLE_CORE = ['core/user', 'core/role']

/** A field that one version of one model declares itself. */
export interface PlacedField {
  field: FieldSpec
  column: string
  /** The same in every version that has this field, under whatever name and as whatever reference. */
  identity: string
}

/** Its indexes are added as the models are linked. */
export type OpenTable = Table & { indexes: Index[]; members: Record<string, string> }

/** Where the records of every version of every model are kept. It is the same for all tenants. */
export class Placement {
  readonly tables = new Map<string, OpenTable>()
  private readonly parents = new Map<string, { name: string | undefined; source: string }>()
  private readonly columns = new Map<string, Columns>()
  private readonly placed = new Map<LoadedModule, Map<string, Record<string, PlacedField>>>()

  constructor(
    modules: readonly LoadedModule[],
    private readonly layout: Layout,
  ) {
    const oldestFirst = newestFirst(modules).reverse()
    eachModel(oldestFirst, (module, name, model) => this.noteParent(module, name, model))
    checkDistinct([...this.parents.keys()])
    eachModel(oldestFirst, (module, name, model) => this.place(module, name, model))
  }

  fieldsOf(module: LoadedModule, model: string): Record<string, PlacedField> {
    return this.placed.get(module)?.get(model) ?? {}
  }

  tableOf(model: string): OpenTable {
    return this.tables.get(this.rootOf(model)) as OpenTable
  }

  /** Every name that a column has gone by. */
  namesOf(model: string, column: string): readonly string[] {
    return this.columns.get(this.rootOf(model))?.namesOf(column) ?? []
  }

  private rootOf(model: string): string {
    const lineage = [model]
    for (let next = this.parents.get(model)?.name; next; next = this.parents.get(next)?.name) {
      if (lineage.includes(next)) {
        throw new Error(`models extend each other in a cycle: ${[...lineage, next].join(' -> ')}`)
      }
      lineage.push(next)
    }
    return lineage.at(-1) as string
  }

  /** A model's records lie in the table of the model at its top, so that cannot change. */
  private noteParent(module: LoadedModule, name: string, model: DeclaredModel): void {
    const parent = model.extends && qualify(module.name, model.extends)
    if (parent && moduleOf(parent) === 'core' && !EXTENSIBLE_CORE.includes(parent))
      throw new Error(`of core, only ${EXTENSIBLE_CORE.join(' and ')} can be extended`)
    const holder = this.layout.tables.find((table) => table.name === name || table.members?.[name])
    const earlier =
      this.parents.get(name) ?? (holder && { name: holder.members?.[name], source: 'the database' })
    if (earlier && earlier.name !== parent) {
      throw new Error(
        `it extends ${earlier.name ?? 'nothing'} in ${earlier.source}, which cannot change. ` +
          'Declare a new model, and copy the records in a migration',
      )
    }
    this.parents.set(name, { name: parent, source: labelOf(module) })
  }

  private place(module: LoadedModule, name: string, model: DeclaredModel): void {
    const root = this.rootOf(name)
    const stored = this.layout.find(root)
    const columns = entryOf(this.columns, root, () => new Columns(stored))
    const table = entryOf(this.tables, root, () => ({
      name: root,
      fields: columns.declared,
      indexes: [],
      members: { ...stored?.members },
    }))
    const parent = this.parents.get(name)?.name
    if (parent) table.members[name] = parent
    if (model.dynamic) columns.declared[EXTRA.name] = EXTRA.field

    const placed: Record<string, PlacedField> = {}
    for (const [own, field] of Object.entries(resolveFields(module.name, model))) {
      within(`fields.${own}`, () => {
        const inTable = { ...field, to: field.to && this.rootOf(field.to) }
        const column = field.transient
          ? TRANSIENT + own
          : columns.place(own, inTable, parent && name, module)
        const identity = columns.identityOf(column)
        const other = Object.keys(placed).find((known) => placed[known]?.identity === identity)
        if (other) throw new Error(`it and ${other} are two names of one field, since a rename`)
        placed[own] = { field, column, identity }
      })
    }
    entryOf(this.placed, module, () => new Map()).set(name, placed)
  }
}

function eachModel(
  modules: readonly LoadedModule[],
  visit: (module: LoadedModule, name: string, model: DeclaredModel) => void,
): void {
  for (const module of modules) {
    for (const [name, model] of Object.entries(module.models)) {
      within(`${module.source}: models.${name}`, () =>
        visit(module, `${module.name}/${name}`, model),
      )
    }
  }
}
