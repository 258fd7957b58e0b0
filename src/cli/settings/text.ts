import { readFileSync, statSync } from 'node:fs'
import { unicodeDecoder } from '../../kernel/transfer/text/unicode.js'

const LARGEST_KILOBYTES = 256

/** The text of a settings file, as any common editor saves it. Empty if there is no file. */
export function readSettingsText(file: string): string {
  const stats = statSync(file, { throwIfNoEntry: false })
  if (!stats) return ''
  if (!stats.isFile()) throw new Error(`${file}: this is not a file. Remove it or replace it`)
  if (stats.size > LARGEST_KILOBYTES * 1024) {
    throw new Error(`${file}: a settings file may have at most ${LARGEST_KILOBYTES} kB`)
  }
  const bytes = readFileSync(file)
  const text = unicodeDecoder(bytes).decode(bytes).replace(/\r\n?/g, '\n')

  // A legacy code page cannot be told from its bytes, and a wrong guess would change a password.
  const damaged = text.split('\n').findIndex((line) => /[\0\uFFFD]/.test(line))
  if (damaged >= 0) {
    throw new Error(`${file}:${damaged + 1}: this is not UTF-8 or UTF-16. Save the file as UTF-8`)
  }
  return text
}
