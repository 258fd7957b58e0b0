// Active Directory's identifiers are bytes, even where those happen to be valid UTF-8.

const GUID_ATTRIBUTE = /guid$/i
const SID_ATTRIBUTE = /^objectSid$/i
const GUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i

/** The text of a binary identifier, or `undefined` if this is none. */
export function identifierText(attribute: string, bytes: Buffer): string | undefined {
  if (SID_ATTRIBUTE.test(attribute)) return bytes.toString('hex')
  if (bytes.length !== 16 || !GUID_ATTRIBUTE.test(attribute)) return undefined
  return reorder(bytes)
    .toString('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
}

/** What to search an attribute for, to find the entry that gave this text. */
export function storedValue(attribute: string, text: string): string | Buffer {
  if (SID_ATTRIBUTE.test(attribute)) return Buffer.from(text, 'hex')
  if (!GUID_ATTRIBUTE.test(attribute) || !GUID.test(text)) return text
  return reorder(Buffer.from(text.replaceAll('-', ''), 'hex'))
}

/** A GUID's first three groups are stored with their lowest byte first. */
function reorder(bytes: Buffer): Buffer {
  const copy = Buffer.from(bytes)
  copy.subarray(0, 4).swap32()
  copy.subarray(4, 8).swap16()
  return copy
}
