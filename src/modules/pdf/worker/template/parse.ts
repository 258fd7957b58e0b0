import { Mistake } from './mistake.js'
import { type Expression, NAME, parseExpression } from './parse-expression.js'
import { Scanner } from './scanner.js'

export interface Branch {
  line: number
  condition: Expression
  body: Part[]
}

export interface ListPart {
  kind: 'list'
  of: Expression
  /** One for the items of a list; two for the keys and values of an object. */
  names: string[]
  body: Part[]
  otherwise: Part[]
}

type Form =
  | { kind: 'text'; text: string }
  | { kind: 'value'; value: Expression }
  | { kind: 'if'; branches: Branch[]; otherwise: Part[] }
  | ListPart
  | { kind: 'sep'; body: Part[] }
  | { kind: 'assign' | 'setting'; name: string; value: Expression }

export type Part = Form & { line: number }

const START_OF_MARKUP = /\$\{|<\/?[#@]/g
const END_OF_BLOCK = /<(?:\/#\w+|#else(?:if|If)?\b)/y
const END_OF_TAG = /\/?>/y
const DIRECTIVES = 'if, elseif, else, list, sep, assign, setting and noparse'

export function parseTemplate(text: string): Part[] {
  const scanner = new Scanner(text.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n'))
  try {
    const parts = parseBlock(scanner)
    const stray = scanner.take(END_OF_BLOCK)
    if (stray) throw new Mistake(`${stray}> belongs to no directive that is open`, 'syntax')
    return parts
  } catch (error) {
    if (error instanceof Mistake) error.line ??= scanner.line
    throw error
  }
}

/** Stops before the next tag that ends or divides a block. */
function parseBlock(scanner: Scanner): Part[] {
  return scanner.nested(() => {
    const parts: Part[] = []
    while (true) {
      START_OF_MARKUP.lastIndex = scanner.position
      const end = START_OF_MARKUP.exec(scanner.text)?.index ?? scanner.text.length
      const text = scanner.text.slice(scanner.position, end)
      if (text) parts.push({ kind: 'text', text, line: scanner.line })
      scanner.position = end
      if (end === scanner.text.length || scanner.sees(END_OF_BLOCK)) return parts
      const { line } = scanner
      const form = parseMarkup(scanner, line)
      if (form) parts.push({ ...form, line })
    }
  })
}

function parseMarkup(scanner: Scanner, line: number): Form | undefined {
  if (scanner.match(/\$\{/y)) {
    const value = parseExpression(scanner, 'braces')
    scanner.expect(/}/y, '}')
    return { kind: 'value', value }
  }
  const tag = scanner.match(/<#--|<\/?[#@]\w{0,30}/y)?.[0]
  switch (tag) {
    case '<#--':
      readUpTo(scanner, /-->/y, 'a comment has no -->')
      return undefined
    case '<#ftl':
      readUpTo(scanner, />/y, '<#ftl has no >')
      return undefined
    case '<#noparse':
      endTag(scanner)
      return { kind: 'text', text: readUpTo(scanner, /<\/#noparse>/y, '<#noparse> is not closed') }
    case '<#if':
      return parseIf(scanner, line)
    case '<#list':
      return parseList(scanner, line)
    case '<#sep':
      return parseSeparator(scanner)
    case '<#assign':
      return parseAssignment(scanner, 'assign')
    case '<#setting':
      return parseAssignment(scanner, 'setting')
    default:
      throw new Mistake(`${tag}> is not supported. The directives are ${DIRECTIVES}`, 'syntax')
  }
}

function parseIf(scanner: Scanner, line: number): Form {
  const branches: Branch[] = []
  do {
    const start = scanner.line
    const condition = parseExpression(scanner, 'tag')
    // FreeMarker would take the rest of `a > 1>` for text, and nobody means that.
    if (scanner.sees(/(?<=\s)>=? *[\w.]+ *>/y)) {
      throw new Mistake('> ends the tag. Write gt or gte, or use brackets', 'syntax')
    }
    endTag(scanner)
    branches.push({ line: start, condition, body: parseBlock(scanner) })
  } while (scanner.take(/<#else[iI]f\b/y))
  return { kind: 'if', branches, otherwise: parseEnding(scanner, 'if', line) }
}

function parseList(scanner: Scanner, line: number): Form {
  const of = parseExpression(scanner, 'tag')
  scanner.expect(/as\b/y, '"as" and a name')
  const names = [scanner.expect(NAME, 'a name')]
  if (scanner.take(/,/y)) names.push(scanner.expect(NAME, 'a name'))
  endTag(scanner)
  const body = parseBlock(scanner)
  return { kind: 'list', of, names, body, otherwise: parseEnding(scanner, 'list', line) }
}

/** Reads the closing tag, and gives what an `<#else>` before it holds. */
function parseEnding(scanner: Scanner, name: string, line: number): Part[] {
  const otherwise = scanner.take(/<#else\s*\/?>/y) ? parseBlock(scanner) : []
  scanner.expect(
    new RegExp(`</#${name}\\s*>`, 'y'),
    `</#${name}> for the <#${name}> of line ${line}`,
  )
  return otherwise
}

/** Without a closing tag it ends with its block. */
function parseSeparator(scanner: Scanner): Form {
  endTag(scanner)
  const body = parseBlock(scanner)
  scanner.take(/<\/#sep\s*>/y)
  return { kind: 'sep', body }
}

function parseAssignment(scanner: Scanner, kind: 'assign' | 'setting'): Form {
  const name = scanner.expect(NAME, 'a name')
  const operator = scanner.expect(/[-+*/]?=/y, '=').slice(0, -1)
  const right = parseExpression(scanner, 'tag')
  endTag(scanner)
  if (operator === '') return { kind, name, value: right }
  const left: Expression = { kind: 'variable', name, source: name }
  return { kind, name, value: { kind: 'binary', operator, left, right, source: name } }
}

function endTag(scanner: Scanner): void {
  scanner.expect(END_OF_TAG, '>')
}

function readUpTo(scanner: Scanner, end: RegExp, complaint: string): string {
  const found = scanner.match(new RegExp(`(.*?)${end.source}`, 'sy'))
  if (!found) throw new Mistake(complaint, 'syntax')
  return found[1] as string
}
