// An entry is what an input holds, which need not be a value yet: "-", or half of some JSON.
import type { Json } from '../api/types'
import { formatJson } from '../ui/format'
import type { Field } from './fields'

/** A point is its two coordinates, as text, and a file is its JSON. */
export type Entry = string | boolean | string[]

/** The entry of a file that is on its way. */
export const UPLOADING = 'uploading'

/** Its message continues the field's label. */
export class BadEntry extends Error {}

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i

export function toEntry({ kind }: Field, value: Json | undefined): Entry {
  if (kind === 'boolean') return value === true
  if (kind === 'refs' || kind === 'texts' || kind === 'choices') {
    return Array.isArray(value) ? value.map(String) : []
  }
  if (kind === 'point') {
    const { lat = '', lon = '' } = (value ?? {}) as { lat?: number; lon?: number }
    return [String(lat), String(lon)]
  }
  if (value === null || value === undefined) return ''
  if (kind === 'json' || kind === 'file') return formatJson(value)
  return kind === 'datetime' ? toLocalTime(String(value)) : String(value)
}

/** `null` for an empty entry. What is well-formed is left to the server to judge. */
export function toValue({ kind }: Field, entry: Entry): Json {
  if (typeof entry === 'boolean') return entry
  if (Array.isArray(entry)) {
    if (entry.every((part) => part === '')) return null
    if (kind !== 'point') return entry
    const [lat = '', lon = ''] = entry
    const message = 'needs a latitude and a longitude, such as 58.21 and -6.39'
    return { lat: toNumber(lat, message), lon: toNumber(lon, message) }
  }
  const isVerbatim = kind === 'text' || kind === 'secret' || kind === 'choice'
  const text = isVerbatim ? entry : entry.trim()
  if (text === '') return null
  if (kind === 'integer' || kind === 'serial' || kind === 'number') {
    return toNumber(text, 'must be a number, with a point before any decimals')
  }
  if (kind === 'datetime') return toUniversalTime(text)
  if (kind === 'file' && text === UPLOADING) throw new BadEntry('has not been uploaded yet')
  return kind === 'json' || kind === 'file' ? parseJson(text) : text
}

function toNumber(text: string, message: string): number {
  if (NUMBER.test(text.trim()) && Number.isFinite(Number(text))) return Number(text)
  throw new BadEntry(message)
}

function parseJson(text: string): Json {
  try {
    return JSON.parse(text)
  } catch {
    throw new BadEntry('is not valid JSON. Text needs "quotes"')
  }
}

function toLocalTime(time: string): string {
  const date = new Date(time)
  if (Number.isNaN(date.getTime())) return ''
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19)
}

function toUniversalTime(local: string): string {
  const date = new Date(local)
  if (Number.isNaN(date.getTime())) throw new BadEntry('must be a date and a time')
  return date.toISOString()
}
