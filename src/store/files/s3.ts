import { hash } from 'node:crypto'
import { AwsClient } from 'aws4fetch'
import { Unavailable } from '../store.js'
import type { Storage } from './storage.js'

const RETRIES = 3
/** Until the answer begins. Its body comes as slowly as the user who downloads it reads. */
const TIMEOUT_MILLISECONDS = 60_000

export interface S3Settings {
  /** Of the bucket, with its name in the host or in the path. */
  url: string
  region: string
  accessKeyId: string
  secretAccessKey: string
  /** Put before every key. It has nothing that XML or a URL would escape. */
  prefix: string
}

export function s3Storage({ url, prefix, ...credentials }: S3Settings): Storage {
  const client = new AwsClient({ ...credentials, service: 's3', retries: RETRIES })
  const bucket = url.replace(/\/$/, '')

  /** `undefined` if there is no such key. */
  async function send(path: string, init: RequestInit = {}): Promise<Response | undefined> {
    const timeout = new AbortController()
    const timer = setTimeout(() => timeout.abort(), TIMEOUT_MILLISECONDS)
    const response = await client
      .fetch(bucket + path, { ...init, redirect: 'manual', signal: timeout.signal })
      .catch((cause: unknown) => {
        throw new Unavailable('The storage for files cannot be reached', cause)
      })
      .finally(() => clearTimeout(timer))
    if (response.ok) return response
    // Only the code, since the rest may repeat the key's id and what was signed.
    const code = /<Code>(\w{1,60})</.exec(await response.text())?.[1] ?? response.status
    if (code === 'NoSuchKey' && init.method !== 'PUT') return undefined
    throw new Unavailable(`The storage for files refused: ${code}`)
  }

  async function remove(fullKey: string): Promise<void> {
    await (await send(`/${fullKey}`, { method: 'DELETE' }))?.body?.cancel()
  }

  return {
    async put(key, bytes) {
      const headers = { 'content-md5': hash('md5', bytes, 'base64') }
      const body = bytes as Uint8Array<ArrayBuffer>
      await (await send(`/${prefix}${key}`, { method: 'PUT', headers, body }))?.body?.cancel()
    },

    async read(key, range) {
      const headers = range && { range: `bytes=${range.start}-${range.end - 1}` }
      return (await send(`/${prefix}${key}`, { headers }))?.body as AsyncIterable<Uint8Array>
    },

    remove: (key) => remove(prefix + key),

    async removeFolder(folder) {
      const query = new URLSearchParams({ 'list-type': '2', prefix: `${prefix}${folder}/` })
      let listing: string
      do {
        listing = (await (await send(`/?${query}`))?.text()) ?? ''
        for (const [, key = ''] of listing.matchAll(/<Key>([^<]+)</g)) await remove(key)
      } while (listing.includes('<IsTruncated>true<'))
    },
  }
}
