import type { Table } from './table.js'

/**
 * The tables as the database has them, with every field that any module has ever declared. Records
 * are loaded and written by these, so code that knows only some of the fields still keeps all whole.
 */
export class Layout {
  private readonly byName: ReadonlyMap<string, Table>

  /** `revision` rises with each change. */
  constructor(
    readonly tables: readonly Table[] = [],
    readonly revision = 0,
  ) {
    this.byName = new Map(tables.map((table) => [table.name, table]))
  }

  find(name: string): Table | undefined {
    return this.byName.get(name)
  }

  table(name: string): Table {
    const table = this.byName.get(name)
    if (!table) throw new Error(`There is no table for ${name}`)
    return table
  }

  /** `tables`, but still allowing every choice that is allowed now. */
  keepChoices(tables: readonly Table[]): Table[] {
    return tables.map((table) => {
      const fields = { ...table.fields }
      for (const [name, field] of Object.entries(fields)) {
        const stored = this.find(table.name)?.fields[name]
        if (!field.choices || !stored) continue
        const choices = stored.choices && [...new Set([...stored.choices, ...field.choices])]
        fields[name] = { ...field, choices, kind: stored.kind }
      }
      return { ...table, fields }
    })
  }
}

/** Another node has migrated since the layout that a migration was planned on. */
export class LayoutMoved extends Error {
  constructor() {
    super('Another node changed the tables at the same time')
  }
}
