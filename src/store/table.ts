import { operandOf } from '../model/condition.js'
import { entryOf } from '../model/memo.js'
import type { Operand } from '../model/path.js'
import { type FieldSpec, type ModelSpec, SYSTEM_FIELDS } from '../model/schema.js'

export interface Index {
  fields: readonly string[]
  unique?: boolean
}

/** A field of a table, which every version of its model and the models that extend it share. */
export interface Column extends FieldSpec {
  /** The model that declares it, where that is not the table's own. */
  of?: string
  /** Every name that it has been declared by, where that is not just the column's. */
  names?: readonly string[]
  /** An older column that holds the same reference, one as a `ref` and one as `refs`. */
  twin?: string
}

/** Fields with the same meaning read each other's values alike. */
export function meaningOf({ kind, to, hashed }: FieldSpec): string {
  if (kind === 'choice') return 'text'
  if (hashed) return 'hashed secret'
  return to ? `${kind} to ${to}` : kind
}

/** A model, and how to keep it. */
export interface Table extends ModelSpec {
  fields: Readonly<Record<string, Column>>
  indexes: readonly Index[]
  /** The other models whose records it holds, each with the one that it extends. */
  members?: Readonly<Record<string, string>>
  /** Leaves its writes out of the change log. */
  unlogged?: boolean
}

/** The groups that hold a record and the grants on it: see `access/labels.ts`. */
export const LABELS = operandOf('_labels', { kind: 'refs' })

/** Which device has had the record to itself, and since when: see `kernel/records/run.ts`. */
export const RUN = operandOf('_run', { kind: 'text' })

/** The undeclared properties of a `dynamic` model's records. */
export const EXTRA = operandOf('_extra', { kind: 'json' })

/** A model of the table, and all that extend it. */
export function familyOf({ members = {} }: Pick<Table, 'members'>, model: string): string[] {
  const family = new Set([model])
  // The set grows while it is walked.
  for (const known of family) {
    for (const [member, parent] of Object.entries(members)) if (parent === known) family.add(member)
  }
  return [...family]
}

const operandsByTable = new WeakMap<ModelSpec, readonly Operand[]>()

/** Everything that a stored record holds, including what no caller ever sees. */
export function storedOperands(table: ModelSpec): readonly Operand[] {
  return entryOf(operandsByTable, table, () => {
    const declared = Object.entries({ ...SYSTEM_FIELDS, ...table.fields })
      .filter(([, field]) => !field.transient)
      .map(([name, field]) => operandOf(name, field))
    return [...declared, LABELS, RUN]
  })
}
