import { defineModule, f, model, use } from 'outstation'
import sharp from 'sharp'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { createCaller } from '../../src/testing/caller.js'
import { advanceClock } from '../support/clock.js'
import { bytesOf, digestOf, filesOf, MiB, survey, VISIT } from '../support/files.js'
import { serverForTest, startServer } from '../support/servers.js'

const docs = (version, fields) =>
  defineModule({
    name: 'docs',
    version,
    models: { doc: model({ fields, access: [{ to: 'authenticated', allow: ['read'] }] }) },
  })
const versions = [
  docs('1.0.0', { cover: f.file({ public: true }), draft: f.file() }),
  docs('2.0.0', { cover: f.file({ readBy: [] }) }),
  defineModule({
    name: 'memos',
    version: '1.0.0',
    uses: { docs: use('^1') },
    models: { memo: model({ extends: 'docs/doc', fields: { annex: f.file() } }) },
  }),
]

let server
let [admin, ana, ben, stranger] = []

beforeAll(async () => {
  server = await startServer({ modules: [survey, ...versions] })
  const withFiles = (user) => ({ ...user, files: filesOf(server, user), visits: user.data(VISIT) })
  admin = withFiles(server.admin)
  ana = withFiles(await admin.createUser({ login: 'ana' }))
  ben = withFiles(await admin.createUser({ login: 'ben' }))
  stranger = withFiles(await admin.createTenant('other'))
})
afterAll(() => server.close())

async function filesByKey(user, scope) {
  const expiresAt = new Date(Date.now() + 3_600_000).toISOString()
  const { key } = await user.call('core/createApiKey', { name: 'k', scope: [scope], expiresAt })
  return filesOf(server, { token: key })
}

/** What admin, ana, ben, another tenant and an anonymous caller get. */
function statuses(file) {
  return Promise.all(
    [admin, ana, ben, stranger, {}].map((user) => filesOf(server, user).status(file)),
  )
}

test("a file is its uploader's, then follows the fields that hold it, and goes with the last", async () => {
  const file = await ana.files.upload('plan')
  expect(await statuses(file)).toEqual([200, 200, 404, 404, 401])
  const visit = await ana.visits.create({ scan: file, crew: [ben.id] })
  expect(await statuses(file)).toEqual([200, 404, 200, 404, 401])

  const copy = await ben.visits.create({ scan: file, crew: [ana.id] })
  expect(await statuses(file)).toEqual([200, 200, 200, 404, 401])
  await admin.visits.update(copy.id, { scan: null, contract: file })
  await admin.visits.delete(visit.id)
  expect(await statuses(file)).toEqual([200, 404, 404, 404, 401])

  const share = {
    subject: `tenant:${stranger.tenant.id}`,
    operation: 'read',
    model: VISIT,
    record: copy.id,
  }
  await admin.data('core/grant').create(share)
  expect(await stranger.files.status(file)).toBe(404)
  const page = await admin.data('survey/page').create({ visit: copy.id, scan: file })
  expect(await statuses(page.scan)).toEqual([200, 200, 404, 200, 401])

  await admin.visits.update(copy.id, { poster: file })
  expect(await statuses(file)).toEqual([200, 200, 200, 200, 200])
  await admin.visits.delete(copy.id)
  expect(await statuses(file)).toEqual([404, 404, 404, 404, 401])
})

test("neither an id nor a checksum gives someone else's file", async () => {
  const checksum = { sha256: digestOf('salaries') }
  const file = await ana.files.upload('salaries', { filename: 'pay.txt' })
  const partial = await ana.files.begin(9, { md5: digestOf('more data', 'md5') })
  await ana.files.patch(partial, 0, 'more')
  const refusal = (scan) =>
    ben.visits.create({ scan, crew: [ben.id] }).catch(({ errors }) => errors.scan.code)

  expect(await ana.call('core/findUpload', checksum)).toMatchObject({
    ...file,
    name: 'pay.txt',
    offset: 8,
  })
  expect(
    await ana.call('core/findUpload', { md5: digestOf('more data', 'md5').toUpperCase() }),
  ).toMatchObject({
    offset: 4,
    url: `/api/files/uploads/${partial}`,
  })
  for (const user of [ben, admin, stranger])
    expect(await user.call('core/findUpload', checksum)).toBeNull()
  expect([await refusal(file), await refusal({ id: 'absent' })]).toEqual(['not_found', 'not_found'])
  expect(await refusal({ ...file, name: 'mine', type: 'a/b', size: 8 })).toBe('taken')
  for (const method of ['HEAD', 'DELETE'])
    expect((await ben.files.send(method, partial)).status).toBe(404)

  await ana.visits.create({ scan: file })
  expect(await ana.call('core/findUpload', checksum)).toBeNull()
  await expect(ana.visits.create({ scan: file, crew: [ana.id] })).rejects.toThrow('is no file')
})

test('a record may name a file first, and only its writer can then supply the bytes', async () => {
  const photo = { id: 'announced', name: 'a.png', type: 'IMAGE/PNG; x=1', size: 3 }
  await expect(ana.visits.create({ photo: { ...photo, size: 100_001 } })).rejects.toThrow(
    'at most 100000 bytes',
  )
  await expect(ana.visits.create({ photo: { ...photo, type: 'text/html' } })).rejects.toThrow(
    'must be image/*',
  )
  await expect(ana.visits.create({ photo: { ...photo, size: -1 } })).rejects.toThrow(
    '{ id, name, type, size }',
  )

  const visit = await ana.visits.create({ photo, crew: [ben.id] })
  expect(await ben.visits.list({ where: { id: visit.id, photo: { $ne: null } } })).toMatchObject([
    { photo: { ...photo, type: 'image/png' } },
  ])
  expect(await statuses(photo)).toEqual([409, 404, 409, 404, 401])
  const [reading, writing] = [
    await filesByKey(ana, 'survey/visit.read'),
    await filesByKey(ana, 'survey/visit.create'),
  ]
  for (const other of [ben.files, admin.files, reading])
    expect((await other.patch(photo.id, 0, 'bad')).status).toBe(404)
  expect((await writing.post(1)).status).toBe(403)
  expect((await writing.patch(photo.id, 0, 'png')).status).toBe(204)
  expect(await (await ben.files.get(photo)).text()).toBe('png')
  await expect(ben.visits.list({ sort: ['photo'] })).rejects.toThrow('has no order')
})

test('a link is for one file and a short time, and only while its maker may read it', async () => {
  const carl = await admin.createUser({ login: 'carl' })
  const [scan, photo] = [
    await admin.files.upload('a'),
    await admin.files.upload('b', { type: 'image/png' }),
  ]
  const visit = await admin.visits.create({ scan, photo, crew: [carl.id] })
  const linkOf = async (seconds) =>
    (await carl.call('core/fileLink', { file: scan.id, seconds })).url
  const statusAt = async (path) => (await createCaller(server.url).request('GET', path)).status
  const [short, long] = [await linkOf(1), await linkOf(600)]
  await expect(ben.call('core/fileLink', { file: scan.id })).rejects.toMatchObject({ status: 404 })
  await admin.data('core/auditRule').create({ operation: `${VISIT}.read` })

  advanceClock(2)
  expect([await statusAt(long), await statusAt(short)]).toEqual([200, 403])
  expect(
    await admin.data('core/audit').list({ where: { operation: `${VISIT}.read` } }),
  ).toMatchObject([{ user: carl.id }])
  expect(await statusAt(long.replace(scan.id, photo.id))).toBe(403)
  await admin.visits.update(visit.id, { crew: [] })
  expect(await statusAt(long)).toBe(404)
  await admin.visits.update(visit.id, { crew: [carl.id] })
  await carl.request('POST', '/api/auth/logout', {})
  expect(await statusAt(long)).toBe(403)
})

test("a detached module's files cannot be had, and those of a dropped field go with their record", async () => {
  const server = await serverForTest({ modules: [survey] })
  const { admin } = server
  const files = filesOf(server, admin)
  const { id, poster } = await admin.data(VISIT).create({ poster: await files.upload('a') })
  const detached = await admin.data('core/attachment').create({ module: 'survey', enabled: false })
  expect([await files.status(poster), await filesOf(server, {}).status(poster)]).toEqual([404, 401])
  await admin.data('core/attachment').delete(detached.id)

  const visit = model({ fields: { title: f.text() } })
  await server.start([defineModule({ name: 'survey', version: '2.0.0', models: { visit } })])
  expect(await admin.call('core/fileUsage')).toMatchObject({ files: 1 })
  await admin.data(VISIT).delete(id)
  expect(await admin.call('core/fileUsage')).toMatchObject({ files: 0 })
})

test('ranges and ETags work across parts', async () => {
  const content = bytesOf(4 * MiB + 10)
  const file = await ana.files.upload(content)
  const etag = `"${digestOf(content)}"`
  async function answerTo(headers) {
    const response = await ana.files.get(file, '', headers)
    const body = Buffer.from(await response.arrayBuffer())
    return [
      response.status,
      response.headers.get('content-range'),
      response.ok ? digestOf(body) : null,
    ]
  }
  const part = (start, end) => [
    206,
    `bytes ${start}-${end - 1}/${content.length}`,
    digestOf(content.subarray(start, end)),
  ]
  const whole = [200, null, digestOf(content)]

  expect(await answerTo({ range: 'bytes=0-0' })).toEqual(part(0, 1))
  expect(
    await answerTo({ range: `bytes=${4 * MiB - 3}-${4 * MiB + 2}`, 'if-range': etag }),
  ).toEqual(part(4 * MiB - 3, 4 * MiB + 3))
  expect(await answerTo({ range: 'bytes=-4' })).toEqual(part(4 * MiB + 6, content.length))
  expect(await answerTo({ range: `bytes=${4 * MiB}-99999999` })).toEqual(
    part(4 * MiB, content.length),
  )
  expect(await answerTo({ range: `bytes=${content.length}-` })).toEqual([
    416,
    `bytes */${content.length}`,
    null,
  ])
  expect(await answerTo({ range: 'bytes=0-1', 'if-range': '"other"' })).toEqual(whole)
  expect(await answerTo({ range: 'bytes=0-1,5-6' })).toEqual(whole)
  expect(await answerTo({ 'if-none-match': `"x", W/${etag}` })).toEqual([304, null, null])
  expect((await ben.files.get(file, '', { 'if-none-match': etag })).status).toBe(404)
  const { headers } = await ana.files.get(file, '', {}, 'HEAD')
  expect([headers.get('content-length'), headers.get('etag')]).toEqual([
    String(content.length),
    etag,
  ])
})

test('a thumbnail is upright and has no camera notes, and only of a real picture', async () => {
  const picture = await sharp({
    create: { width: 600, height: 300, channels: 3, background: 'teal' },
  })
    .withMetadata({ orientation: 6 })
    .jpeg()
    .toBuffer()
  const file = await ana.files.upload(picture, {
    filename: 'it\'s "ü"\r\n.jpg',
    filetype: 'image/jpeg',
  })
  const response = await ana.files.get(file, '?thumbnail=256')
  const { format, width, height, exif } = await sharp(await response.arrayBuffer()).metadata()
  expect([format, width, height, exif]).toEqual(['webp', 128, 256, undefined])
  expect((await ana.files.get(file, '?download')).headers.get('content-disposition')).toBe(
    `attachment; filename="it_s ___.jpg"; filename*=UTF-8''it%27s%20%22%C3%BC%22.jpg`,
  )

  const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'
  const others = [
    await ana.files.upload(svg, { filetype: 'image/png' }),
    await ana.files.upload(picture.subarray(0, 40), { filetype: 'image/jpeg' }),
    await ana.files.upload('text'),
  ]
  for (const other of others) expect(await ana.files.status(other, '?thumbnail=64')).toBe(415)
  expect([
    await ben.files.status(file, '?thumbnail=256'),
    await ana.files.status(file, '?thumbnail=7'),
  ]).toEqual([404, 400])
})

test("module code reads and makes files with its caller's access", async () => {
  const file = await ana.files.upload('quiet', { filename: 'a.txt' })
  const { id: visit } = await admin.visits.create({ crew: [ana.id, ben.id] })
  await expect(ben.call('survey/shout', { file: file.id, visit })).rejects.toMatchObject({
    status: 404,
  })
  const { files } = await admin.call('core/fileUsage')
  await expect(ana.call('survey/shout', { file: file.id, visit: 'none' })).rejects.toMatchObject({
    status: 404,
  })
  expect(await admin.call('core/fileUsage')).toMatchObject({ files })

  const { scan } = await ana.call('survey/shout', { file: file.id, visit })
  expect(scan).toMatchObject({ name: 'loud a.txt', type: 'text/plain', size: 5 })
  expect(await (await ben.files.get(scan)).text()).toBe('QUIET')
})

test('a field that is no longer public is not so in a model that extends its old version', async () => {
  const cover = await admin.files.upload('cover')
  await admin.data('memos/memo').create({ cover })
  expect(await statuses(cover)).toEqual([200, 404, 404, 404, 401])
})

test('a file can be had wherever its field can: in an older version, and by way of a parent model', async () => {
  const [draft, annex] = [await admin.files.upload('draft'), await admin.files.upload('annex')]
  await admin.request('POST', '/api/data/docs@1/doc', { draft })
  await admin.data('memos/memo').create({ annex })
  expect(await statuses(draft)).toEqual([200, 200, 200, 404, 401])
  expect(await (await filesByKey(ana, 'docs/doc.read')).status(annex)).toBe(200)
  expect(await (await filesByKey(ana, `${VISIT}.read`)).status(annex)).toBe(404)
})

test("an administrator's narrow key does not reach the uploads of others", async () => {
  const file = await ana.files.upload('not yet in a record')
  expect(await (await filesByKey(admin, 'docs/doc.read')).status(file)).toBe(404)
  expect(await (await filesByKey(admin, '*')).status(file)).toBe(200)
})

test('one new id cannot stand for two files, of which only one fits its field', async () => {
  const photo = { id: 'twice', name: 'a', type: 'image/png', size: 3 }
  const scan = { ...photo, type: 'text/html', size: 200_000 }
  await expect(ana.visits.create({ scan, photo })).rejects.toMatchObject({ code: 'taken' })
  expect(await ana.visits.create({ scan: photo, photo })).toMatchObject({ scan: photo, photo })
})

test("a tenant cannot keep another's file alive, at the other's cost", async () => {
  const poster = await admin.files.upload('poster')
  const visit = await admin.visits.create({ poster })
  await expect(stranger.visits.create({ poster })).rejects.toThrow('belongs to another tenant')

  const share = { subject: `tenant:${stranger.tenant.id}`, model: VISIT, record: visit.id }
  for (const operation of ['read', 'update'])
    await admin.data('core/grant').create({ ...share, operation })
  const scan = await stranger.files.upload('given')
  await stranger.visits.update(visit.id, { scan })
  expect(await admin.visits.create({ scan })).toMatchObject({ scan })
})
