import { sql } from 'kysely'
import { fieldError, OutstationError } from '../../model/errors.js'
import type { JsonObject } from '../../model/json.js'
import { type Row, referencedIds } from '../../model/schema.js'
import { completeChanges, completeRow } from '../complete.js'
import type { Layout } from '../layout.js'
import type { PendingChange, Transaction } from '../store.js'
import { storedOperands, type Table } from '../table.js'
import { type Cells, type Connection, UniqueViolation } from './connection.js'
import type { Sql } from './dialect.js'
import { checkIndexable } from './index-size.js'
import { pendingChange } from './log.js'
import { fieldOfColumn } from './names.js'
import { SqlReader } from './reader.js'
import { shapeOfTable } from './shape.js'
import type { Statements } from './statements.js'
import type { Template } from './template.js'
import {
  compileDelete,
  compileInsert,
  compileItemWrite,
  compileNextNumber,
  compileUpdate,
  type Item,
} from './writes.js'

/** One level of a transaction on any SQL engine. The engine begins and ends the outermost. */
export class SqlTransaction extends SqlReader implements Transaction {
  /** What this level and the levels that it kept have written, for the log. */
  readonly written: PendingChange[] = []
  private readonly depth: number
  private ended = false
  private lastNested: Promise<unknown> | undefined
  /** While there is any, this level's statements wait: inside a savepoint they would share its fate. */
  private openNested = 0
  /** The record or counter that any level last tried to change. Kept on the outermost. */
  lastTarget: string | undefined

  constructor(
    connection: Connection,
    statements: Statements,
    tables: Layout,
    private readonly outer?: SqlTransaction,
  ) {
    super(connection, statements, tables)
    this.depth = outer ? outer.depth + 1 : 0
  }

  /** Runs `work` and ends this level. Nested work that it did not await still finishes first. */
  async complete<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    try {
      const result = await work(this)
      while (this.openNested > 0) await this.lastNested
      return result
    } finally {
      this.ended = true
    }
  }

  nested<Result>(work: (inner: Transaction) => Promise<Result>): Promise<Result> {
    this.openNested++
    const start = (): Promise<Result> => this.runInSavepoint(work).finally(() => this.openNested--)
    const result = this.lastNested ? this.lastNested.then(start) : start()
    this.lastNested = result.catch(() => {})
    return result
  }

  async insert({ name, unlogged }: Table, given: Row): Promise<void> {
    const { dialect } = this.connection
    const table = this.tables.table(name)
    const row = completeRow(table, given)
    checkIndexable(table, row)
    await this.write(`insert ${shapeOfTable(table)}`, () => compileInsert(dialect, table), row)
    await this.record(table, null, row, unlogged)
  }

  async update({ name, unlogged }: Table, before: Row, given: JsonObject): Promise<void> {
    const { dialect } = this.connection
    const table = this.tables.table(name)
    const changes = completeChanges(table, before, given)
    const names = Object.keys(changes)
    const after = { ...before, ...changes }
    checkIndexable(table, after)
    this.aimAt(`${table.name}/${before.id}`)
    const shape = `update ${shapeOfTable(table)} ${names}`
    await this.write(shape, () => compileUpdate(dialect, table, names), after)
    await this.record(table, before, after, unlogged)
  }

  async delete({ name, unlogged }: Table, before: Row): Promise<void> {
    const table = this.tables.table(name)
    this.aimAt(`${table.name}/${before.id}`)
    await this.write(`delete ${table.name}`, () => compileDelete(table), before)
    await this.record(table, before, null, unlogged)
  }

  async confirmWrites(): Promise<void> {
    await this.connection.catchUp?.()
  }

  touch({ name }: Table, before: Row, after: Row): void {
    this.checkOpen()
    this.written.push(pendingChange(this.tables.table(name), before, after))
  }

  async nextNumber(counter: string): Promise<number> {
    this.aimAt(counter)
    const [cells] = await this.rows(this.statements.get('next', compileNextNumber), counter)
    return Number(cells?.[0])
  }

  protected override rows<Input>(
    statement: Template<Input>,
    input: Input,
    maxSize?: number,
  ): Cells[] | Promise<Cells[]> {
    if (this.openNested > 0) {
      return Promise.resolve(this.lastNested).then(() => this.rows(statement, input, maxSize))
    }
    this.checkOpen()
    return super.rows(statement, input, maxSize)
  }

  private aimAt(target: string): void {
    if (this.outer) this.outer.aimAt(target)
    else this.lastTarget = target
  }

  /** Work that outlives its transaction must not reach a connection that now serves another. */
  private checkOpen(): void {
    if (this.ended) throw new OutstationError('deadline', 'This transaction has already ended')
    this.outer?.checkOpen()
  }

  private async write<Input>(shape: string, build: () => Sql, input: Input): Promise<void> {
    while (this.openNested > 0) await this.lastNested
    return this.send(shape, build, input)
  }

  private async send<Input>(shape: string, build: () => Sql, input: Input): Promise<void> {
    this.checkOpen()
    const statement = this.statements.get<Input>(shape, build)
    const { connection } = this
    const parameters = statement.bind(input)
    // Outside a savepoint, a failed statement is the end of the transaction anyway.
    if (!this.outer && connection.sendAhead) return connection.sendAhead(statement, parameters)
    try {
      await connection.run(statement, parameters)
    } catch (error) {
      throw forCaller(error)
    }
  }

  private async runInSavepoint<Result>(
    work: (inner: Transaction) => Promise<Result>,
  ): Promise<Result> {
    const inner = new SqlTransaction(this.connection, this.statements, this.tables, this)
    const command = (verb: string): Promise<void> => {
      const text = `${verb} level${inner.depth}`
      return this.send(text, () => sql.raw(text), undefined)
    }
    await command('savepoint')
    let result: Result
    try {
      result = await inner.complete(work)
    } catch (error) {
      await command('rollback to')
      await command('release')
      throw error
    }
    await command('release')
    for (const change of inner.written) this.written.push(change)
    return result
  }

  /** Notes a write for the log, and brings the item tables of its lists up to date. */
  private async record(
    table: Table,
    before: Row | null,
    after: Row | null,
    unlogged = false,
  ): Promise<void> {
    if (!unlogged) this.written.push(pendingChange(table, before, after))
    // A deleted record's items go with it, by their foreign key.
    if (!after) return
    for (const { name, field } of storedOperands(table)) {
      if (field.kind !== 'refs' || (before?.[name] ?? null) === (after[name] ?? null)) continue
      const removed = new Set(referencedIds(before?.[name]))
      for (const value of referencedIds(after[name])) {
        if (!removed.delete(value))
          await this.writeItem(table, name, 'add', { record: after.id, value })
      }
      for (const value of removed)
        await this.writeItem(table, name, 'remove', { record: after.id, value })
    }
  }

  private writeItem(
    table: Table,
    field: string,
    action: 'add' | 'remove',
    item: Item,
  ): Promise<void> {
    const shape = `${action} ${table.name} ${field}`
    return this.write(shape, () => compileItemWrite(table, field, action), item)
  }
}

export function forCaller(error: unknown): unknown {
  return error instanceof UniqueViolation ? taken(error) : error
}

/** Says only that the value is in use: the caller may have no right to the record that has it. */
function taken({ columns }: UniqueViolation): OutstationError {
  const [field = 'id', ...others] = columns
    .filter((column) => column !== 'tenant')
    .map(fieldOfColumn)
  const message =
    others.length > 0 ? `is already taken with this ${others.join(', ')}` : 'is already taken'
  return fieldError(field, 'taken', message, 'taken')
}
