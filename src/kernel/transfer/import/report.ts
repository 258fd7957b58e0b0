import type { OutstationError } from '../../../model/errors.js'
import { TRANSFER_LIMITS } from '../limits.js'

export interface RowError {
  row: number
  /** As the file names it. `null` where the fault is the whole row's. */
  column: string | null
  code: string
  message: string
}

/** Each optional part is there only if it has something to say. */
export interface ImportResult {
  created: number
  /** The rows that had a record already. */
  updated: number
  errors: RowError[]
  /** Those of `updated` that were as the file has them, and so were not written. */
  unchanged?: number
  /** The rows that have errors, where the others were imported. */
  skipped?: number
  hasMoreErrors?: true
  warnings?: string[]
}

export interface Progress {
  phase: 'checking' | 'writing'
  rows: number
  /** Not known until the file has been checked. */
  total?: number
}

/** What has become of some rows. */
export class Tally {
  created = 0
  updated = 0
  unchanged = 0
  failed = 0
  readonly errors: RowError[] = []
  hasMoreErrors = false

  fail(errors: readonly RowError[]): void {
    this.failed++
    this.list(errors)
  }

  add(other: Tally): void {
    this.created += other.created
    this.updated += other.updated
    this.unchanged += other.unchanged
    this.failed += other.failed
    this.hasMoreErrors ||= other.hasMoreErrors
    this.list(other.errors)
  }

  result(isAtomic: boolean, warnings: string[]): ImportResult {
    const { created, updated, unchanged, failed } = isAtomic && this.failed ? new Tally() : this
    const errors = this.errors.sort((a, b) => a.row - b.row)
    const result: ImportResult = { created, updated, errors }
    if (unchanged > 0) result.unchanged = unchanged
    if (failed > 0) result.skipped = failed
    if (this.hasMoreErrors) result.hasMoreErrors = true
    if (warnings.length > 0) result.warnings = warnings
    return result
  }

  private list(errors: readonly RowError[]): void {
    const room = TRANSFER_LIMITS.errors - this.errors.length
    this.errors.push(...errors.slice(0, room))
    if (errors.length > room) this.hasMoreErrors = true
  }
}

/** `columnOf` gives the file's name for a field. */
export function rowErrorsOf(
  error: OutstationError,
  row: number,
  columnOf: (field: string) => string | undefined,
): RowError[] {
  const byField = Object.entries(error.errors ?? {})
  if (byField.length === 0) return [{ row, column: null, code: error.code, message: error.message }]
  return byField.map(([field, { code, message }]) => {
    const column = columnOf(field) ?? field
    return { row, column, code, message: `${column} ${message}` }
  })
}
