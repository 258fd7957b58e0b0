import { viewOf } from '../../../access/view.js'
import { fieldError } from '../../../model/errors.js'
import { own } from '../../../model/json.js'
import {
  type FieldKind,
  type FieldSpec,
  readableField,
  readableFields,
} from '../../../model/schema.js'
import type { Call } from '../../call.js'
import { familyOf, type LiveModel } from '../../live.js'
import { tooLarge } from '../errors.js'
import { TRANSFER_LIMITS } from '../limits.js'

export interface Column {
  /** `title`, `site.code` or `place.lat` */
  path: string
  name: string
  part?: string
  /** The model that has `part`, if `name` is a reference. */
  referenced?: LiveModel
  /** By the model of the record. Two models that extend the same may use one name differently. */
  kinds: Map<string, FieldKind>
}

/** All that the caller can read, also of the models that extend this one. */
export function declaredPaths({ principal }: Call, model: LiveModel): Set<string> {
  return new Set(familyOf(model).flatMap((one) => readableFields(viewOf(principal, one).spec)))
}

export function checkWidth(columns: number): void {
  if (columns <= TRANSFER_LIMITS.columns) return
  throw tooLarge(
    `An export has at most ${TRANSFER_LIMITS.columns} columns. Name some in fields, or export JSON`,
  )
}

export function columnOf(call: Call, model: LiveModel, path: string): Column {
  const [name = '', part, ...further] = path.split('.')
  const column: Column = { path, name, part, kinds: new Map() }
  for (const holder of further.length === 0 ? familyOf(model) : []) {
    const field = readableField(viewOf(call.principal, holder).spec, name)
    const referenced = own(holder.targets, name)
    const kind = field && (part === undefined ? field.kind : kindOf(call, field, part, referenced))
    if (!kind) continue
    column.kinds.set(holder.name, kind)
    if (part !== undefined) column.referenced ??= referenced
  }
  if (column.kinds.size > 0) return column
  throw fieldError(path, 'unknown_field', `is not a field of ${model.name}`)
}

function kindOf(
  { principal }: Call,
  field: FieldSpec,
  part: string,
  referenced: LiveModel | undefined,
): FieldKind | undefined {
  if (field.kind === 'point') return part === 'lat' || part === 'lon' ? 'number' : undefined
  if (!referenced || !field.to) return undefined
  return readableField(viewOf(principal, referenced).spec, part)?.kind
}
