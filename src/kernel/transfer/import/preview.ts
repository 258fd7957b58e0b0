import { entryOf } from '../../../model/memo.js'
import { findField } from '../../../model/schema.js'
import { checkRowWidth } from '../errors.js'
import { textOf } from '../formats/cells.js'
import { type Layout, openSource, type Source } from '../formats/open.js'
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
  const samples = await samplesOf(source)
  const matched = columns.match(source.names ?? [...samples.keys()])
  return {
    ...source.layout,
    columns: matched.map(({ name, target, problem = null }) => {
      const isSecret = target && findField(model, target.name)?.kind === 'secret'
      return {
        name,
        field: target?.path ?? null,
        problem,
        samples: isSecret ? [] : (samples.get(name) ?? []),
      }
    }),
    fields: columns.choices,
    keys: keysOf(call, model),
    warnings: source.warnings,
  }
}

/** By column. No row is kept, as each may be megabytes. */
async function samplesOf(source: Source): Promise<Map<string, string[]>> {
  const { columns } = TRANSFER_LIMITS
  const samples = new Map<string, string[]>()
  let seen = 0
  for await (const rows of source.rows()) {
    for (const { names, cells } of rows) {
      checkRowWidth(names.length)
      for (const [index, name] of names.entries()) {
        if (samples.size === columns && !samples.has(name)) continue
        const texts = entryOf(samples, name, () => [])
        const text = texts.length < SAMPLES ? textOf(cells[index]) : ''
        if (text !== '') texts.push(text.slice(0, LONGEST_SAMPLE))
      }
      if (++seen === ROWS_SEEN) return samples
    }
  }
  return samples
}
