import { sql } from 'kysely'
import { ALWAYS, type Condition } from '../../model/condition.js'
import type { Scope, Selection, Shown } from '../store.js'
import { ConditionCompiler, type QueryInput, Source } from './conditions.js'
import { type Dialect, joined, type Sql } from './dialect.js'
import { afterPosition, direction, orderTerms } from './order.js'
import { shapeOfScope, shapeOfSelection } from './shape.js'
import { slot } from './template.js'

/** A copy in which no test appears twice, so that each has one place in the shape. */
export function unshared<Query extends Scope>(query: Query): Query {
  return JSON.parse(JSON.stringify(query))
}

export function compileCount(dialect: Dialect, original: Scope): Sql {
  const scope = unshared(original)
  const compiler = new ConditionCompiler(dialect, shapeOfScope(scope).tests)
  const source = new Source(scope.model)
  const counts = searches(compiler, source, scope).map(
    (search) => sql`(select count(*) from ${source.table} where ${search})`,
  )
  return sql`select ${joined(counts, ' + ')}`
}

/**
 * Rows of the record's JSON and its order terms, one more than `limit` to show whether any follow.
 * The branches are merged on their keys alone; JSON is built only for the rows of the page.
 */
export function compileSelect(dialect: Dialect, original: Selection): Sql {
  const selection = unshared(original)
  const compiler = new ConditionCompiler(dialect, shapeOfSelection(selection).tests)
  const source = new Source(selection.model)
  const record = recordJson(compiler, source, selection.shown ?? [])
  const terms = orderTerms(compiler, source, selection.sort)

  // Cast, because SQLite prepares a statement again whenever a bare LIMIT parameter is bound.
  const limit = slot(({ selection }: QueryInput) => (selection?.limit ?? 0) + 1)
  const offset = slot(({ selection }: QueryInput) => selection?.offset ?? 0)
  const window = sql`limit cast(${limit} as bigint) offset cast(${offset} as bigint)`

  let alternatives = searches(compiler, source, selection)
  if (terms.length === 0) {
    return sql`select ${record} from ${source.table} where ${joined(alternatives, ' or ')} ${window}`
  }
  if (selection.after) {
    const later = afterPosition(dialect, terms, selection.after)
    alternatives = alternatives.flatMap((search) => later.map((test) => sql`${search} and ${test}`))
  }

  const rowKey = sql.id(source.alias, dialect.rowKey)
  const keyNames = terms.map((_, index) => sql.id(`k${index}`))
  const keys = terms.map((term, index) => sql`${term.value} as ${keyNames[index]}`)
  const order = sql.join(terms.map((term, index) => sql`${keyNames[index]} ${direction(term)}`))
  const found = alternatives.map((search) => {
    const all = sql`select ${rowKey} as found, ${sql.join(keys)} from ${source.table} where ${search}`
    if (dialect.mergesUnions) return all
    const enough = sql`cast(${limit} as bigint) + cast(${offset} as bigint)`
    return sql`select * from (${all} order by ${order} limit ${enough}) as part`
  })

  return sql`select (select ${record} from ${source.table} where ${rowKey} = page.found), ${sql.join(keyNames)}
    from (${joined(found, ' union all ')} order by ${order} ${window}) as page order by ${order}`
}

export function recordJson(
  compiler: ConditionCompiler,
  source: Source,
  shown: readonly Shown[],
): Sql {
  const members = shown.map(({ operand, guard, name = operand.name }) => {
    const column = source.column(operand.name)
    const value = guard
      ? sql`case when ${compiler.compile(guard, source)} then ${column} end`
      : column
    return { name, kind: operand.field.kind, value }
  })
  return compiler.dialect.jsonObject(members)
}

/** `where` clauses that exclude each other: one for each branch, as a rule. */
export function searches(compiler: ConditionCompiler, source: Source, scope: Scope): Sql[] {
  const { where, branches = [ALWAYS] } = scope
  if (branches.length === 0) return [sql`false`]
  const { search } = compiler.dialect
  if (namesIds(where)) {
    // Known ids are the shortest way to the rows. `is true` keeps other indexes from competing.
    const allowed = compiler.compile({ type: 'or', of: branches }, source)
    return [sql`(${search(sql`${compiler.compile(where, source)} and (${allowed}) is true`)})`]
  }
  const filter = compiler.compile(where, source, true)
  return branches.map(
    (branch) => sql`(${search(sql`${filter} and ${compiler.compile(branch, source, true)}`)})`,
  )
}

function namesIds(condition: Condition): boolean {
  if (condition.type === 'and') return condition.of.some(namesIds)
  const isEquality =
    condition.type === 'in' || (condition.type === 'compare' && condition.comparison === '=')
  return isEquality && condition.operand.name === 'id'
}
