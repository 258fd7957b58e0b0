import { z } from 'zod'
import { timeZone } from '../modules/declaration.js'

const format = z.enum(['csv', 'xlsx', 'json', 'jsonl'])
export type Format = z.output<typeof format>

export const MEDIA_TYPES: Record<Format, string> = {
  csv: 'text/csv',
  xlsx: 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
  json: 'application/json',
  jsonl: 'application/x-ndjson',
}

const flag = z.enum(['true', 'false']).transform((text) => text === 'true')

/** As a query string has them, apart from `columns`, whose JSON has been parsed. */
export const importShape = z.strictObject({
  key: z
    .string()
    .default('id')
    .describe('`id` or a unique field, which finds the record to update.'),
  dryRun: flag.default(false).describe('Does everything, and then undoes it.'),
  atomic: flag.default(true).describe('`false` keeps the good rows when others fail.'),
  columns: z
    .record(z.string(), z.string().nullable())
    .default({})
    .describe('JSON: for a column, its field, or `null` to leave it out.'),
  ignoreUnknown: flag.default(false).describe('Leaves out the columns that name no field.'),
  dateOrder: z.enum(['dmy', 'mdy', 'ymd']).optional().describe('Of dates such as 03/04/2026.'),
  decimal: z.enum(['point', 'comma']).optional().describe('Of numbers such as 1,234.'),
  timeZone: timeZone.optional().describe('Of times that name no zone.'),
  totals: z.enum(['skip', 'keep']).optional().describe('What to do with a row labelled Total.'),
  format: format.optional().describe('Default: what the contents show.'),
  encoding: z.string().max(40).optional().describe('Such as `windows-1250` or `shift_jis`.'),
  delimiter: z
    .string()
    .regex(/^(tab|[^"\r\n])$/, 'must be one character, or tab')
    .transform((text) => (text === 'tab' ? '\t' : text))
    .optional()
    .describe('Between the cells of a CSV file: one character, or `tab`.'),
  sheet: z.string().optional().describe('The name of a worksheet.'),
  headerRow: z
    .string()
    .regex(/^[1-9]\d{0,2}$/, 'must be a whole number from 1 to 999')
    .transform(Number)
    .optional()
    .describe('The row that has the names of the columns.'),
})

export type ImportOptions = z.output<typeof importShape>

export const exportFormat = format.default('csv')
