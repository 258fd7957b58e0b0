// Writes values as TypeScript. Only a `Call` becomes code: all else stays data, whatever is in it.

const LINE_WIDTH = 100
const INDENT = '  '
const PLAIN_KEY = /^[A-Za-z_$][\w$]*$/
/** What ends a string or a line, or hides or reorders text in an editor. */
const NEEDS_ESCAPE = /['\\\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu
const SHORT_ESCAPES: Record<string, string> = { "'": "\\'", '\\': '\\\\', '\n': '\\n', '\t': '\\t' }

export class Call {
  constructor(
    readonly callee: string,
    readonly values: readonly unknown[],
  ) {}
}

/** `lead` and then the value: on one line if that fits, and otherwise with an item on each. */
export function print(lead: string, value: unknown, indent = ''): string {
  const line = lead + inline(value)
  const fits = indent.length + line.length < LINE_WIDTH
  if (fits || typeof value !== 'object' || value === null) return line

  if (value instanceof Call) {
    if (value.values.length === 0) return line
    const leading = value.values.slice(0, -1).map((one) => `${inline(one)}, `)
    return `${print(`${lead}${value.callee}(${leading.join('')}`, value.values.at(-1), indent)})`
  }
  const inner = indent + INDENT
  const items = itemsOf(value).map(([key, item]) => `${inner}${print(key, item, inner)},\n`)
  const [open, close] = Array.isArray(value) ? '[]' : '{}'
  return `${lead}${open}\n${items.join('')}${indent}${close}`
}

function inline(value: unknown): string {
  if (typeof value === 'string') return quoted(value)
  if (typeof value !== 'object' || value === null) return JSON.stringify(value)
  if (value instanceof Call) return `${value.callee}(${value.values.map(inline).join(', ')})`
  const items = itemsOf(value).map(([key, item]) => key + inline(item))
  if (Array.isArray(value)) return `[${items.join(', ')}]`
  return items.length === 0 ? '{}' : `{ ${items.join(', ')} }`
}

/** Each item, with what is written before it. */
function itemsOf(value: object): [string, unknown][] {
  if (Array.isArray(value)) return value.map((item) => ['', item])
  return Object.entries(value).map(([key, item]) => [`${keyOf(key)}: `, item])
}

function keyOf(key: string): string {
  // Written in any other way, this one would set the object's prototype.
  if (key === '__proto__') return `[${quoted(key)}]`
  return PLAIN_KEY.test(key) ? key : quoted(key)
}

function quoted(text: string): string {
  const escaped = text.replace(NEEDS_ESCAPE, (character) => {
    const code = character.charCodeAt(0).toString(16).padStart(4, '0')
    return SHORT_ESCAPES[character] ?? `\\u${code}`
  })
  return `'${escaped}'`
}
