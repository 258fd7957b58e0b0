import type { Json } from '../../../model/json.js'

// A cell of a `json` field holds JSON, or else plain text, so that a word needs no quotes.

const STRUCTURED = /^\s*[[{"]/

/** `undefined` for what sets out to be JSON and is not. */
export function fromJsonText(text: string): Json | undefined {
  if (STRUCTURED.test(text)) {
    try {
      return JSON.parse(text)
    } catch {
      return undefined
    }
  }
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true'
  // Only where no digit is lost: 007 and 1.10 are text.
  const number = Number(text)
  return String(number) === text && Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : text
}

export function toJsonText(value: Json): string {
  const isPlain = typeof value === 'string' && fromJsonText(value) === value
  return isPlain ? value : JSON.stringify(value)
}
