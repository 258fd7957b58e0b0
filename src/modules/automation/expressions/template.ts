import { type Json, OutstationError } from '../../../index.js'
import { bounded, evaluate, faultIn, type Scope } from './cel.js'

// JSON whose texts may hold `{{ CEL }}`. What an expression gives is never looked into for more.

const [OPEN, CLOSE] = ['{{', '}}']
/** An expression may hold `}}` itself, so each of the next few is tried as its end. */
const MOST_ENDS_TRIED = 5

type Part = string | { expression: string }

/** Throws if any of its expressions is wrong. */
export function checkTemplate(template: Json): void {
  bounded(() => mapTexts(template, '', (text) => partsOf(text).length))
}

/** A text that is one expression and nothing else gives that value, of whatever type. */
export function fill(template: Json, scope: Scope): Json {
  return bounded(() =>
    mapTexts(template, '', (text, key) => {
      const parts = partsOf(text)
      const [first] = parts
      const isHtml = key === 'html'
      if (parts.length === 1 && typeof first === 'object' && !isHtml) {
        return withoutOperators(evaluate(first.expression, scope))
      }
      const written = (expression: string): string => asText(evaluate(expression, scope), isHtml)
      return parts
        .map((part) => (typeof part === 'string' ? part : written(part.expression)))
        .join('')
    }),
  )
}

function mapTexts(value: Json, key: string, map: (text: string, key: string) => Json): Json {
  if (typeof value === 'string') return map(value, key)
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, key, map))
  if (value === null || typeof value !== 'object') return value
  const entries = Object.entries(value)
  return Object.fromEntries(entries.map(([name, item]) => [name, mapTexts(item, name, map)]))
}

function partsOf(text: string): Part[] {
  const parts: Part[] = []
  let done = 0
  for (let at = text.indexOf(OPEN); at !== -1; at = text.indexOf(OPEN, done)) {
    const expression = expressionAt(text, at + OPEN.length)
    parts.push(text.slice(done, at), { expression })
    done = at + OPEN.length + expression.length + CLOSE.length
  }
  return [...parts, text.slice(done)].filter((part) => part !== '')
}

function expressionAt(text: string, start: number): string {
  let firstFault: string | undefined
  let end = text.indexOf(CLOSE, start)
  for (let tries = 0; end !== -1 && tries < MOST_ENDS_TRIED; tries++) {
    const fault = faultIn(text.slice(start, end))
    if (!fault) return text.slice(start, end)
    firstFault ??= fault
    end = text.indexOf(CLOSE, end + 1)
  }
  const quoted = text
    .slice(start, start + 100)
    .split(CLOSE)[0]
    ?.trim()
  throw new OutstationError(
    'expression',
    `In ${OPEN} ${quoted}: ${firstFault ?? `no ${CLOSE} follows`}`,
  )
}

function asText(value: Json, isHtml: boolean): string {
  const text = typeof value === 'object' ? value && JSON.stringify(value) : String(value)
  const shown = text ?? ''
  return isHtml ? shown.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`) : shown
}

/** Where a code was expected, `{"$ne": null}` from outside would match every record. */
function withoutOperators(value: Json): Json {
  if (value === null || typeof value !== 'object') return value
  for (const [key, item] of Object.entries(value)) {
    if (!key.startsWith('$')) withoutOperators(item)
    else
      throw new OutstationError(
        'expression',
        `A value has the key ${key.slice(0, 50)}, which could pass for an operator`,
      )
  }
  return value
}
