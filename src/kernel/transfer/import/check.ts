import { fieldError, OutstationError } from '../../../model/errors.js'
import { isScalar } from '../../../model/json.js'
import { BoundedMap, entryOf } from '../../../model/memo.js'
import { findField } from '../../../model/schema.js'
import { keyOf } from '../../../model/values.js'
import type { LiveModel } from '../../live.js'
import { checkRowWidth, quoted, tooLarge } from '../errors.js'
import type { SourceRow } from '../formats/cells.js'
import type { Source } from '../formats/open.js'
import { TRANSFER_LIMITS } from '../limits.js'
import type { Spool } from '../spool.js'
import { type Spelling, spellingOf } from '../values/reading.js'
import type { Column, Columns } from './columns.js'
import { RowReader } from './read-row.js'
import { type RowError, Tally } from './report.js'
import { appendSteps, type Step } from './steps.js'
import type { Import } from './task.js'
import { isLabelledTotal, Sums } from './totals.js'

const MOST_COLUMNS_REPORTED = 20
const MOST_SHAPES_REMEMBERED = 200
const LARGE_ROW = 10_000

export interface Checked {
  /** The valid rows. */
  steps: Spool
  count: number
  /** The others. */
  tally: Tally
  /** By field, the file's name for its column. */
  names: Map<string, string>
}

/** All that can be checked without the database, so that a bad file keeps no writer waiting. */
export async function checkRows(task: Import, source: Source, columns: Columns): Promise<Checked> {
  const spelling = spellingOf(task.options, source.layout)
  const check = () => new Check(task, columns).run(source, spelling)
  const first = await check()
  return spelling.decimal.hasChanged || spelling.dateOrder.hasChanged ? check() : first
}

/** Equal for values that a unique field takes for the same. */
export function identityOf(model: LiveModel, name: string, value: unknown): string | undefined {
  const field = findField(model, name)
  return field && isScalar(value) ? `${name} ${keyOf(field, value)}` : undefined
}

class Check {
  private readonly tally = new Tally()
  private readonly names = new Map<string, string>()
  private readonly sums = new Sums()
  private readonly rowOfKey = new Map<string, number>()
  /** The rows of a JSON file may each have other names. */
  private readonly shapes = new BoundedMap<string, Column[]>(MOST_SHAPES_REMEMBERED)

  constructor(
    private readonly task: Import,
    private readonly columns: Columns,
  ) {}

  async run(source: Source, spelling: Spelling): Promise<Checked> {
    const { task, tally, names } = this
    const reader = new RowReader(task, spelling)
    const ofTable = source.names && this.match(source.names)
    const steps = await task.newSpool()
    let count = 0
    for await (const rows of source.rows()) {
      task.signal.throwIfAborted()
      const valid: Step[] = []
      for (const row of rows) {
        if (task.options.totals === 'skip' && isLabelledTotal(row)) continue
        const read = reader.read(row, ofTable ?? this.matchShape(row.names))
        const errors = Array.isArray(read) ? read : this.checkNotRepeated(read)
        if (ofTable && !Array.isArray(read)) errors.push(...this.checkNotTotal(row, read))
        if (errors.length > 0) tally.fail(errors)
        else valid.push(read as Step)
        // A workbook can repeat one long text in every row of a chunk.
        if (valid.length > 0 && isLarge(row.cells)) count += await this.keep(steps, valid, count)
      }
      count += await this.keep(steps, valid, count)
      task.onProgress({ phase: 'checking', rows: count + tally.failed })
    }
    const { key } = task.options
    if (key !== 'id' && count > 0 && !names.has(key)) {
      throw fieldError('key', 'not_found', `is ${key}, but the file has no column for that`)
    }
    return { steps, count, tally, names }
  }

  /** Empties `valid` into the spool, and says how many it had. */
  private async keep(steps: Spool, valid: Step[], before: number): Promise<number> {
    const added = valid.length
    await appendSteps(steps, valid.splice(0))
    const { valuesSize, rowsAtOnce, sizeAtOnce } = TRANSFER_LIMITS
    if (steps.size > valuesSize) {
      throw tooLarge(`The file has more than ${valuesSize} bytes of values. Split it`)
    }
    const { atomic, dryRun } = this.task.options
    if ((atomic || dryRun) && (before + added > rowsAtOnce || steps.size > sizeAtOnce)) {
      throw tooLarge(
        `All or nothing, and in a dry run, an import may have ${rowsAtOnce} rows and ${sizeAtOnce} bytes of values. Split the file, or give the option atomic=false`,
      )
    }
    return added
  }

  /** The later row would silently overwrite the earlier. */
  private checkNotRepeated({ row, values }: Step): RowError[] {
    const { model, options } = this.task
    const identity = identityOf(model, options.key, values[options.key])
    const first = identity === undefined ? row : entryOf(this.rowOfKey, identity, () => row)
    if (first === row) return []
    const column = this.names.get(options.key) ?? options.key
    return [{ row, column, code: 'repeated', message: `${column} is the same as in row ${first}` }]
  }

  private checkNotTotal(row: SourceRow, step: Step): RowError[] {
    const isTotal = !this.task.options.totals && isLabelledTotal(row) && this.sums.includes(step)
    this.sums.add(step)
    if (!isTotal) return []
    const message = 'The row adds up those above it. Give the option totals as skip, or as keep'
    return [{ row: row.number, column: null, code: 'ambiguous', message }]
  }

  private matchShape(names: readonly string[]): Column[] {
    return entryOf(this.shapes, names.join('\0'), () => this.match(names))
  }

  private match(names: readonly string[]): Column[] {
    checkRowWidth(names.length)
    const matched = this.columns.match(names)
    const refused = matched.filter(({ problem }) => problem).slice(0, MOST_COLUMNS_REPORTED)
    if (refused.length > 0) throw badColumns(refused)
    for (const { name, target } of matched) {
      // A property is called what its column is, and there may be any number of them.
      if (target && (target.name !== name || name === this.task.options.key)) {
        this.names.set(target.name, name)
      }
    }
    return matched
  }
}

function isLarge(cells: readonly unknown[]): boolean {
  let size = 0
  for (const cell of cells) if (typeof cell === 'string') size += cell.length
  return size > LARGE_ROW
}

function badColumns(columns: readonly Column[]): OutstationError {
  const causes = columns.map(({ name, problem }) => `The column ${quoted(name)} ${problem}.`)
  const advice =
    'With the option columns, give a column its field or leave it out; ignoreUnknown leaves out all that name no field'
  const errors = columns.map(({ name, problem }) => [
    name.slice(0, 100),
    { code: 'column', message: problem },
  ])
  return new OutstationError('bad_columns', `${causes.join(' ')} ${advice}`, {
    errors: Object.fromEntries(errors),
  })
}
