import type { ImportOptions } from '../options.js'
import { Habit } from './habit.js'

export type DecimalMark = NonNullable<ImportOptions['decimal']>
export type DateOrder = NonNullable<ImportOptions['dateOrder']>

/** How one file spells its values. */
export interface Spelling {
  decimal: Habit<DecimalMark>
  dateOrder: Habit<DateOrder>
  timeZone: string | undefined
  /** Its cells are text, also where they stand for a list or an object. */
  isTable: boolean
  /** That of JSON and of comma-separated files, which programs write with points. */
  usualMark: DecimalMark | undefined
}

export function spellingOf(
  options: Pick<ImportOptions, 'decimal' | 'dateOrder' | 'timeZone'>,
  { format, delimiter }: { format: string; delimiter?: string },
): Spelling {
  const isTable = format === 'csv' || format === 'xlsx'
  return {
    decimal: new Habit(options.decimal),
    dateOrder: new Habit(options.dateOrder),
    timeZone: options.timeZone,
    isTable,
    usualMark: !isTable || delimiter === ',' ? 'point' : undefined,
  }
}

/** A cell has no value of its field's kind. Not an `Error`, whose stack a million bad cells would pay for. */
export class BadValue {
  constructor(
    readonly code: 'type' | 'ambiguous' | 'unreadable',
    /** Continues the name of the column. */
    readonly message: string,
  ) {}
}
