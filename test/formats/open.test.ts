import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { connect } from 'outstation/client'
import { files } from 'outstation/client/files'
import { sqliteStore } from 'outstation/client/sqlite'
import { describe, expect, onTestFinished, test } from 'vitest'
import { projectForTest, runCli, serveProject } from '../support/cli.js'
import { databaseForTest, hasPostgres, query } from '../support/postgres.js'
import { FIXTURES, MEMBER, PIN, VERSIONS } from './fixtures.js'

describe.each(VERSIONS)('what format %s stored', (version) => {
  const fixture = (name) => join(FIXTURES, version, name)
  const unpacked = (name) => gunzipSync(readFileSync(fixture(`${name}.gz`)))

  function projectWith(contents = {}) {
    const project = projectForTest({ 'device.db': unpacked('device.db'), ...contents })
    cpSync(fixture('modules'), join(project, 'modules'), { recursive: true })
    return project
  }

  function withStoredFiles(project) {
    cpSync(fixture('files'), join(project, 'data/files'), { recursive: true })
    return project
  }

  /** Records, files, keys, passwords, shares, counters, a waiting job and what a device has not sent. */
  async function expectWhole(project, args = []) {
    const server = await serveProject(project, args)
    const admin = await server.signIn()
    const things = admin.data('keep/thing')
    expect(await things.list()).toEqual(JSON.parse(readFileSync(fixture('things.json'), 'utf8')))
    const byKeys = { name: 'lodz 😀', price: '-19.9', others: 'hidden' }
    expect(await things.list({ where: byKeys })).toMatchObject([{ id: 'shared' }])
    expect(await admin.call('keep/pin', 'shared')).toBe(PIN)
    expect(await things.create({})).toMatchObject({ number: 3 })

    const store = sqliteStore(join(project, 'device.db'))
    const app = await connect({ url: server.url, store, paused: true })
    onTestFinished(() => app.close())
    expect(await app.model('keep/thing').list()).toMatchObject([{ id: 'shared', state: 'done' }])
    const { scan, sketch } = await app.model('keep/thing').get('shared')
    expect(await (await files(app).get(scan)).text()).toBe('sent')
    await app.login(MEMBER)
    app.resume()
    await files(app).sync()
    const download = async ({ id }) => (await admin.request('GET', `/api/files/${id}`)).body
    expect([await download(scan), await download(sketch)]).toEqual(['sent', 'unsent'])
    expect(await app.model('keep/part').list()).toMatchObject([{ id: 'part' }])

    const [job] = await admin.data('core/job').list({ where: { name: 'keep/count' } })
    await admin.data('core/job').update(job.id, { state: 'waiting' })
    await expect.poll(() => things.get('shared')).toMatchObject({ state: 'done', count: 101 })
    await server.stop()
  }

  test('opens from its data folder', () =>
    expectWhole(
      withStoredFiles(
        projectWith({
          'data/outstation.db': unpacked('outstation.db'),
          'data/secret.key': readFileSync(fixture('secret.key')),
        }),
      ),
    ))

  test('opens from its archive', async () => {
    const project = projectWith()
    await runCli(['restore', project, '--from', fixture('backup.jsonl.gz')])
    await expectWhole(project)
  })

  test.skipIf(!hasPostgres)('opens from its PostgreSQL dump', async () => {
    const database = await databaseForTest()
    await query(database, unpacked('postgres.sql').toString())
    await expectWhole(withStoredFiles(projectWith()), ['--database', database])
  })
})
