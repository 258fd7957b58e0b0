import { OutstationError } from '../../model/errors.js'
import type { FileRef } from '../../model/fields.js'
import type { Account } from '../account.js'
import { sendRequest } from '../remote/request.js'
import { CHUNK_BYTES, type Kept, type Shelf, toBase64 } from './shelf.js'

/** Of one request of an upload. A chunk gets through in it at 40 kbit/s. */
const TIMEOUT_MILLISECONDS = 220_000

/** Resolves with `false` if no record on the server names the file yet, so that there is no upload. */
export async function upload(
  account: Account,
  shelf: Shelf,
  kept: Kept,
  onProgress: (sent: number) => void,
): Promise<boolean> {
  const path = `/api/files/uploads/${kept.file.id}`
  async function tus(method: string, headers = {}, body?: BodyInit): Promise<number> {
    const init = { method, headers: { 'tus-resumable': '1.0.0', ...headers }, body }
    const response = await whileRunning(account, TIMEOUT_MILLISECONDS, (signal) =>
      sendRequest(account, path, { ...init, signal }),
    )
    const offset = response.headers.get('upload-offset')
    // A hotel's sign-in page also answers 200, and must not make the file count as sent.
    if (offset === null)
      throw new OutstationError('offline', 'Something other than the server answered')
    return Number(offset)
  }

  let offset = await tus('HEAD').catch((error: OutstationError) => {
    if (error.status !== 404) throw error
  })
  if (offset === undefined) return false
  while (offset < kept.bytes) {
    onProgress(offset)
    const chunk = await shelf.chunk(kept, Math.floor(offset / CHUNK_BYTES))
    if (!chunk) return false
    const body = chunk.subarray(offset % CHUNK_BYTES)
    const headers: Record<string, string> = {
      'content-type': 'application/offset+octet-stream',
      'upload-offset': String(offset),
      ...(await checksumOf(body)),
    }
    offset = await tus('PATCH', headers, body)
  }
  return true
}

/** Browsers give a page that came over plain HTTP no digests. */
async function checksumOf(bytes: Uint8Array<ArrayBuffer>): Promise<Record<string, string>> {
  const digest = await crypto.subtle?.digest('SHA-256', bytes)
  return digest ? { 'upload-checksum': `sha256 ${toBase64(new Uint8Array(digest))}` } : {}
}

export function download(account: Account, file: FileRef, thumbnail?: number): Promise<Blob> {
  const path = `/api/files/${encodeURIComponent(file.id)}${thumbnail ? `?thumbnail=${thumbnail}` : ''}`
  return whileRunning(account, undefined, async (signal) => {
    // The browser's own cache would keep a copy past signing out.
    const response = await sendRequest(account, path, { signal, cache: 'no-store' })
    const content = await response.blob()
    if (thumbnail ? content.type === 'image/webp' : content.size === file.size) return content
    throw new Error('The answer was not the file')
  })
}

/** A pause, a sign-out or the timeout ends `work`, which then counts as offline. */
async function whileRunning<Result>(
  { signal: running }: Account,
  timeout: number | undefined,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const attempt = new AbortController()
  const abort = (): void => attempt.abort()
  const timer = timeout && setTimeout(abort, timeout)
  running.addEventListener('abort', abort)
  try {
    return await work(attempt.signal)
  } catch (cause) {
    if (cause instanceof OutstationError) throw cause
    throw new OutstationError('offline', 'The transfer was broken off', { cause })
  } finally {
    clearTimeout(timer)
    running.removeEventListener('abort', abort)
  }
}
