import { fieldError, OutstationError } from '../../../model/errors.js'
import { parseId } from '../../../model/ids.js'
import { type Json, type JsonObject, own } from '../../../model/json.js'
import * as LIMITS from '../../../model/limits.js'
import { type FieldSpec, findField, isServerAssigned } from '../../../model/schema.js'
import { parseKind, parseValue } from '../../../model/values.js'
import type { LiveModel } from '../../live.js'
import { type Cell, type SourceRow, textOf } from '../formats/cells.js'
import { fromCell, readList } from '../values/from-cell.js'
import { BadValue, type Spelling } from '../values/reading.js'
import type { Column, Target } from './columns.js'
import { type RowError, rowErrorsOf } from './report.js'
import type { Step } from './steps.js'
import { type Import, modelOf } from './task.js'

const ID: FieldSpec = { kind: 'ref' }
const COORDINATE: FieldSpec = { kind: 'number' }

/** Turns the cells of a row into valid values, without asking the database. */
export class RowReader {
  constructor(
    private readonly task: Import,
    private readonly spelling: Spelling,
  ) {}

  read(row: SourceRow, columns: readonly Column[]): Step | RowError[] {
    const { number, cells, problem } = row
    if (problem) return [{ row: number, column: null, code: 'unreadable', message: problem }]
    const step: Step = { row: number, values: {} }
    const named = textOf(cells[columns.findIndex(({ target }) => target?.name === '_model')])
    if (this.task.model.descendants.has(named)) step.model = named
    const model = modelOf(this.task, step)

    const errors: RowError[] = []
    for (const [index, { name, target }] of columns.entries()) {
      const cell = cells[index] ?? null
      try {
        if (target) this.readCell(model, step, target, cell)
        else if (name === '' && cell !== null) this.checkNameless(index)
      } catch (error) {
        errors.push(...errorsOf(error, number, name))
      }
    }
    if (errors.length === 0) errors.push(...this.checkWhole(model, step, columns))
    return errors.length > 0 ? errors : step
  }

  private readCell(model: LiveModel, step: Step, target: Target, cell: Cell): void {
    const { name, part, path } = target
    const { values } = step
    if (name === '_model') {
      this.checkModel(textOf(cell))
      return
    }
    const field = name === 'id' ? ID : findField(model, name)
    if (!field) {
      if (cell === null) return
      throw new BadValue(
        'type',
        `is not a field of ${model.name}. Name the row's model in a column _model`,
      )
    }
    if (part && field.kind === 'point') {
      const coordinate = fromCell(cell, COORDINATE, path, { ...this.spelling, usualMark: 'point' })
      values[name] =
        coordinate === null
          ? (values[name] ?? null)
          : { ...(values[name] as JsonObject), [part]: coordinate }
    } else if (part) {
      step.by = { ...step.by, [name]: part }
      values[name] = this.readKeys(cell, field, own(model.targets, name)?.fields[part] ?? ID, path)
    } else {
      const value = fromCell(cell, field, path, this.spelling)
      // An export has no secrets, and must not erase them when it comes back.
      if (value === null && (field === ID || field.kind === 'secret' || isServerAssigned(field)))
        return
      const checked = field === ID ? parseId(value, name) : parseValue(field, value, name)
      // Whether no value means the default depends on the record.
      values[name] = value === null ? null : checked
    }
  }

  /** The values of a unique field that stand for the records of a reference. */
  private readKeys(cell: Cell, reference: FieldSpec, unique: FieldSpec, path: string): Json {
    const readKey = (item: Cell): Json => {
      const value = fromCell(item, unique, path, this.spelling)
      return value === null || value === '' ? null : parseKind(unique, value, path)
    }
    if (reference.kind === 'ref' || cell === null) return readKey(cell)
    const list = typeof cell === 'string' ? readList(cell.trim()) : cell
    const items = Array.isArray(list) ? list : [list]
    if (items.length > LIMITS.refsLength) {
      throw new BadValue('type', `must hold at most ${LIMITS.refsLength} values`)
    }
    return items.map(readKey).filter((key) => key !== null)
  }

  /** Where there is no choice, the file may well be the export of another model. */
  private checkModel(named: string): void {
    const { name, descendants } = this.task.model
    if (descendants.size === 0 || named === '' || named === name || descendants.has(named)) return
    throw fieldError(
      '_model',
      'choice',
      `must be one of ${[name, ...descendants.keys()].join(', ')}`,
    )
  }

  private checkNameless(index: number): void {
    const { ignoreUnknown, columns } = this.task.options
    if (ignoreUnknown || Object.hasOwn(columns, '')) return
    const message = `Column ${index + 1} has a value but no name. Name it, or give the option ignoreUnknown`
    throw new OutstationError('unknown_field', message)
  }

  /** Points that came in two columns and, of a row that can only be new, fields that have no column. */
  private checkWhole(model: LiveModel, step: Step, columns: readonly Column[]): RowError[] {
    const { row, values } = step
    const isNew = (values[this.task.options.key] ?? null) === null
    const errors: RowError[] = []
    for (const name in model.fields) {
      const field = model.fields[name] as FieldSpec
      const value = own(values, name)
      const isLacking = isNew && value === undefined && field.required && !isServerAssigned(field)
      if (!isLacking && !(field.kind === 'point' && value)) continue
      try {
        parseValue(field, value, name)
      } catch (error) {
        const column = columns.find(({ target }) => target?.name === name)
        errors.push(...errorsOf(error, row, column?.name ?? name))
      }
    }
    return errors
  }
}

function errorsOf(error: unknown, row: number, column: string): RowError[] {
  if (error instanceof OutstationError) return rowErrorsOf(error, row, () => column)
  if (!(error instanceof BadValue)) throw error
  return [{ row, column, code: error.code, message: `${column} ${error.message}` }]
}
