import { Mistake } from './mistake.js'
import type { Scanner } from './scanner.js'

type Form =
  | { kind: 'literal'; value: string | number | boolean }
  | { kind: 'list'; items: Expression[] }
  | { kind: 'variable'; name: string }
  | { kind: 'now' }
  | { kind: 'member'; of: Expression; key: Expression }
  | { kind: 'builtIn'; of: Expression; name: string; parameters: Expression[] }
  | { kind: 'default'; of: Expression; otherwise?: Expression }
  | { kind: 'exists' | 'not' | 'negative'; of: Expression }
  | { kind: 'binary'; operator: string; left: Expression; right: Expression }

/** `source` is how it was written, for messages. */
export type Expression = Form & { source: string }

export const NAME = /[\p{L}_$][\p{L}\p{N}_$]*/uy

const MOST_PARTS = 500
const STRING = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/sy
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', l: '<', g: '>', a: '&' }
/** What may follow `!` as its default. A word that is an operator may not. */
const START_OF_VALUE = /(?!(?:as|gte?|lte?)\b)[\p{L}\d_$"'([]|-\d|\.now/uy

const SPELLINGS: Record<string, string> = {
  '=': '==',
  gt: '>',
  gte: '>=',
  lt: '<',
  lte: '<=',
  '&gt;': '>',
  '&gt;=': '>=',
  '&lt;': '<',
  '&lt;=': '<=',
  '&amp;&amp;': '&&',
}

const COMPARISON = /<=?|[gl]te?\b|&[gl]t;=?/y
const COMPARISON_OR_GREATER = new RegExp(`>=?|${COMPARISON.source}`, 'y')

/** From the loosest to the tightest. */
const OPERATORS = [
  /\|\|/y,
  /&&|&amp;&amp;/y,
  /==?|!=/y,
  COMPARISON,
  /\.\.<?/y,
  /[+-]/y,
  /[*%]|\/(?!>)/y,
]

/** In a tag, `>` ends the tag unless it is within brackets. */
export function parseExpression(scanner: Scanner, place: 'tag' | 'braces'): Expression {
  return new Parser(scanner, place === 'tag').expression()
}

class Parser {
  private parts = 0

  constructor(
    private readonly scanner: Scanner,
    private endsAtGreater: boolean,
  ) {}

  expression(): Expression {
    return this.scanner.nested(() => this.binary(0))
  }

  private binary(level: number): Expression {
    const usual = OPERATORS[level]
    if (!usual) return this.unary()
    const pattern = usual === COMPARISON && !this.endsAtGreater ? COMPARISON_OR_GREATER : usual
    const start = this.scanner.position
    let left = this.binary(level + 1)
    for (let found = this.scanner.take(pattern); found; found = this.scanner.take(pattern)) {
      const operator = SPELLINGS[found] ?? found
      left = this.from(start, { kind: 'binary', operator, left, right: this.binary(level + 1) })
    }
    return left
  }

  private unary(): Expression {
    const start = this.scanner.position
    const sign = this.scanner.take(/[!-]/y)
    if (sign) {
      const of = this.scanner.nested(() => this.unary())
      return this.from(start, { kind: sign === '!' ? 'not' : 'negative', of })
    }
    let result = this.from(start, this.primary())
    for (let form = this.suffix(result); form; form = this.suffix(result)) {
      result = this.from(start, form)
    }
    return result
  }

  private primary(): Form {
    const { scanner } = this
    const text = scanner.take(STRING)
    if (text) return { kind: 'literal', value: unquote(text) }
    const number = scanner.take(/\d+(\.\d+)?/y)
    if (number) return { kind: 'literal', value: Number(number) }
    if (scanner.take(/\.now\b/y)) return { kind: 'now' }
    if (scanner.take(/\(/y)) return this.enclosed(/\)/y, ')')
    if (scanner.take(/\[/y)) return { kind: 'list', items: this.several(/]/y, ']') }
    const name = scanner.expect(NAME, 'a value')
    if (name === 'true' || name === 'false') return { kind: 'literal', value: name === 'true' }
    return { kind: 'variable', name }
  }

  private suffix(of: Expression): Form | undefined {
    const { scanner } = this
    if (scanner.take(/\.(?!\.)/y)) return { kind: 'member', of, key: this.name() }
    if (scanner.take(/\[/y)) return { kind: 'member', of, key: this.enclosed(/]/y, ']') }
    if (scanner.take(/\?\?|\?exists\b/y)) return { kind: 'exists', of }
    if (scanner.take(/\?/y)) return this.builtIn(of)
    if (!scanner.take(/!(?!=)/y)) return undefined
    if (!scanner.sees(START_OF_VALUE)) return { kind: 'default', of }
    return { kind: 'default', of, otherwise: scanner.nested(() => this.unary()) }
  }

  /** `?string.short` and `?string["short"]` both mean `?string("short")`. */
  private builtIn(of: Expression): Form {
    const { scanner } = this
    const written = scanner.expect(NAME, 'the name of a built-in')
    const name = written.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)
    let parameters: Expression[] = []
    if (scanner.take(/\(/y)) parameters = this.several(/\)/y, ')')
    else if (/^(string|date|time|datetime)$/.test(name)) {
      if (scanner.take(/\.(?!\.)/y)) parameters = [this.name()]
      else if (scanner.take(/\[/y)) parameters = [this.enclosed(/]/y, ']')]
    }
    return { kind: 'builtIn', of, name, parameters }
  }

  private name(): Expression {
    const value = this.scanner.expect(NAME, 'a name')
    return { kind: 'literal', value, source: value }
  }

  private enclosed(end: RegExp, shown: string): Expression {
    const inner = this.inBrackets()
    this.scanner.expect(end, shown)
    return inner
  }

  private several(end: RegExp, shown: string): Expression[] {
    if (this.scanner.take(end)) return []
    const items = [this.inBrackets()]
    while (this.scanner.take(/,/y)) items.push(this.inBrackets())
    this.scanner.expect(end, shown)
    return items
  }

  private inBrackets(): Expression {
    const outer = this.endsAtGreater
    this.endsAtGreater = false
    const inner = this.expression()
    this.endsAtGreater = outer
    return inner
  }

  private from(start: number, form: Form): Expression {
    // A long chain is as deep to evaluate as brackets are.
    if (++this.parts > MOST_PARTS) {
      throw new Mistake(`has an expression of more than ${MOST_PARTS} parts`, 'too_large')
    }
    return { ...form, source: this.scanner.text.slice(start, this.scanner.position).trim() }
  }
}

function unquote(literal: string): string {
  if (literal.includes('${')) {
    throw new Mistake('a text in quotes cannot hold a variable. Join them with +', 'syntax')
  }
  return literal.slice(1, -1).replace(/\\(x[\da-fA-F]{1,4}|.)/gs, (_, escaped: string) => {
    if (escaped.length > 1) return String.fromCharCode(Number.parseInt(escaped.slice(1), 16))
    return ESCAPES[escaped] ?? escaped
  })
}
