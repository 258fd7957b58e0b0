import { createHash } from 'node:crypto'
import type { Operand } from '../../model/path.js'
import { hasKey } from '../../model/values.js'
import type { Index } from '../table.js'

// These names are part of the stored format. No declared name can hold a `$`.

const LONGEST_NAME = 63

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 8)
}

/** PostgreSQL cuts longer names silently, which could make two of them equal. */
function fit(name: string): string {
  return name.length <= LONGEST_NAME ? name : `${name.slice(0, LONGEST_NAME - 9)}$${digest(name)}`
}

export function tableName(model: string): string {
  return model.replace('/', '_')
}

/** The table with one `(value, record)` row for each item of a `refs` field. */
export function itemsTableName(model: string, field: string): string {
  return fit(`${tableName(model)}$${field}`)
}

export function itemsIndexName(model: string, field: string): string {
  return fit(`${tableName(model)}$${field}$record`)
}

/** PostgreSQL gives every table columns of these names. */
const SYSTEM_COLUMNS = ['tableoid', 'xmin', 'xmax', 'cmin', 'cmax', 'ctid']

export function columnName(field: string): string {
  return SYSTEM_COLUMNS.includes(field) ? `${field}$` : field
}

export function fieldOfColumn(column: string): string {
  return column.replace(/\$.*/, '')
}

export function keyColumnName(field: string): string {
  return `${field}$key`
}

/** The column to compare, sort and index by. */
export function comparedColumnName({ name, field }: Operand): string {
  return hasKey(field) ? keyColumnName(name) : columnName(name)
}

/** A changed index gets a new name, so a migration only ever compares names. */
export function indexName(model: string, columns: readonly string[], { unique }: Index): string {
  return fit(`${tableName(model)}$${columns.join('$')}$${unique ? 'unique' : 'index'}`)
}
