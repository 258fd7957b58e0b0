import { basename } from 'node:path'
import { defineModule } from 'outstation'
import { Upload } from 'tus-js-client'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { Conflict } from '../../src/store/postgres/errors.js'
import { setClock } from '../support/clock.js'
import { bytesOf, digestOf, filesOf, MiB, piecesIn, survey, VISIT } from '../support/files.js'
import { recordingLog, serverForTest, startServer } from '../support/servers.js'

const log = recordingLog()
let server
let files

beforeAll(async () => {
  server = await startServer({ modules: [survey], log, settings: { files: { maxMegabytes: 20 } } })
  files = filesOf(server, server.admin)
})
afterAll(() => server.close())

/** Its first run loses to another transaction, so PostgreSQL runs it again. */
function colliding() {
  let runs = 0
  return defineModule({ name: 'report', version: '1.0.0' }).actions((action) => ({
    make: action({
      async run(_input, ctx) {
        await ctx.files.create(bytesOf(1), { name: 'report' })
        if (runs++ === 0) throw new Conflict(new Error('could not serialize access'))
      },
    }),
  }))
}

const codeOf = async (response) => [response.status, (await response.json()).code]

test('tus-js-client uploads in chunks, is stopped, and resumes where it was', async () => {
  const content = bytesOf(9 * MiB + 5)
  const options = {
    endpoint: `${server.url}/api/files/uploads`,
    headers: { authorization: `Bearer ${server.admin.token}` },
    metadata: {
      filename: 'C:\\fakepath\\Größe.bin',
      sha256: digestOf(content),
      md5: digestOf(content, 'md5'),
      own: 'x',
    },
  }
  const uploadUrl = await new Promise((resolve, onError) => {
    const onChunkComplete = () => first.abort().then(() => resolve(first.url))
    const first = new Upload(content, { ...options, chunkSize: 700_000, onChunkComplete, onError })
    first.start()
  })
  const offsets = []
  await new Promise((onSuccess, onError) => {
    const onBeforeRequest = (request) => void offsets.push(request.getHeader('Upload-Offset'))
    const resuming = { ...options, uploadUrl, overridePatchMethod: true, onBeforeRequest }
    new Upload(content, { ...resuming, onSuccess, onError }).start()
  })

  expect(offsets).toEqual([undefined, '700000'])
  const id = basename(uploadUrl)
  const visit = await server.admin.data(VISIT).create({ scan: { id, size: 1, name: 'a lie' } })
  expect(visit).toMatchObject({
    scan: { id, name: 'Größe.bin', type: 'application/octet-stream', size: content.length },
    seen: `Größe.bin ${content.length}`,
  })
  expect(await files.digest(visit.scan)).toBe(digestOf(content))
  expect((await files.send('HEAD', id)).headers.get('upload-metadata')).toContain('own eA==')
})

test('a chunk that is cut midway counts only as far as it was stored, and is not counted twice', async () => {
  const content = bytesOf(5 * MiB)
  const id = await files.begin(content.length, { sha256: digestOf(content) })
  const before = piecesIn(server).length
  const cut = files.open(id, 0, content.length)
  await cut.write(content.subarray(0, 4 * MiB + 50_000))
  await expect.poll(() => piecesIn(server).length).toBeGreaterThan(before)
  cut.sending.destroy()

  expect(await codeOf(await files.patch(id, 0, content))).toEqual([409, 'conflict'])
  const offset = await files.offset(id)
  expect(offset).toBeGreaterThanOrEqual(4 * MiB)
  expect(offset).toBeLessThanOrEqual(4 * MiB + 50_000)
  for (let at = offset; at < content.length; at += 200_000)
    await files.patch(id, at, content.subarray(at, at + 200_000))
  expect(await files.digest({ id })).toBe(digestOf(content))
  // The small chunks have been joined into one part.
  expect(piecesIn(server)).toHaveLength(before + 2)
  expect(log.lines.filter(({ level }) => level === 'error')).toEqual([])
})

test('resuming ends a request that still hangs, and the file completes intact', async () => {
  const content = bytesOf(6 * MiB)
  const id = await files.begin(content.length)
  const before = piecesIn(server).length
  const hanging = files.open(id, 0, content.length)
  await hanging.write(content.subarray(0, 5 * MiB))
  await expect.poll(() => piecesIn(server).length).toBeGreaterThan(before)

  const offset = await files.offset(id)
  expect(offset).toBeGreaterThanOrEqual(4 * MiB)
  expect(await hanging.outcome).toBe('broken off')
  expect((await files.patch(id, offset, content.subarray(offset))).status).toBe(204)
  expect(await files.digest({ id })).toBe(digestOf(content))
})

test('a chunk with a checksum is kept whole or not at all, and a wrong file starts again', async () => {
  const content = bytesOf(5 * MiB)
  const [start, rest] = [content.subarray(0, 1000), content.subarray(1000)]
  const checksum = (bytes, name) => ({
    'upload-checksum': `${name} ${digestOf(bytes, name, 'base64')}`,
  })
  const id = await files.begin(content.length, { md5: digestOf(content, 'md5') })
  const before = piecesIn(server).length
  await files.patch(id, 0, start, checksum(start, 'md5'))

  expect(await codeOf(await files.patch(id, 1000, rest, checksum(start, 'sha256')))).toEqual([
    460,
    'checksum_mismatch',
  ])
  expect([await files.offset(id), piecesIn(server).length]).toEqual([1000, before + 1])
  expect(await codeOf(await files.get({ id }))).toEqual([409, 'incomplete'])

  expect((await files.patch(id, 1000, bytesOf(rest.length, 'other'))).status).toBe(460)
  expect([await files.offset(id), piecesIn(server).length]).toEqual([0, before])

  await files.patch(id, 0, start)
  await server.start()
  expect((await files.patch(id, 1000, rest, checksum(rest, 'sha1'))).status).toBe(204)
  expect((await files.get({ id }, '', {}, 'HEAD')).headers.get('repr-digest')).toBe(
    `sha-256=:${digestOf(content, 'sha256', 'base64')}:, md5=:${digestOf(content, 'md5', 'base64')}:`,
  )
})

test('requests that break the protocol or a limit are refused, and say why', async () => {
  const id = await files.begin(3)
  const refusals = [
    await files.post(20_000_001),
    await files.post(-1),
    await files.post(1, { sha256: 'abc' }),
    await files.post(1, { keepUntil: '2001-01-01T00:00:00Z' }),
    await files.post(1, { filename: 'n'.repeat(256) }),
    await files.post(0, { md5: digestOf('x', 'md5') }),
    await filesOf(server, {}).post(1),
    await files.patch(id, 0, 'four'),
    await files.patch(id, 0, 'a', { 'tus-resumable': '0.2.2' }),
    await files.patch(id, 0, 'a', { 'content-type': 'text/plain' }),
    await files.patch(id, 0, 'a', { 'upload-checksum': 'crc32 AAAA' }),
  ]
  const said = refusals.map(async (answer) => `${answer.status} ${(await answer.json()).detail}`)
  expect(await Promise.all(said)).toEqual(
    [
      /^413 .*at most 20000000 bytes/,
      /^400 Upload-Length/,
      /^400 .*sha256.*64 hex digits/,
      /^400 .*keepUntil.*future/,
      /^400 .*name.*255/,
      /^460 An empty file/,
      /^401 Sign in/,
      /^413 .*beyond the file's 3 bytes/,
      /^412 .*Tus-Resumable/,
      /^415 .*offset\+octet-stream/,
      /^400 Upload-Checksum/,
    ].map((pattern) => expect.stringMatching(pattern)),
  )
  expect(await files.offset(id)).toBe(0)
  expect(await files.digest({ id: await files.begin(0) })).toBe(digestOf(''))
  const { headers } = await fetch(`${server.url}/api/files/uploads`, { method: 'OPTIONS' })
  expect(headers.get('tus-max-size')).toBe('20000000')
})

test('a file that is let go and taken back while its bytes come still counts', async () => {
  const tenant = await server.admin.createTenant('sly')
  const used = async () => (await tenant.call('core/fileUsage')).bytes
  const scan = { id: 'sly', name: 'sly', type: 'a/b', size: 4 }
  const { id } = await tenant.data(VISIT).create({ scan })
  const sending = filesOf(server, tenant).open(scan.id, 0, 4)
  await sending.write('ha')
  await expect.poll(used).toBe(4)

  await tenant.data(VISIT).update(id, { scan: null })
  await tenant.data(VISIT).update(id, { scan })
  await sending.write('lf')
  expect([await sending.outcome, await used()]).toEqual([204, 4])
})

test('a quota stops uploads but no record, and what nobody keeps is cleaned up', async () => {
  setClock('2030-01-01T08:00Z')
  const settings = { files: { quotaMegabytes: 0.001 }, sessions: { tokenMinutes: 525_600 } }
  const server = await serverForTest({ modules: [survey], settings })
  const { admin } = server
  const [files, visits] = [filesOf(server, admin), admin.data(VISIT)]
  const used = async () => (await admin.call('core/fileUsage')).bytes

  const kept = await visits.create({ scan: await files.upload(bytesOf(100)) })
  const replaced = await visits.create({ scan: await files.upload(bytesOf(200)) })
  const timed = await visits.create({
    scan: await files.upload(bytesOf(300), { keepUntil: '2030-01-05T00:00:00Z' }),
  })
  const abandoned = await files.begin(300)
  await files.patch(abandoned, 0, 'half')
  const cancelled = await files.begin(100)
  expect(await codeOf(await files.post(1))).toEqual([413, 'over_quota'])
  const late = await visits.create({ scan: { id: 'late', name: 'late', type: 'a/b', size: 250 } })
  expect(await codeOf(await files.patch('late', 0, bytesOf(250)))).toEqual([413, 'over_quota'])
  expect((await filesOf(server, await admin.createTenant('other')).post(1000)).status).toBe(201)

  expect((await files.send('DELETE', kept.scan.id)).status).toBe(409)
  expect((await files.send('DELETE', cancelled)).status).toBe(204)
  await visits.update(replaced.id, { scan: null })
  expect(await used()).toBe(700)
  expect((await files.patch('late', 0, bytesOf(250))).status).toBe(204)
  await expect(visits.update(replaced.id, { scan: replaced.scan })).rejects.toMatchObject({
    code: 'over_quota',
  })
  await admin.call('core/setFileQuota', { tenant: 'default', megabytes: 1 })
  expect((await files.post(5000)).status).toBe(201)

  expect(piecesIn(server)).toHaveLength(5)
  setClock('2030-01-03T08:00Z')
  expect((await files.send('HEAD', abandoned)).status).toBe(404)
  await server.settleJobs()
  expect([piecesIn(server).length, await used(), await files.status(timed.scan)]).toEqual([
    3, 650, 200,
  ])

  setClock('2030-01-06T08:00Z')
  expect(await codeOf(await files.get(timed.scan))).toEqual([410, 'expired'])
  await server.settleJobs()
  expect([piecesIn(server).length, await files.status(timed.scan)]).toEqual([2, 410])
  await expect(visits.create({ scan: timed.scan })).rejects.toThrow('no longer kept')
  expect([await files.status(kept.scan), await files.status(late.scan)]).toEqual([200, 200])
})

test('the bytes that a transaction stored before it was undone or run again are cleaned up', async () => {
  setClock('2030-01-01T08:00Z')
  const server = await serverForTest({ modules: [colliding()], log })
  await server.admin.request('POST', '/api/actions/report/make')
  expect(piecesIn(server)).not.toEqual([])
  setClock('2030-01-03T08:00Z')
  await server.settleJobs()
  expect(piecesIn(server)).toEqual([])
})
