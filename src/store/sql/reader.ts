import { sql } from 'kysely'
import type { Scalar } from '../../model/json.js'
import * as LIMITS from '../../model/limits.js'
import { entryOf } from '../../model/memo.js'
import type { Row } from '../../model/schema.js'
import type { Aggregation } from '../aggregation.js'
import type { Layout } from '../layout.js'
import type { Page, Reader, Scope, Selection, Shown } from '../store.js'
import { storedOperands, type Table } from '../table.js'
import { compileAggregate, readAggregateRow } from './aggregate.js'
import { ConditionCompiler, type QueryInput, Source } from './conditions.js'
import { type Cells, type Connection, countFitting } from './connection.js'
import type { Sql } from './dialect.js'
import { readPosition } from './order.js'
import { compileCount, compileSelect, recordJson } from './select.js'
import { shapeOfAggregation, shapeOfScope, shapeOfSelection, shapeOfTable } from './shape.js'
import type { Statements } from './statements.js'
import { slot, type Template } from './template.js'

const wholeRecords = new WeakMap<Table, Shown[]>()

export function wholeRecordOf(table: Table): Shown[] {
  return entryOf(wholeRecords, table, () => storedOperands(table).map((operand) => ({ operand })))
}

/** The reads of any SQL engine, on one connection. */
export class SqlReader implements Reader {
  constructor(
    protected readonly connection: Connection,
    protected readonly statements: Statements,
    protected tables: Layout,
  ) {}

  async select(asked: Selection): Promise<Page> {
    const selection = asked.shown
      ? asked
      : { ...asked, shown: wholeRecordOf(this.tables.table(asked.model)) }
    const { key, tests } = shapeOfSelection(selection)
    const statement = this.statements.get<QueryInput>(key, () =>
      compileSelect(this.connection.dialect, selection),
    )
    const maxSize = selection.limit > 1 ? LIMITS.pageSize : undefined
    const rows = await this.rows(statement, { tests, selection }, maxSize)
    const count = countFitting(rows, selection.limit, LIMITS.pageSize)
    const last = rows[count - 1]
    const records = rows.slice(0, count).map((cells) => cells[0] as string)
    const { finish } = selection
    return {
      records: finish ? records.map((json) => JSON.stringify(finish(JSON.parse(json)))) : records,
      more: rows.length > count,
      last: last && readPosition(selection.sort, last, 1),
    }
  }

  async count(scope: Scope): Promise<number> {
    const { key, tests } = shapeOfScope(scope)
    const statement = this.statements.get<QueryInput>(`count ${key}`, () =>
      compileCount(this.connection.dialect, scope),
    )
    const [cells] = await this.rows(statement, { tests })
    return Number(cells?.[0])
  }

  async aggregate(aggregation: Aggregation): Promise<(Scalar | null)[][]> {
    const { key, tests } = shapeOfAggregation(aggregation)
    const statement = this.statements.get<QueryInput>(`aggregate ${key}`, () =>
      compileAggregate(this.connection.dialect, aggregation),
    )
    const rows = await this.rows(statement, { tests, aggregation })
    return rows.map((cells) => readAggregateRow(aggregation, cells))
  }

  async load({ name }: Table, id: string): Promise<Row | undefined> {
    const table = this.tables.table(name)
    const shape = `load ${shapeOfTable(table)}`
    const statement = this.statements.get<string>(shape, () => this.compileLoad(table))
    const [cells] = await this.rows(statement, id)
    return cells && JSON.parse(cells[0] as string)
  }

  protected rows<Input>(
    statement: Template<Input>,
    input: Input,
    maxSize?: number,
  ): Cells[] | Promise<Cells[]> {
    return this.connection.rows(statement, statement.bind(input), maxSize)
  }

  private compileLoad(table: Table): Sql {
    const { dialect } = this.connection
    const source = new Source(table.name)
    const record = recordJson(new ConditionCompiler(dialect, []), source, wholeRecordOf(table))
    return sql`select ${record} from ${source.table} where id = ${slot((id: string) => id)}`
  }
}
