import type { IncomingHttpHeaders } from 'node:http'
import type { Chunk } from '../../kernel/files/receive.js'
import { fieldError } from '../../model/errors.js'

// The headers of https://tus.io/protocols/resumable-upload, version 1.0.0.

export const CHECKSUM_ALGORITHMS = ['md5', 'sha1', 'sha256']
const LONGEST_METADATA = 8192
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/

export function byteCountIn(headers: IncomingHttpHeaders, name: string): number {
  const text = String(headers[name.toLowerCase()])
  if (/^\d{1,15}$/.test(text)) return Number(text)
  throw fieldError(name, 'type', 'must be a number of bytes')
}

export function checksumIn({ 'upload-checksum': header }: IncomingHttpHeaders): Chunk['checksum'] {
  if (header === undefined) return undefined
  const [algorithm = '', digest = ''] = String(header).split(' ')
  if (CHECKSUM_ALGORITHMS.includes(algorithm) && digest !== '' && BASE64.test(digest))
    return { algorithm, digest: Buffer.from(digest, 'base64') }
  const expected = `one of ${CHECKSUM_ALGORITHMS.join(', ')}, a space and the digest in base64`
  throw fieldError('Upload-Checksum', 'type', `must be ${expected}`)
}

/** What the metadata says of the file. Clients add keys of their own, which are passed over. */
export function describedIn(metadata = ''): Record<string, string | undefined> {
  if (metadata.length > LONGEST_METADATA) {
    throw fieldError('Upload-Metadata', 'max', `must have at most ${LONGEST_METADATA} characters`)
  }
  const values = new Map<string, string>()
  for (const pair of metadata.split(',')) {
    const [key = '', value = '', ...more] = pair.trim().split(' ')
    if (more.length > 0 || !BASE64.test(value)) {
      throw fieldError('Upload-Metadata', 'type', 'must be keys with values in base64')
    }
    if (value !== '') values.set(key, Buffer.from(value, 'base64').toString())
  }
  return {
    name: values.get('filename') ?? values.get('name'),
    type: values.get('filetype') ?? values.get('type'),
    md5: values.get('md5'),
    sha256: values.get('sha256'),
    keepUntil: values.get('keepUntil'),
  }
}
