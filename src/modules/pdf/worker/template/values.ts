import { excerpt, Mistake } from './mistake.js'

/** Text that is HTML already, and is not escaped again. */
export class Markup {
  constructor(readonly html: string) {}
}

/** A date, a time or both. Without a zone, `date` holds the reading of the clock as if in UTC. */
export class Moment {
  constructor(
    readonly date: Date,
    readonly shows: 'date' | 'time' | 'datetime',
    readonly hasZone: boolean,
  ) {}
}

/** How values are written. `<#setting>` changes it. */
export interface Formats {
  locale: string
  timeZone: string
  currency?: string
  number?: string
  date?: string
  time?: string
  datetime?: string
}

export const MOST_CHARACTERS = 32_000_000

const DECIMAL = /^[-+]?\d+(\.\d+)?$/
const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character] as string)
}

export function checkLength(length: number): void {
  if (length <= MOST_CHARACTERS) return
  throw new Mistake(`gives more than ${MOST_CHARACTERS} characters`, 'too_large')
}

export function isObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  return Object.getPrototypeOf(value) === Object.prototype
}

/** A `decimal` field is a text in JSON, so such a text counts. */
export function isNumeric(value: unknown): value is number | string {
  return typeof value === 'number' || (typeof value === 'string' && DECIMAL.test(value))
}

export function asNumber(value: unknown): number {
  if (!isNumeric(value)) throw wrongType(value, 'a number')
  return Number(value)
}

/** Drops the noise of binary fractions, so that 1.1 * 3 is 3.3. */
export function tidy(result: number): number {
  if (!Number.isFinite(result)) throw new Mistake('the result is no number. Is a divisor 0?')
  return Number.isInteger(result) ? result : Number(result.toPrecision(15))
}

export function asBoolean(value: unknown): boolean {
  if (typeof value !== 'boolean') throw wrongType(value, 'true or false')
  return value
}

/** What a bare `!` gives is an empty text and an empty list alike. */
export function asList(value: unknown): unknown[] {
  if (value === '') return []
  if (!Array.isArray(value)) throw wrongType(value, 'a list')
  return value
}

export function asObject(value: unknown): Record<string, unknown> {
  if (value === '') return {}
  if (!isObject(value)) throw wrongType(value, 'an object')
  return value
}

export function wrongType(value: unknown, wanted: string): Mistake {
  return new Mistake(`expected ${wanted}, but found ${describe(value)}`)
}

function describe(value: unknown): string {
  if (typeof value === 'string') return `the text "${excerpt(value)}"`
  if (Array.isArray(value)) return 'a list'
  if (value instanceof Moment) return 'a date'
  if (value instanceof Markup) return 'HTML'
  return isObject(value) ? 'an object' : String(value)
}
