import { own } from '../../model/json.js'
import type { FieldSpec } from '../../model/schema.js'
import { type Column, meaningOf, type Table } from '../../store/table.js'

/** Gives the fields of one table their columns: the ones that they have had, or else new ones. */
export class Columns {
  /** Those that a loaded module declares, with what all their declarations need. */
  readonly declared: Record<string, Column> = {}
  /** Also those that only the database remembers. */
  private readonly known: Record<string, Column>
  private readonly sources = new Map<string, string>()

  constructor(stored: Table | undefined) {
    this.known = { ...stored?.fields }
  }

  /**
   * Returns the column's name. Older versions must come first. `field.to` is a table, `of` is set
   * for a model that extends the table's own, and `source` is for messages.
   */
  place(name: string, field: FieldSpec, of: string | undefined, source: string): string {
    const names = field.renamedFrom ? [field.renamedFrom, name] : [name]
    const found = this.find(names, of)
    const [first] = found
    const sameKind = found.find((column) => this.known[column]?.kind === field.kind)
    const needsTwin =
      first !== undefined && !sameKind && field.to && this.known[first]?.to === field.to
    const column = needsTwin ? this.freeName(name) : (sameKind ?? first ?? this.freeName(name))

    const allNames = [...new Set([...found.flatMap((other) => this.namesOf(other)), ...names])]
    const placed: Column = {
      ...this.merged(column, field),
      of,
      names: `${allNames}` === column ? undefined : allNames,
      twin: needsTwin ? first : own(this.known, column)?.twin,
    }
    this.known[column] = placed
    this.declared[column] = placed
    this.sources.set(column, source)
    return column
  }

  /** The same for both of a pair of twins. */
  identityOf(column: string): string {
    return own(this.known, column)?.twin ?? column
  }

  namesOf(column: string): readonly string[] {
    return own(this.known, column)?.names ?? [column]
  }

  /** The column that has gone by one of `names`, and its twin. */
  private find(names: readonly string[], of: string | undefined): string[] {
    const columns = Object.keys(this.known)
    const named = columns.filter(
      (column) =>
        this.known[column]?.of === of && this.namesOf(column).some((name) => names.includes(name)),
    )
    const identities = new Set(named.map((column) => this.identityOf(column)))
    if (identities.size > 1) {
      const advice = 'Remove renamedFrom, and copy the values in a migration'
      throw new Error(`${names.join(' and ')} have been stored as two fields. ${advice}`)
    }
    return columns.filter((column) => identities.has(this.identityOf(column)))
  }

  private freeName(name: string): string {
    const taken = new Set(Object.keys(this.known).map((column) => column.toLowerCase()))
    let candidate = name
    for (let number = 2; taken.has(candidate.toLowerCase()); number++)
      candidate = `${name}$${number}`
    return candidate
  }

  /** The column must take the values of every version. */
  private merged(column: string, field: FieldSpec): FieldSpec {
    const older = own(this.declared, column)
    if (!older) return field
    if (meaningOf(older) !== meaningOf(field)) {
      throw new Error(
        `it holds ${meaningOf(older)} values in ${this.sources.get(column)}, so it cannot be ` +
          `${meaningOf(field)} here. Give the new field another name`,
      )
    }
    const choices = older.choices &&
      field.choices && [...new Set([...older.choices, ...field.choices])]
    return {
      ...field,
      kind: field.kind === older.kind ? field.kind : 'text',
      choices,
      fold: field.fold || older.fold,
      default: field.default ?? older.default,
    }
  }
}
