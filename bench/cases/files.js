// The server's memory and speed for one upload and one download, at two sizes.
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { request } from 'node:http'
import { Readable } from 'node:stream'
import { printHead, printRow, timed } from '../lib/compare.js'
import { send } from '../lib/http.js'
import { withCleanUp } from '../lib/processes.js'
import { makeTasks } from '../lib/tasks.js'
import { startOutstation } from '../targets/outstation.js'

const MEGABYTE = createHash('shake128', { outputLength: 1e6 }).digest()

export async function run(options) {
  printHead(
    'File, MB',
    'Server MB idle',
    'At most, uploading',
    'At most, also downloading',
    'Up, MB/s',
    'Down, MB/s',
  )
  for (const megabytes of [200, 2000]) await withCleanUp(() => measure(megabytes, options))
}

async function measure(megabytes, options) {
  const postgres = options.only === 'PostgreSQL'
  const { admin, server } = await startOutstation(makeTasks({ records: 1, owners: 1 }), {
    postgres,
  })
  const chunks = Array.from({ length: megabytes }, () => MEGABYTE)
  const sha256 = await digestOf(chunks)
  const size = megabytes * MEGABYTE.length
  const idle = server.memory().now
  const { id, url } = await send(admin, 'POST', '/api/actions/core/createUpload', { size, sha256 })

  const up = await timed(() => upload(admin, url, chunks, size))
  const uploading = server.memory().peak
  const down = await timed(async () => {
    const { body } = await fetch(`${admin.url}/api/files/${id}`, { headers: admin.headers })
    if ((await digestOf(body)) !== sha256) throw new Error('The download differs from the upload')
  })
  const speeds = [up, down].map((milliseconds) => megabytes / (milliseconds / 1000))
  printRow(...[megabytes, idle, uploading, server.memory().peak, ...speeds].map(Math.round))
}

async function digestOf(chunks) {
  const hash = createHash('sha256')
  for await (const chunk of chunks) hash.update(chunk)
  return hash.digest('hex')
}

/** In one request, as tus clients do by default. */
async function upload({ url, headers }, path, chunks, size) {
  const tus = {
    'tus-resumable': '1.0.0',
    'content-type': 'application/offset+octet-stream',
    'upload-offset': 0,
  }
  const sending = request(url + path, {
    method: 'PATCH',
    headers: { ...headers, ...tus, 'content-length': size },
  })
  Readable.from(chunks).pipe(sending)
  const [{ statusCode }] = await once(sending, 'response')
  if (statusCode !== 204) throw new Error(`The upload was answered with ${statusCode}`)
}
