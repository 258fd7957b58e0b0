import { Parser } from 'htmlparser2'
import { tooLarge } from '../../errors.js'
import { TRANSFER_LIMITS } from '../../limits.js'
import { decodeUnicode, Undecodable } from '../../text/decode.js'
import { damaged } from './archive.js'

const DEEPEST = 64

export type Attributes = Record<string, string | undefined>

/** Elements are named without their prefix, which differs between programs. */
export interface XmlHandler {
  open(name: string, attributes: Attributes): void
  close?(name: string): void
  text?(text: string): void
}

/** Yields after each chunk that `handler` has heard. The parser knows no entities but XML's five. */
export async function* parseXml(
  chunks: AsyncIterable<Buffer>,
  handler: XmlHandler,
): AsyncGenerator<void> {
  let depth = 0
  let sinceLastTag = 0
  const parser = new Parser(
    {
      onopentag(name, attributes) {
        if (++depth > DEEPEST) throw damaged('its XML is nested too deeply')
        sinceLastTag = 0
        handler.open(localName(name), attributes)
      },
      onclosetag(name) {
        depth--
        handler.close?.(localName(name))
      },
      ontext: (text) => handler.text?.(text),
    },
    { xmlMode: true },
  )
  try {
    for await (const text of decodeUnicode(chunks, Buffer.from('<?'))) {
      sinceLastTag += text.length
      if (sinceLastTag > TRANSFER_LIMITS.rowSize) {
        throw tooLarge(`A cell has more than ${TRANSFER_LIMITS.rowSize} characters`)
      }
      // XML reads CRLF as LF. A return that is meant is written as an escape.
      parser.write(text.replaceAll('\r', ''))
      yield
    }
  } catch (error) {
    throw error instanceof Undecodable ? damaged('its XML is not UTF-8') : error
  }
  if (depth > 0) throw damaged('its XML breaks off')
}

export async function readXml(chunks: AsyncIterable<Buffer>, handler: XmlHandler): Promise<void> {
  for await (const _ of parseXml(chunks, handler));
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1)
}

/** Gathers the text of a cell or a shared string from its runs, less their phonetic readings. */
export class TextGatherer {
  private gathered = ''
  private isInText = false
  private isPhonetic = false

  enter(name: string, isInside: boolean): void {
    if (name === 't' || name === 'v') this.isInText = isInside
    else if (name === 'rPh') this.isPhonetic = isInside
  }

  add(text: string): void {
    if (this.isInText && !this.isPhonetic) this.gathered += text
  }

  take(): string {
    const text = this.gathered
    this.gathered = ''
    if (!text.includes('_x')) return text
    return text.replace(/_x([\da-fA-F]{4})_/g, (_, code) =>
      String.fromCharCode(Number.parseInt(code, 16)),
    )
  }
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;' }
/** Markup, what XML cannot carry, and what a spreadsheet would take for its escape of that. */
const NEEDS_ESCAPE = /[&<>\uFFFE\uFFFF]|[^\t\n -\uFFFF]|_(?=x[\da-fA-F]{4})/g

export function escapeText(text: string): string {
  return text.replace(NEEDS_ESCAPE, (character) => {
    const code = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')
    return ENTITIES[character] ?? `_x${code}_`
  })
}
