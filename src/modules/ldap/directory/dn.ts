// Distinguished names, by RFC 4514. Servers spell one name in several ways: in another case, with
// spaces around its separators, or with `\,` for `\2C`.

const PARTS = /(?:\\.|[^\\,])+/gs
const PAIRS = /(?:\\.|[^\\+])+/gs
const ESCAPES = /((?:\\[\da-f]{2})+)|\\(.)/gis
const OUTER_SPACES = /^ +|(?<![\\ ]) +$/g
const SEPARATORS = /[\\,+=]/g

/**
 * Equal for the usual spellings of a name, and never for two that a server tells apart: whoever made
 * the second entry would get the groups of the first. It is only for comparing, never for a server.
 */
export function normalizeDn(dn: string): string {
  return (dn.match(PARTS) ?? []).map(normalizePart).join(',')
}

function normalizePart(part: string): string {
  if (!part.includes('+')) return normalizePair(part)
  return (part.match(PAIRS) ?? []).map(normalizePair).sort().join('+')
}

function normalizePair(pair: string): string {
  const valueAt = pair.indexOf('=') + 1
  const type = pair.slice(0, valueAt).replace(/\s/g, '').toLowerCase()
  const value = pair
    .slice(valueAt)
    .replace(OUTER_SPACES, '')
    .replace(ESCAPES, (_, hex: string | undefined, plain: string) => (hex ? decodeHex(hex) : plain))
    .replace(/\p{Lu}/gu, lowerCase)
  // So that no value can pass for the end of another name.
  return type + value.replace(SEPARATORS, (mark) => `\\${mark.charCodeAt(0).toString(16)}`)
}

/** Not the Kelvin sign and its like, which would pass for a letter that has another capital. */
function lowerCase(capital: string): string {
  const lower = capital.toLowerCase()
  return lower.toUpperCase() === capital ? lower : capital
}

/** `escapes` is a run such as `\c3\bc`, which stands for bytes of UTF-8. */
export function decodeHex(escapes: string): string {
  return Buffer.from(escapes.replaceAll('\\', ''), 'hex').toString()
}

/** A search base may be relative to the provider's base, or whole. */
export function under(base: string, relative: string): string {
  if (relative === '') return base
  const isWhole = `,${normalizeDn(relative)}`.endsWith(`,${normalizeDn(base)}`)
  return isWhole ? relative : `${relative},${base}`
}

/** `pattern` is part of a name, with `*` at its start, its end or both. It tests normalized names. */
export function dnTest(pattern: string): (normalized: string) => boolean {
  const inner = pattern.replace(/^\*|\*$/g, '').trim()
  const before = inner.startsWith(',') ? ',' : ''
  const after = /(?<!\\),$/.test(inner) ? ',' : ''
  const wanted = before + normalizeDn(inner) + after
  const [isOpenAtStart, isOpenAtEnd] = [pattern.startsWith('*'), pattern.endsWith('*')]
  if (isOpenAtStart && isOpenAtEnd) return (dn) => dn.includes(wanted)
  if (isOpenAtStart) return (dn) => dn.endsWith(wanted)
  return isOpenAtEnd ? (dn) => dn.startsWith(wanted) : (dn) => dn === wanted
}
