import { tooLarge } from '../errors.js'

/** The lines of a text, some at a time. They may end in LF, CRLF or CR. */
export async function* linesOf(
  chunks: AsyncIterable<string>,
  longest = Number.POSITIVE_INFINITY,
): AsyncGenerator<string[]> {
  let rest = ''
  let endedInReturn = false
  for await (const chunk of chunks) {
    if (chunk === '') continue
    const text: string = endedInReturn && chunk.startsWith('\n') ? chunk.slice(1) : chunk
    endedInReturn = text.endsWith('\r')
    const lines = text.split(text.includes('\r') ? /\r\n?|\n/ : '\n')
    lines[0] = rest + lines[0]
    rest = lines.pop() as string
    if (rest.length > longest) throw tooLarge(`A line has more than ${longest} characters`)
    if (lines.length > 0) yield lines
  }
  if (rest !== '') yield [rest]
}
