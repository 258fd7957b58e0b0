import iconv from 'iconv-lite'
import { fieldError } from '../../../model/errors.js'
import { badFile, quoted } from '../errors.js'
import type { Spool } from '../spool.js'
import { guessCodePage } from './code-pages.js'
import { unicodeDecoder } from './unicode.js'

const SETTLE = 'Save it as UTF-8, or give the option encoding, such as windows-1252 or shift_jis'

export interface TextFile {
  encoding: string
  warnings: string[]
  /** From the start each time, without a byte-order mark. */
  chunks(): AsyncGenerator<string>
}

export async function openText(file: Spool, named?: string): Promise<TextFile> {
  const start = await file.read(0, 3)
  const { encoding } = unicodeDecoder(start)
  const isMarked = encoding !== 'utf-8' || start.toString() === '\uFEFF'
  const mustBeUnicode = isMarked || /^utf-?8$/i.test(named ?? '')
  if (named !== undefined && !mustBeUnicode) return inEncoding(file, named, [])

  const chunks = () => decodeUnicode(file.chunks(), start)
  const damagedAt = await findDamage(chunks())
  if (damagedAt === undefined) return { encoding, warnings: [], chunks }

  const guess = mustBeUnicode ? undefined : await guessCodePage(file.chunks())
  if (!guess)
    throw badFile(`The file is not valid ${encoding.toUpperCase()} at line ${damagedAt}. ${SETTLE}`)
  const doubt = `The file was read as ${guess.encoding}, which gives ${quoted(guess.example)}. If that is misspelt, give the option encoding`
  return inEncoding(file, guess.encoding, guess.isCertain ? [] : [doubt])
}

/** `start` is the first bytes of the file. Throws `Undecodable`. */
export async function* decodeUnicode(
  chunks: AsyncIterable<Uint8Array>,
  start: Uint8Array,
): AsyncGenerator<string> {
  const decoder = unicodeDecoder(start, { fatal: true })
  let current: Uint8Array | undefined
  try {
    for await (current of chunks) yield decoder.decode(current, { stream: true })
    current = undefined
    yield decoder.decode()
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error
    const lenient = unicodeDecoder(start).decode(current)
    // The chunk may begin in the middle of a character, which is not the damage.
    throw new Undecodable(lenient.replace(/^\uFFFD+/, '').split('\uFFFD', 1)[0] ?? '')
  }
}

export class Undecodable extends Error {
  /** `before` is the text between the last chunk that was given and the damage. */
  constructor(readonly before: string) {
    super('The text cannot be decoded')
  }
}

/** The number of the first line that cannot be decoded. */
async function findDamage(chunks: AsyncIterable<string>): Promise<number | undefined> {
  let line = 1
  try {
    for await (const text of chunks) line += lineEndsIn(text)
    return undefined
  } catch (error) {
    if (error instanceof Undecodable) return line + lineEndsIn(error.before)
    throw error
  }
}

function lineEndsIn(text: string): number {
  let count = 0
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++
  return count
}

/** Not `TextDecoder`, which on Node 20 takes windows-1252 for Latin-1 and so loses the euro sign. */
function inEncoding(file: Spool, encoding: string, warnings: string[]): TextFile {
  if (!iconv.encodingExists(encoding)) {
    throw fieldError('encoding', 'choice', 'must be one such as windows-1252 or shift_jis')
  }
  const checked = (text = ''): string => {
    if (text.includes('\uFFFD')) throw badFile(`The file is not valid ${encoding}. ${SETTLE}`)
    return text
  }
  return {
    encoding,
    warnings,
    async *chunks() {
      const decoder = iconv.getDecoder(encoding)
      for await (const chunk of file.chunks()) yield checked(decoder.write(chunk))
      yield checked(decoder.end())
    },
  }
}
