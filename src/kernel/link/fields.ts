import { type FieldSpec, isReference, SYSTEM_FIELDS } from '../../model/schema.js'
import { parseKind, parseValue } from '../../model/values.js'
import type { DeclaredModel } from '../modules/declaration.js'
import { checkDistinct, qualify, within } from '../modules/names.js'
import { resolveTranslations } from './translated.js'

/** A model's own fields, checked for what the shape of a declaration cannot show. */
export function resolveFields(module: string, model: DeclaredModel): Record<string, FieldSpec> {
  checkDistinct([...Object.keys(SYSTEM_FIELDS), ...Object.keys(model.fields)])
  const fields: Record<string, FieldSpec> = {}
  for (const [name, field] of Object.entries(model.fields)) {
    fields[name] = within(`fields.${name}`, () => resolveField(module, model, field))
  }
  return fields
}

function resolveField(module: string, model: DeclaredModel, declared: FieldSpec): FieldSpec {
  const field = { ...declared }
  if (field.pattern !== undefined) new RegExp(field.pattern, 'u')
  if (field.kind !== 'text' && field.kind !== 'secret') {
    for (const bound of ['min', 'max'] as const) {
      if (field[bound] !== undefined)
        field[bound] = parseKind(field, field[bound], bound) as number | string
    }
  }
  if (field.default === null) delete field.default
  if (field.default !== undefined) field.default = parseValue(field, field.default, 'default')
  if (field.transient && (field.unique || isReference(field))) {
    throw new Error('a transient field is not stored, so it cannot be unique or a reference')
  }
  if (field.translates !== undefined) return resolveTranslations(field, model)
  if (!isReference(field)) return field

  const onDelete = field.onDelete ?? 'restrict'
  if (onDelete !== 'restrict' && model.appendOnly) {
    throw new Error(`onDelete: '${onDelete}' would change the records of an appendOnly model`)
  }
  if (onDelete === 'setNull' && field.required && field.kind === 'ref') {
    throw new Error("onDelete: 'setNull' would empty a required field")
  }
  return { ...field, to: qualify(module, field.to), onDelete }
}
