import { OutstationError } from '../../index.js'
import { LONGEST } from './models.js'

const MOST = { mebibytes: 8, keys: 50_000, levels: 32 }

export interface FileContents {
  texts: Map<string, string>
  /** How many keys had `""` or `null`, which is how tools mark what is not yet translated. */
  empty: number
}

/** Parses JSON in UTF-8 or UTF-16, with or without a byte order mark. */
export function parseFile(bytes: Uint8Array): unknown {
  if (bytes.length > MOST.mebibytes * 2 ** 20) {
    throw tooLarge(`is larger than ${MOST.mebibytes} MiB`)
  }
  const text = decode(bytes)
  try {
    return JSON.parse(text)
  } catch (error) {
    throw invalid(`The file is not JSON: ${withLine((error as Error).message, text)}`)
  }
}

function decode(bytes: Uint8Array): string {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes)
  } catch {
    // Which code page it has depends on its language, and a wrong guess would garble it silently.
    throw invalid('The file is neither UTF-8 nor UTF-16. Save it as UTF-8')
  }
}

/** JSON starts with an ASCII character, so UTF-16 shows even without a byte order mark. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be'
  return 'utf-8'
}

/** Before version 22, Node names only a position. */
function withLine(message: string, text: string): string {
  return message.replace(/(?:in JSON )?at position (\d+).*$/, (_, position) => {
    return `in line ${text.slice(0, Number(position)).split('\n').length}`
  })
}

/** Joins the names of an i18next resource with dots. It throws for all that could not be stored. */
export function flatten(resource: unknown): FileContents {
  if (!isGroup(resource) || Array.isArray(resource)) {
    throw invalid('The file must hold one object, such as { "save": "Speichern" }')
  }
  const contents: FileContents = { texts: new Map(), empty: 0 }
  function visit(group: object, path: string[]): void {
    if (path.length >= MOST.levels) throw tooLarge(`is nested more than ${MOST.levels} deep`)
    for (const [name, value] of Object.entries(group)) {
      if (isGroup(value)) visit(value, [...path, name])
      else add(contents, [...path, name].join('.'), value)
    }
  }
  visit(resource, [])
  return contents
}

function add(contents: FileContents, key: string, value: unknown): void {
  const { texts } = contents
  if (texts.size + contents.empty >= MOST.keys) throw tooLarge(`has more than ${MOST.keys} keys`)
  if (value === null || value === '') {
    contents.empty++
    return
  }
  if (typeof value !== 'string') throw badKey(key, `has ${value}, which needs quotes to be a text`)
  if (key === '') throw badKey(key, 'is empty')
  if (isLonger(key, LONGEST.key)) throw badKey(key, `is longer than ${LONGEST.key} characters`)
  if (isLonger(value, LONGEST.text)) {
    throw badKey(key, `has a text of more than ${LONGEST.text} characters`)
  }
  if ([key, value].some((text) => text.includes('\0') || /\p{Surrogate}/u.test(text))) {
    throw badKey(key, 'has a NUL character or half of a surrogate pair')
  }
  if ((texts.get(key) ?? value) !== value) throw badKey(key, 'is there twice, with different texts')
  texts.set(key, value)
}

function isGroup(value: unknown): value is object {
  return typeof value === 'object' && value !== null
}

function isLonger(text: string, characters: number): boolean {
  return text.length > characters && [...text.slice(0, 2 * characters + 1)].length > characters
}

export function invalid(message: string): OutstationError {
  return new OutstationError('invalid', message)
}

export function badKey(key: string, problem: string): OutstationError {
  return invalid(`The key ${JSON.stringify(key.slice(0, 200))} ${problem}`)
}

function tooLarge(problem: string): OutstationError {
  return new OutstationError('too_large', `The file ${problem}`)
}
