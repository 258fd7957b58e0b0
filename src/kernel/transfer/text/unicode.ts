import { TextDecoder } from 'node:util'

/** For a file that begins with these bytes: by its byte-order mark, or else by a zero byte. It drops the mark. */
export function unicodeDecoder([first, second]: Uint8Array, { fatal = false } = {}): TextDecoder {
  const isBigEndian = (first === 0xfe && second === 0xff) || first === 0
  const isLittleEndian = (first === 0xff && second === 0xfe) || second === 0
  if (isBigEndian) return new TextDecoder('utf-16be', { fatal })
  return new TextDecoder(isLittleEndian ? 'utf-16le' : 'utf-8', { fatal })
}
