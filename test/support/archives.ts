import { gzipSync } from 'node:zlib'
import { Header } from 'tar'

/** A .tgz with exactly these entries, however wrong. A text is a file's contents. */
export function tarOf(entries: Record<string, string | Buffer | object>) {
  const blocks = Object.entries(entries).flatMap(([path, entry]) => {
    const isFile = typeof entry === 'string' || Buffer.isBuffer(entry)
    const body = Buffer.from(isFile ? entry : '')
    const header = new Header({ path, type: 'File', size: body.length, ...(isFile ? {} : entry) })
    header.encode()
    return [header.block, body, Buffer.alloc(-body.length & 511)]
  })
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]), { level: 1 })
}

export function packageOf(source: string, files = {}) {
  const all = Object.entries({ 'index.ts': source, ...files })
  return tarOf(Object.fromEntries(all.map(([path, text]) => [`package/${path}`, text])))
}

export function push(user, archive: Buffer, query = '') {
  return user.request('POST', `/api/modules${query}`, archive, {
    'content-type': 'application/gzip',
  })
}
