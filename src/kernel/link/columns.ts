import { type Json, own } from '../../model/json.js'
import { entryOf } from '../../model/memo.js'
import type { FieldSpec } from '../../model/schema.js'
import { type Column, meaningOf, type Table } from '../../store/table.js'
import { type LoadedModule, labelOf } from '../modules/order.js'

/** Gives the fields of one table their columns: the ones that they have had, or else new ones. */
export class Columns {
  /** Those that a loaded module declares, with what all their declarations need. */
  readonly declared: Record<string, Column> = {}
  /** Also those that only the database remembers. */
  private readonly known: Record<string, Column>
  private readonly sources = new Map<string, string>()
  /** By column, then by the tenant that the declaring versions are private to, if any. */
  private readonly defaults = new Map<string, Map<string | undefined, Json | undefined>>()

  constructor(stored: Table | undefined) {
    this.known = { ...stored?.fields }
  }

  /**
   * Returns the column's name. Older versions must come first. `field.to` is a table, and `of` is
   * set for a model that extends the table's own.
   */
  place(name: string, field: FieldSpec, of: string | undefined, module: LoadedModule): string {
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
      default: this.noteDefault(column, field, module),
      of,
      names: `${allNames}` === column ? undefined : allNames,
      twin: needsTwin ? first : own(this.known, column)?.twin,
    }
    this.known[column] = placed
    this.declared[column] = placed
    this.sources.set(column, labelOf(module))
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

  /** Returns the column's. That fills every tenant's records, so a private one counts only while it is alone. */
  private noteDefault(
    column: string,
    field: FieldSpec,
    { privateTo }: LoadedModule,
  ): Json | undefined {
    const byOwner = entryOf(this.defaults, column, () => new Map())
    byOwner.set(privateTo, field.default ?? byOwner.get(privateTo))
    return byOwner.get(byOwner.size === 1 ? privateTo : undefined)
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
    }
  }
}
