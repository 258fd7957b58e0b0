import { isObject, type Json } from '../../../model/json.js'
import { badFile, checkRowCount, tooLarge } from '../errors.js'
import { TRANSFER_LIMITS } from '../limits.js'
import type { TextFile } from '../text/decode.js'
import { linesOf } from '../text/lines.js'
import type { SourceRow } from './cells.js'

/** A row is a line. */
export async function* readJsonLines(text: TextFile): AsyncGenerator<SourceRow[]> {
  let number = 0
  for await (const lines of linesOf(text.chunks(), TRANSFER_LIMITS.rowSize)) {
    const rows: SourceRow[] = []
    for (const line of lines) {
      number++
      if (line.trim() !== '') rows.push(rowOf(line, number))
    }
    checkRowCount(number)
    yield rows
  }
}

/** A list of objects, or objects one after another. A row is an object. */
export async function* readJson(text: TextFile): AsyncGenerator<SourceRow[]> {
  const splitter = new ObjectSplitter()
  let number = 0
  for await (const chunk of text.chunks()) {
    yield splitter.split(chunk).map((json) => rowOf(json, ++number))
    checkRowCount(number)
  }
  splitter.end()
}

function rowOf(json: string, number: number): SourceRow {
  const failed = (problem: string): SourceRow => ({ number, names: [], cells: [], problem })
  try {
    const record: unknown = JSON.parse(json)
    if (!isObject(record)) return failed('The row must be a JSON object, such as {"name": "Ada"}')
    return { number, names: Object.keys(record), cells: Object.values(record) as Json[] }
  } catch (error) {
    // The parser's message may quote the text, and the text may hold a password.
    const position = / at position \d+/.exec((error as Error).message)?.[0] ?? ''
    return failed(
      `The row is not valid JSON${position}. JSON has double quotes, and no comments, NaN or comma before }`,
    )
  }
}

/** Finds where each object ends, and leaves all else about it to `JSON.parse`. */
class ObjectSplitter {
  private place: 'start' | 'list' | 'sequence' | 'end' = 'start'
  private depth = 0
  private isInText = false
  private isEscaped = false
  private count = 0
  /** The part of an object that earlier chunks had. */
  private begun = ''

  split(chunk: string): string[] {
    const objects: string[] = []
    let start = 0
    for (let at = 0; at < chunk.length; at++) {
      const character = chunk[at] as string
      if (this.depth === 0) {
        start = at
        this.passBetween(character)
      } else if (this.isLastOfObject(character)) {
        objects.push(this.begun + chunk.slice(start, at + 1))
        this.begun = ''
        this.count++
      }
    }
    if (this.depth > 0) this.begun += chunk.slice(start)
    if (this.begun.length > TRANSFER_LIMITS.rowSize) {
      throw tooLarge(`Row ${this.count + 1} has more than ${TRANSFER_LIMITS.rowSize} characters`)
    }
    return objects
  }

  end(): void {
    if (this.depth === 0 && this.place !== 'list') return
    throw badFile(
      `The JSON breaks off after ${this.count} whole rows. The file is cut short, or lacks a bracket or a quote`,
    )
  }

  private passBetween(character: string): void {
    if (character === ',' || character.trim() === '') return
    if (character === '[' && this.place === 'start') this.place = 'list'
    else if (character === ']' && this.place === 'list') this.place = 'end'
    else if (character === '{' && this.place !== 'end') {
      if (this.place === 'start') this.place = 'sequence'
      this.depth = 1
    } else {
      const found = character === '/' || character === '#' ? 'a comment' : 'something else'
      throw badFile(
        `The JSON must be one list of objects, but after ${this.count} rows it has ${found}`,
      )
    }
  }

  private isLastOfObject(character: string): boolean {
    if (this.isEscaped) this.isEscaped = false
    else if (character === '"') this.isInText = !this.isInText
    else if (this.isInText) this.isEscaped = character === '\\'
    else if (character === '{') this.depth++
    else if (character === '}') this.depth--
    return this.depth === 0
  }
}
