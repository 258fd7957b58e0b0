import { readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { backUp } from '../../src/server/backup/back-up.js'
import { restore } from '../../src/server/backup/restore.js'
import { storageOf } from '../../src/server/file-settings.js'
import { parseSettings } from '../../src/server/settings.js'
import { archiveName, ENGINES, linesIn, rewritten, siteOn } from '../backup/support.js'
import { bytesOf, digestOf, filesOf, MiB, piecesIn, survey, VISIT } from '../support/files.js'
import { nodeForTest } from '../support/nodes.js'
import { databaseForTest, hasPostgres } from '../support/postgres.js'
import { bucketForTest, rclonePath } from '../support/s3.js'
import { folderForTest, recordingLog, serverForTest } from '../support/servers.js'

const CONTENT = bytesOf(5 * MiB)

async function signedIn(site) {
  const { login, password } = site.admin
  return (await site.anonymous.request('POST', '/api/auth/login', { login, password })).body
}

test('a backup holds the files, restores them elsewhere, and says what the storage has lost', async () => {
  const source = await siteOn('SQLite', [survey])
  const files = filesOf(source, source.admin)
  const halfway = { id: 'halfway', name: 'h', type: 'a/b', size: 4 }
  const visit = await source.admin
    .data(VISIT)
    .create({ scan: await files.upload(CONTENT), poster: halfway })
  await files.patch(halfway.id, 0, 'ha')
  const archive = await source.backUp()

  const target = await siteOn(ENGINES.at(-1), [survey])
  const escaping = rewritten(archive, (lines) => [...lines, ['part', '../../secret.key', '']])
  await expect(restore(target.place, escaping)).rejects.toThrow('is not valid')
  await target.restore(archive)
  const restored = filesOf(target, await signedIn({ ...target, admin: source.admin }))
  expect(await restored.digest(visit.scan)).toBe(digestOf(CONTENT))
  expect(await restored.offset(halfway.id)).toBe(0)
  await restored.patch(halfway.id, 0, 'half')
  expect(await restored.digest(halfway)).toBe(digestOf('half'))

  const without = archiveName()
  await backUp({ ...source.place, settings: parseSettings({ backups: { files: false } }) }, without)
  expect(linesIn(without).filter((line) => line[0] === 'part')).toEqual([])
  rmSync(join(source.dataFolder, 'files'), { recursive: true })
  expect(await backUp(source.place, archiveName())).toMatchObject({ files: 0, lost: 1 })
})

test.skipIf(!hasPostgres)('of two nodes that write one upload, only one proceeds', async () => {
  const [database, dataFolder] = [await databaseForTest(), folderForTest()]
  const settings = { files: { folder: join(dataFolder, 'files') } }
  const nodes = [
    await nodeForTest(database, [survey], settings),
    await nodeForTest(database, [survey], settings),
  ]
  const session = await nodes[0].signIn()
  const [first, second] = nodes.map((node) => filesOf(node, session))
  const id = await first.begin(CONTENT.length, { sha256: digestOf(CONTENT) })
  const hanging = first.open(id, 0, CONTENT.length)
  await hanging.write(CONTENT.subarray(0, 4 * MiB + 100))
  await expect.poll(() => second.offset(id)).toBe(4 * MiB)

  expect((await second.patch(id, 4 * MiB, CONTENT.subarray(4 * MiB, 4 * MiB + 500))).status).toBe(
    204,
  )
  await hanging.write(CONTENT.subarray(4 * MiB + 100))
  expect(await hanging.outcome).toBe(409)
  await first.patch(id, await first.offset(id), CONTENT.subarray(4 * MiB + 500))
  expect(await second.digest({ id })).toBe(digestOf(CONTENT))
  expect(piecesIn({ dataFolder })).toHaveLength(2)
})

describe.skipIf(!rclonePath)('S3', () => {
  test('keeps, serves, backs up and removes files', async () => {
    const { s3, folder } = await bucketForTest()
    const settings = { files: { s3 } }
    const objects = () =>
      readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) =>
        entry.isFile(),
      )
    const server = await serverForTest({ modules: [survey], settings })
    const files = filesOf(server, server.admin)
    const id = await files.begin(CONTENT.length)
    await files.patch(id, 0, CONTENT.subarray(0, 10))
    await files.patch(id, 10, CONTENT.subarray(10))
    expect([objects().length, piecesIn(server).length]).toEqual([2, 0])
    expect(await files.digest({ id })).toBe(digestOf(CONTENT))
    const range = await files.get({ id }, '', { range: `bytes=${4 * MiB}-${4 * MiB + 19}` })
    expect(Buffer.from(await range.arrayBuffer())).toEqual(CONTENT.subarray(4 * MiB, 4 * MiB + 20))

    const place = { dataFolder: server.dataFolder, settings: parseSettings(settings) }
    expect(await backUp(place, archiveName())).toMatchObject({ files: 1, lost: 0 })

    const storage = await storageOf(place)
    const [name] = readdirSync(join(folder, 'app'))
    await storage.put(`${name}0/neighbour`, CONTENT.subarray(0, 1))
    await storage.removeFolder(name)
    expect(objects()).toMatchObject([{ name: 'neighbour' }])
    expect(await backUp(place, archiveName())).toMatchObject({ files: 0 })
  })

  test('a wrong secret and an outage are told apart, lose nothing and show no secret', async () => {
    const { s3, stop } = await bucketForTest()
    const log = recordingLog()
    const server = await serverForTest({
      log,
      settings: { files: { s3: { ...s3, secretAccessKey: 'not-the-secret' } } },
    })
    const files = filesOf(server, server.admin)
    const id = await files.begin(1)
    const refused = await (await files.patch(id, 0, 'a')).json()
    await stop()
    const unreached = await (await files.patch(id, 0, 'a')).json()

    expect(refused).toMatchObject({
      status: 503,
      detail: expect.stringContaining('SignatureDoesNotMatch'),
    })
    expect(unreached).toMatchObject({
      status: 503,
      detail: expect.stringContaining('cannot be reached'),
    })
    expect(await files.offset(id)).toBe(0)
    expect(JSON.stringify([log.lines, refused, unreached])).not.toContain('the-secret')
  })
})
