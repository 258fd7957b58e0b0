import { excerpt, Mistake } from './mistake.js'

const MOST_DEPTH = 100
const SPACE = /\s*/y

/** A place in a template's text. Patterns must be sticky. */
export class Scanner {
  position = 0
  private depth = 0
  private counted = { position: 0, line: 1 }

  constructor(readonly text: string) {}

  get line(): number {
    const { counted, text } = this
    for (; counted.position < this.position; counted.position++) {
      if (text[counted.position] === '\n') counted.line++
    }
    return counted.line
  }

  /** Consumes the pattern if it is next. */
  match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.position
    const found = pattern.exec(this.text)
    if (found) this.position = pattern.lastIndex
    return found
  }

  /** The same after any spaces, which are consumed only together with it. */
  take(pattern: RegExp): string | undefined {
    const start = this.position
    this.match(SPACE)
    const found = this.match(pattern)?.[0]
    if (found === undefined) this.position = start
    return found
  }

  sees(pattern: RegExp): boolean {
    const start = this.position
    const isNext = this.take(pattern) !== undefined
    this.position = start
    return isNext
  }

  expect(pattern: RegExp, what: string): string {
    const found = this.take(pattern)
    if (found !== undefined) return found
    const rest = this.text.slice(this.position, this.position + 100).trim()
    const seen = rest === '' ? 'the end' : `"${excerpt(rest.split('\n')[0] as string)}"`
    throw new Mistake(`expected ${what}, but found ${seen}`, 'syntax')
  }

  nested<Result>(read: () => Result): Result {
    if (++this.depth > MOST_DEPTH) {
      throw new Mistake(`is nested more than ${MOST_DEPTH} levels deep`, 'too_large')
    }
    const result = read()
    this.depth--
    return result
  }
}
