import { findField } from '../../../model/schema.js'
import { type SourceRow, textOf } from '../formats/cells.js'
import { type Layout, openSource } from '../formats/open.js'
import { TRANSFER_LIMITS } from '../limits.js'
import type { Spool } from '../spool.js'
import { Columns } from './columns.js'
import { keysOf } from './gate.js'
import type { Import } from './task.js'

const ROWS_SEEN = 200
const SAMPLES = 3
const LONGEST_SAMPLE = 80

export interface Preview extends Layout {
  columns: { name: string; field: string | null; problem: string | null; samples: string[] }[]
  /** What a column can be given to. */
  fields: string[]
  /** What the option `key` can be. */
  keys: string[]
  warnings: string[]
}

/** How the start of a file would be read. It touches no record. */
export async function previewFile({ call, model, options }: Import, file: Spool): Promise<Preview> {
  const columns = new Columns(call, model, options)
  const source = await openSource(file, options, (name) => columns.isKnown(name))
  const rows: SourceRow[] = []
  for await (const batch of source.rows()) {
    if (rows.push(...batch.slice(0, ROWS_SEEN)) >= ROWS_SEEN) break
  }
  const names = source.names ?? [...new Set(rows.flatMap((row) => row.names))]

  const samplesOf = (name: string): string[] => {
    const texts = rows.map((row) => textOf(row.cells[row.names.indexOf(name)]))
    const filled = texts.filter((text) => text !== '').slice(0, SAMPLES)
    return filled.map((text) => text.slice(0, LONGEST_SAMPLE))
  }
  const matched = columns.match(names.slice(0, TRANSFER_LIMITS.columns))
  return {
    ...source.layout,
    columns: matched.map(({ name, target, problem = null }) => {
      const isSecret = target && findField(model, target.name)?.kind === 'secret'
      return {
        name,
        field: target?.path ?? null,
        problem,
        samples: isSecret ? [] : samplesOf(name),
      }
    }),
    fields: columns.choices,
    keys: keysOf(call, model),
    warnings: source.warnings,
  }
}
