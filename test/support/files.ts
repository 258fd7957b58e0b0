import { createHash } from 'node:crypto'
import { existsSync, readdirSync } from 'node:fs'
import { request } from 'node:http'
import { basename, join } from 'node:path'
import { defineModule, f, model, z } from 'outstation'
import { onTestFinished } from 'vitest'

export const MiB = 1024 * 1024
export const VISIT = 'survey/visit'

export const survey = defineModule({
  name: 'survey',
  version: '1.0.0',
  models: {
    visit: model({
      fields: {
        title: f.text({ max: 20 }),
        crew: f.refs('core/user', { default: [] }),
        scan: f.file(),
        photo: f.file({ accept: ['image/*'], maxBytes: 100_000 }),
        contract: f.file({ readBy: ['role:legal'] }),
        poster: f.file({ public: true }),
        seen: f.text({ readOnly: true }),
      },
      creatorAccess: false,
      access: [
        { to: 'authenticated', allow: ['create'] },
        { to: 'authenticated', allow: ['read', 'update', 'delete'], where: { crew: '$user' } },
      ],
    }),
    page: model({
      fields: { visit: f.ref('visit', { required: true, onDelete: 'cascade' }), scan: f.file() },
      accessFollows: 'visit',
    }),
  },
})
  .hooks({
    visit: {
      beforeCreate(visit) {
        visit.seen = visit.scan && `${visit.scan.name} ${visit.scan.size}`
      },
    },
  })
  .actions((action) => ({
    shout: action({
      access: 'authenticated',
      input: z.object({ file: z.string(), visit: z.string() }),
      async run({ file, visit }, ctx) {
        const source = await ctx.files.open(file)
        const loud = Buffer.from((await new Response(source.stream()).text()).toUpperCase())
        const scan = await ctx.files.create(loud, {
          name: `loud ${source.name}`,
          type: 'text/plain',
        })
        return ctx.data('visit').update(visit, { scan })
      },
    }),
  }))

/** No two stretches of it are alike, so bytes in the wrong place change its checksum. */
export function bytesOf(length: number, seed = '') {
  return createHash('shake128', { outputLength: length }).update(seed).digest()
}

export const digestOf = (bytes, algorithm = 'sha256', encoding = 'hex') =>
  createHash(algorithm).update(bytes).digest(encoding)

/** The names of all pieces in a server's storage on disk. */
export function piecesIn({ dataFolder }) {
  const folder = join(dataFolder, 'files')
  if (!existsSync(folder)) return []
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true })
  return entries.filter((entry) => entry.isFile()).map(({ name }) => name)
}

/** tus and downloads by hand, as one user. */
export function filesOf({ url }, { token }) {
  const signed = token ? { authorization: `Bearer ${token}` } : {}
  const tus = { ...signed, 'tus-resumable': '1.0.0' }
  const chunkHeaders = (offset) => ({
    ...tus,
    'content-type': 'application/offset+octet-stream',
    'upload-offset': String(offset),
  })
  const uploadUrl = (id) => `${url}/api/files/uploads/${id}`
  const self = {
    post(size, metadata = {}) {
      const pairs = Object.entries(metadata).map(
        ([key, value]) => `${key} ${Buffer.from(value).toString('base64')}`,
      )
      const headers = { ...tus, 'upload-length': String(size), 'upload-metadata': pairs.join() }
      return fetch(`${url}/api/files/uploads`, { method: 'POST', headers })
    },
    begin: async (size, metadata) =>
      basename((await self.post(size, metadata)).headers.get('location')),
    patch: (id, offset, body, headers = {}) =>
      fetch(uploadUrl(id), {
        method: 'PATCH',
        body,
        headers: { ...chunkHeaders(offset), ...headers },
      }),
    send: (method, id, headers = {}) =>
      fetch(uploadUrl(id), { method, headers: { ...tus, ...headers } }),
    offset: async (id) =>
      Number((await self.send('HEAD', id)).headers.get('upload-offset') ?? Number.NaN),
    async upload(content, metadata = {}) {
      const id = await self.begin(Buffer.byteLength(content), metadata)
      await self.patch(id, 0, content)
      return { id }
    },
    /** A request that promises `length` bytes, of which the test writes as many as it likes. */
    open(id, offset, length, headers = {}) {
      const all = { ...chunkHeaders(offset), 'content-length': length, ...headers }
      const sending = request(uploadUrl(id), { method: 'PATCH', headers: all })
      onTestFinished(() => void sending.destroy())
      const outcome = new Promise((resolve) => {
        sending.on('response', ({ statusCode }) => resolve(statusCode))
        sending.on('error', () => resolve('broken off'))
      })
      return {
        write: (bytes) => new Promise((done) => sending.write(bytes, done)),
        outcome,
        sending,
      }
    },
    get: ({ id }, query = '', headers = {}, method = 'GET') =>
      fetch(`${url}/api/files/${id}${query}`, { method, headers: { ...signed, ...headers } }),
    async status(file, query) {
      const response = await self.get(file, query)
      await response.arrayBuffer()
      return response.status
    },
    digest: async (file) => digestOf(Buffer.from(await (await self.get(file)).arrayBuffer())),
  }
  return self
}
