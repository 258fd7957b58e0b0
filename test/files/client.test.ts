import 'fake-indexeddb/auto'
import { join } from 'node:path'
import { connect, indexedDbStore, memoryStore } from 'outstation/client'
import { files } from 'outstation/client/files'
import { sqliteStore } from 'outstation/client/sqlite'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { advanceClock } from '../support/clock.js'
import { bytesOf, digestOf, filesOf, MiB, survey, VISIT } from '../support/files.js'
import { folderForTest, startServer } from '../support/servers.js'

let server
let ana

beforeAll(async () => {
  server = await startServer({
    modules: [survey],
    settings: { sessions: { tokenMinutes: 525_600 } },
  })
  ana = await server.admin.createUser({ login: 'ana' })
})
afterAll(() => server.close())

const digestOfBlob = async (blob) => digestOf(Buffer.from(await blob.arrayBuffer()))
const isChunk = (init) => init?.method === 'PATCH'

function uploadsOf(app) {
  let uploads
  files(app).subscribe((current) => {
    uploads = current
  })()
  return uploads
}

async function reopened(options) {
  const app = await connect({ url: server.url, ...options })
  onTestFinished(() => app.close())
  return app
}

/** A store that knows how many characters of files it holds. */
function watchedStore() {
  const [inner, sizes] = [memoryStore(), new Map()]
  async function open() {
    const store = await inner.open()
    async function write(steps) {
      await store.write(steps)
      for (const { space, value } of steps)
        if (/^~.* \d+$/.test(space)) sizes.set(space, value?.length ?? 0)
    }
    return { ...store, write }
  }
  return { open, held: () => [...sizes.values()].reduce((sum, size) => sum + size, 0) }
}

test('a file attached offline survives a restart, holds up no write, and resumes after a break', async () => {
  const content = bytesOf(2 * MiB + 7)
  const store = sqliteStore(join(folderForTest(), 'device.db'))
  const before = await ana.connect({ store })
  before.pause()
  const scan = await files(before).attach(
    new File([content], 'plan.pdf', { type: 'application/pdf' }),
  )
  const { id } = await before.model(VISIT).create({ scan, crew: [ana.id] })
  expect(await digestOfBlob(await files(before).get(scan))).toBe(digestOf(content))
  await before.close()

  const offsets = []
  let release
  const stuck = new Promise((resolve) => {
    release = resolve
  })
  async function flaky(url, init) {
    if (!isChunk(init)) return fetch(url, init)
    offsets.push(Number(init.headers.get('upload-offset')))
    if (offsets.length !== 2) return fetch(url, init)
    await stuck
    await fetch(url, init)
    throw new Error('The answer was lost')
  }
  const app = await reopened({ store, fetch: flaky })
  files(app)
  await expect.poll(() => uploadsOf(app)).toEqual([{ file: scan, sent: MiB, error: null }])
  await app.model(VISIT).update(id, { title: 'Meanwhile' })
  await app.sync()
  expect(await ana.data(VISIT).get(id)).toMatchObject({ title: 'Meanwhile', scan })
  expect(await filesOf(server, ana).status(scan)).toBe(409)
  await expect(app.logout()).rejects.toMatchObject({ code: 'unsent_writes' })

  release()
  await expect.poll(() => uploadsOf(app)).toEqual([])
  expect(offsets).toEqual([0, MiB, 2 * MiB])
  expect(await filesOf(server, ana).digest(scan)).toBe(digestOf(content))
})

test('copies serve offline, and leave with their record, for newer ones, and on signing out', async () => {
  const remote = filesOf(server, server.admin)
  const visitWith = async (content, filetype) =>
    server.admin
      .data(VISIT)
      .create({ scan: await remote.upload(content, { filetype }), crew: [ana.id] })
  const [old, page, last] = [
    await visitWith(bytesOf(600), 'text/plain'),
    await visitWith('<script>', 'image/svg+xml'),
    await visitWith(bytesOf(900), 'image/png'),
  ]
  const store = watchedStore()
  const app = await ana.connect({ store })
  const attachments = files(app, { cacheMegabytes: 0.001 })
  async function offline({ scan }) {
    await attachments.sync()
    app.pause()
    const outcome = await attachments.get(scan).then(
      ({ type }) => type,
      ({ code }) => code,
    )
    app.resume()
    return outcome
  }

  expect(await offline(old)).toBe('offline')
  await attachments.get(old.scan)
  await attachments.get(page.scan)
  expect([await offline(old), await offline(page)]).toEqual([
    'text/plain',
    'application/octet-stream',
  ])
  advanceClock(1)
  await attachments.get(last.scan)
  expect([await offline(old), await offline(last)]).toEqual(['offline', 'image/png'])

  await server.admin.data(VISIT).update(last.id, { crew: [] })
  await expect.poll(store.held).toBe(btoa('<script>').length)
  await expect(attachments.get(last.scan)).rejects.toMatchObject({ code: 'not_found' })
  await app.logout()
  expect(store.held()).toBe(0)
})

test('a refused write or upload keeps its file, and only an unused one is ever dropped', async () => {
  const tenant = await server.admin.createTenant('cramped')
  await server.admin.call('core/setFileQuota', { tenant: 'cramped', megabytes: 0.00001 })
  const app = await tenant.connect()
  const attachments = files(app)
  const attach = (text) => attachments.attach(new Blob([text]), { name: text })
  const [large, small, misplaced, unused] = [
    await attach('more than ten'),
    await attach('tiny'),
    await attach('no picture'),
    await attach('unused'),
  ]
  await app.model(VISIT).create({ scan: large, poster: small })
  await app.model(VISIT).create({ photo: misplaced })

  await expect(attachments.sync()).rejects.toMatchObject({ code: 'over_quota' })
  expect(uploadsOf(app).map(({ file, error }) => [file, error?.code])).toEqual([
    [large, 'over_quota'],
    [misplaced, undefined],
    [unused, undefined],
  ])
  advanceClock(8 * 86_400)
  await server.admin.call('core/setFileQuota', { tenant: 'cramped' })
  await attachments.sync()
  expect(uploadsOf(app).map(({ file }) => file)).toEqual([misplaced])

  const [rejection] = await app.rejected()
  await app.retry(rejection.id, { scan: misplaced })
  await attachments.sync()
  for (const file of [large, small, misplaced])
    expect(await (await filesOf(server, tenant).get(file)).text()).toBe(file.name)
  await expect(attachments.attach('text')).rejects.toThrow('must be a Blob')
})

test('a file attached in a tab that then closes is sent by another', async () => {
  const store = () => indexedDbStore('files of two tabs')
  const first = await ana.connect({ store: store() })
  const second = await reopened({ store: store(), paused: true })
  files(first)
  const scan = await files(second).attach(new Blob(['from the second']))
  await second.model(VISIT).create({ scan, crew: [ana.id] })
  await second.close()
  await expect.poll(() => filesOf(server, ana).status(scan)).toBe(200)
})

test('a file is sent once its record comes, also if the write did not go through the queue', async () => {
  const app = await ana.connect()
  const scan = await files(app).attach(new Blob(['by an action']))
  await files(app).sync()
  await ana.data(VISIT).create({ scan, crew: [ana.id] })
  await expect.poll(() => filesOf(server, ana).status(scan)).toBe(200)
})

test('a file that the server waits for is not dropped, though nothing on the device names it', async () => {
  const tenant = await server.admin.createTenant('full')
  await server.admin.call('core/setFileQuota', { tenant: 'full', megabytes: 0 })
  const attachments = files(await tenant.connect({ sync: { 'survey/page': {} } }))
  const scan = await attachments.attach(new Blob(['awaited']))
  const unused = await attachments.attach(new Blob(['unused']))
  await tenant.data(VISIT).create({ scan })
  const textOf = (file) =>
    attachments.get(file).then(
      (blob) => blob.text(),
      ({ code }) => code,
    )

  advanceClock(8 * 86_400)
  await expect(attachments.sync()).rejects.toMatchObject({ code: 'over_quota' })
  await expect.poll(() => textOf(unused)).toBe('not_found')
  expect(await textOf(scan)).toBe('awaited')
})

test('other tabs hear of a file without reading its bytes', async () => {
  const store = () => indexedDbStore('bytes of one tab')
  const app = await ana.connect({ store: store() })
  const other = await store().open()
  onTestFinished(() => other.close())
  const { id } = await files(app).attach(new Blob(['many megabytes']))

  const news = JSON.stringify([...(await other.sharing.catchUp()).spaces])
  expect(news).toContain(id)
  expect(news).not.toContain(btoa('many megabytes'))
})
