import { sql } from 'kysely'
import type { Condition, Test } from '../../model/condition.js'
import { type Hop, isInJson, type Operand } from '../../model/path.js'
import type { Aggregation } from '../aggregation.js'
import type { Selection } from '../store.js'
import { type Dialect, type JsonPlace, joined, type ScalarType, type Sql } from './dialect.js'
import { columnName, comparedColumnName, itemsTableName, tableName } from './names.js'
import { slot } from './template.js'

/** What a kept query reads its parameters from. */
export interface QueryInput {
  tests: readonly Test[]
  selection?: Selection
  aggregation?: Aggregation
}

/** A table in a query. Subqueries take the next depth, so their aliases never collide. */
export class Source {
  readonly alias: string

  constructor(
    readonly model: string,
    private readonly depth = 0,
  ) {
    this.alias = `t${depth}`
  }

  get table(): Sql {
    return sql`${sql.id(tableName(this.model))} as ${sql.id(this.alias)}`
  }

  column(field: string): Sql {
    return sql.id(this.alias, columnName(field))
  }

  key(operand: Operand): Sql {
    return sql.id(this.alias, comparedColumnName(operand))
  }

  place({ name, inside }: Operand): JsonPlace {
    return { column: this.column(name), inside }
  }

  follow(hop: Hop): Source {
    return new Source(hop.model, this.depth + 1)
  }
}

/** Turns conditions into SQL with the meaning of `model/evaluate.ts`. */
export class ConditionCompiler {
  /** `tests` are those of the query being compiled, in the order of its shape. */
  constructor(
    readonly dialect: Dialect,
    private readonly tests: readonly Test[],
  ) {}

  /** `leads` says that the search may start from this condition, instead of checking each row. */
  compile(condition: Condition, source: Source, leads = false): Sql {
    switch (condition.type) {
      case 'and':
      case 'or': {
        const isAnd = condition.type === 'and'
        if (condition.of.length === 0) return isAnd ? sql`true` : sql`false`
        const parts = condition.of.map((part) => this.compile(part, source, leads && isAnd))
        return balanced(parts, ` ${condition.type} `)
      }
      case 'not':
        if (condition.of.type === 'present' && !isInJson(condition.of.operand)) {
          // In this form an index can find it.
          return sql`${source.key(condition.of.operand)} is null`
        }
        // Unlike NOT, this turns SQL's NULL into true.
        return sql`((${this.compile(condition.of, source)}) is not true)`
      case 'through':
        return this.through(condition.hop, condition.where, source, leads)
      default:
        if (isInJson(condition.operand)) return this.jsonTest(condition, source)
        return this.columnTest(condition, source, leads)
    }
  }

  private through(hop: Hop, where: Condition, source: Source, leads: boolean): Sql {
    const target = source.follow(hop)
    if (hop.field.kind === 'ref' && !leads) {
      // One look-up for the row at hand, instead of a list of every match.
      const link = sql`${target.column('id')} = ${source.column(hop.name)}`
      return sql`exists (select 1 from ${target.table} where ${link} and (${this.compile(where, target)}) is true)`
    }
    const matching = this.dialect.search(this.compile(where, target, true))
    const ids = sql`select ${target.column('id')} from ${target.table} where ${matching}`
    if (hop.field.kind === 'ref') return sql`${source.column(hop.name)} in (${ids})`
    const items = sql.id(itemsTableName(source.model, hop.name))
    return sql`${source.column('id')} in (select record from ${items} where value in (${ids}))`
  }

  private columnTest(test: Test, source: Source, leads: boolean): Sql {
    const key = source.key(test.operand)
    switch (test.type) {
      case 'present':
        return sql`${key} is not null`
      case 'compare':
        return sql`${key} ${sql.raw(test.comparison)} ${this.parameter(test)}`
      case 'in':
        return this.dialect.isIn(key, test.operand.field.kind, this.parameter(test))
      case 'like':
        return this.dialect.like(key, this.parameter(test), test.ignoreCase)
      case 'holds': {
        const id = source.column('id')
        const items = sql.id(itemsTableName(source.model, test.operand.name))
        const wanted = this.dialect.isIn(sql`item.value`, 'ref', this.parameter(test))
        const holders = sql`select item.record from ${items} as item where ${wanted}`
        if (leads) return sql`${id} in (${holders})`
        return sql`(${key} is not null and exists (${holders} and item.record = ${id}))`
      }
    }
  }

  private jsonTest(test: Test, source: Source): Sql {
    const { dialect } = this
    const place = source.place(test.operand)
    switch (test.type) {
      case 'present':
        return dialect.jsonPresent(place)
      case 'compare': {
        const type = typeof test.value as ScalarType
        return dialect.jsonCompare(place, type, test.comparison, this.parameter(test))
      }
      case 'in':
        return dialect.jsonIn(place, this.parameter(test))
      case 'like':
        return dialect.like(dialect.jsonText(place), this.parameter(test), test.ignoreCase)
      case 'holds':
        return dialect.jsonHolds(place, this.parameter(test))
    }
  }

  /** Stands for the value of the test in the same place of any query of this shape. */
  private parameter(test: Test): Sql {
    const { dialect } = this
    const index = this.tests.indexOf(test)
    return slot(({ tests }: QueryInput) => argumentOf(dialect, tests[index] as Test))
  }
}

const LONGEST_CHAIN = 32

/** SQLite refuses a long chain of `and` or `or`, since each link nests one deeper. */
function balanced(parts: readonly Sql[], separator: string): Sql {
  if (parts.length <= LONGEST_CHAIN) return sql`(${joined(parts, separator)})`
  const halves = [parts.slice(0, parts.length / 2), parts.slice(parts.length / 2)]
  return balanced(
    halves.map((half) => balanced(half, separator)),
    separator,
  )
}

function argumentOf(dialect: Dialect, test: Test): unknown {
  if (test.type === 'compare') return dialect.scalar(test.value)
  if (test.type === 'like') return dialect.pattern(test.pattern)
  if (test.type === 'present') return null
  return isInJson(test.operand) ? JSON.stringify(test.values) : dialect.list(test.values)
}
