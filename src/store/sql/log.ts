import { sql } from 'kysely'
import type { JsonObject } from '../../model/json.js'
import type { Row } from '../../model/schema.js'
import type { Change, ChangeQuery, PendingChange } from '../store.js'
import type { Table } from '../table.js'
import type { Cells } from './connection.js'
import type { Dialect, Sql } from './dialect.js'
import { compileRevision } from './stored-layout.js'
import { slot } from './template.js'

export function pendingChange(table: Table, before: Row | null, after: Row | null): PendingChange {
  const { id } = (before ?? after) as Row
  return {
    model: table.name,
    id,
    before: before && withoutSecrets(table, before),
    after: after && withoutSecrets(table, after),
  }
}

function withoutSecrets(table: Table, row: Row): Row {
  let safe = row
  for (const name in table.fields) {
    if (table.fields[name]?.kind !== 'secret') continue
    const { [name]: _secret, ...rest } = safe
    safe = rest as Row
  }
  return safe
}

/** One change for each record, so that states nobody outside the transaction saw leave no trace. */
export function netChanges(changes: PendingChange[]): PendingChange[] {
  if (changes.length < 2) return changes
  const byRecord = new Map<string, PendingChange>()
  for (const change of changes) {
    const key = `${change.model}/${change.id}`
    const first = byRecord.get(key)
    byRecord.set(key, first ? { ...change, before: first.before } : change)
  }
  return [...byRecord.values()].filter(({ before, after }) => before || after)
}

export interface LogEntry {
  /** Has a position unless the engine numbers entries itself. */
  change: PendingChange & { position?: number }
  at: string
  actor: string | null
  /** That of the layout which the change was written by. */
  revision: number
}

/**
 * An entry holds the whole old record and the new values of what changed. Whether someone could
 * see the record before is then a test on one entry, however much has happened to it since.
 */
export function compileAppend(dialect: Dialect): Sql {
  // Where nodes share the database, one that has missed a migration gets no position, and fails.
  const isCurrent = sql`${compileRevision()} = ${slot(({ revision }: LogEntry) => `${revision}`)}`
  const position = dialect.nextPosition
    ? sql`(select ${dialect.nextPosition} where ${isCurrent})`
    : slot(({ change }: LogEntry) => change.position)
  const values = [
    ({ at }: LogEntry) => at,
    ({ actor }: LogEntry) => actor,
    ({ change }: LogEntry) => (change.before ?? change.after)?.tenant,
    ({ change }: LogEntry) => change.model,
    ({ change }: LogEntry) => change.id,
    ({ change }: LogEntry) => change.before && JSON.stringify(change.before),
    ({ change }: LogEntry) =>
      change.after && JSON.stringify(differences(change.before, change.after)),
  ]
  return sql`insert into _changes (position, at, actor, tenant, model, record, before, changed)
    values (${position}, ${sql.join(values.map((read) => slot<LogEntry>(read)))})`
}

function differences(before: Row | null, after: Row): JsonObject {
  if (!before) return after
  return Object.fromEntries(Object.entries(after).filter(([name, value]) => before[name] !== value))
}

export function compileChanges(dialect: Dialect, query: ChangeQuery): Sql {
  const models = slot(({ models = [] }: ChangeQuery) => dialect.list(models))
  const isWanted = query.models ? dialect.isIn(sql`model`, 'text', models) : sql`true`
  const after = slot(({ after }: ChangeQuery) => after)
  const limit = slot(({ limit }: ChangeQuery) => limit + 1)
  return sql`select '[' || coalesce(before, 'null') || ',' || coalesce(changed, 'null') || ']',
      position, model, record
    from _changes where position > ${after} and ${isWanted}
    order by position limit cast(${limit} as bigint)`
}

export function readChange([states, position, model, id]: Cells): Change {
  const [before, changed] = JSON.parse(states as string) as [Row | null, Row | null]
  return {
    position: position as number,
    model: model as string,
    id: id as string,
    before,
    after: changed && { ...before, ...changed },
  }
}
