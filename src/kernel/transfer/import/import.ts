import { badFile } from '../errors.js'
import { openSource } from '../formats/open.js'
import type { Spool } from '../spool.js'
import { checkRows } from './check.js'
import { Columns } from './columns.js'
import { inWritingOrder } from './order.js'
import type { ImportResult } from './report.js'
import type { Import } from './task.js'
import { Writing } from './write.js'

/**
 * Checks the whole file, puts its rows in order, and only then writes. What is wrong with a row is
 * in the result; what is wrong with the file, its columns or the options rejects.
 */
export async function importFile(task: Import, file: Spool): Promise<ImportResult> {
  const { call, model, options } = task
  const columns = new Columns(call, model, options)
  const source = await openSource(file, options, (name) => columns.isKnown(name))
  // In other models, the unknown names of a wrong header refuse the file.
  if (model.dynamic && source.rivalRow) {
    const rows = `row ${source.rivalRow} or row ${source.layout.headerRow}`
    throw badFile(`The header can be ${rows}. Give the option headerRow`)
  }
  const checked = await checkRows(task, source, columns)
  const { tally } = checked

  // A dry run goes on, to find the errors that only the database can.
  const isSettled = options.atomic && (options.dryRun ? tally.hasMoreErrors : tally.failed > 0)
  if (checked.count > 0 && !isSettled) {
    const steps = await inWritingOrder(task, checked.steps)
    await new Writing(task, { ...checked, steps }).run()
  }
  return tally.result(options.atomic, source.warnings)
}
