import { CORE_INDEXES } from '../../access/load-principal.js'
import { DYNAMIC_FIELD, type FieldSpec, isWriteOnly, readableField } from '../../model/schema.js'
import { columnOf } from '../../store/placed.js'
import type { Index } from '../../store/table.js'
import type { LiveModel } from '../live.js'
import type { DeclaredModel } from '../modules/declaration.js'

/** Indexes end with `id`, the last key of every sort, so that a page is read straight off them. */
export function indexesOf(model: LiveModel, declared: DeclaredModel): Index[] {
  checkIndexed(model, declared)
  const columns = (names: string[]): string[] => [
    ...new Set(names.map((name) => columnOf(model, name))),
  ]
  const index = (...names: string[]): Index => ({ fields: columns([...names, 'id']) })
  const unique = (...names: string[]): Index => ({ fields: columns(names), unique: true })

  const indexes = [index('tenant'), ...(CORE_INDEXES[model.name] ?? [])]
  if (model.parent) indexes.push(index('tenant', '_model'))
  if (model.ruling.creatorAccess.length > 0) indexes.push(index('createdBy', 'tenant'))
  for (const name of Object.keys(declared.fields)) {
    const field = model.fields[name] as FieldSpec
    if (isWriteOnly(field)) continue
    if (field.kind === 'ref') indexes.push(index(name, 'tenant'))
    if (field.unique === 'server') indexes.push(unique(name))
    else if (field.unique || field.kind === 'serial') indexes.push(unique('tenant', name))
  }
  for (const names of declared.indexes) indexes.push(index('tenant', ...names))
  for (const names of declared.unique) indexes.push(unique('tenant', ...names))
  return indexes
}

function checkIndexed(model: LiveModel, { fields, indexes, unique }: DeclaredModel): void {
  for (const name of [...indexes, ...unique].flat()) {
    const field = readableField(model, name)
    if (!field || field === DYNAMIC_FIELD)
      throw new Error(`${name} is not a stored, readable field of ${model.name}`)
    if (['json', 'point', 'refs', 'file'].includes(field.kind)) {
      throw new Error(`${name} is of kind ${field.kind}, which has no order to index`)
    }
  }
  // The table is shared. Only a field of its own keeps other models' records out of the index.
  const inherited = unique.find((names) => !names.some((name) => Object.hasOwn(fields, name)))
  if (model.parent && inherited) {
    throw new Error(`only ${model.parent.name} can make ${inherited.join(', ')} unique`)
  }
}
