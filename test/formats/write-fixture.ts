// Before a release that changes a stored format, copy the newest fixture's modules/ to a new folder,
// and fill that with:   WRITE_FIXTURE=2 npm test
// A fixture that has been released is never written again.
import { execFileSync } from 'node:child_process'
import { copyFileSync, cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { connect } from 'outstation/client'
import { files } from 'outstation/client/files'
import { sqliteStore } from 'outstation/client/sqlite'
import { expect, test } from 'vitest'
import { projectForTest, runCli, serveProject } from '../support/cli.js'
import { databaseForTest } from '../support/postgres.js'
import { FIXTURES, MEMBER, PIN } from './fixtures.js'

async function fill(admin) {
  const things = admin.data('keep/thing')
  await things.create({ id: 'hidden', name: 'Hidden' })
  await things.create({
    id: 'shared',
    name: 'Łódź 😀',
    weight: 0.1 + 0.2,
    price: '-19.90',
    isNew: true,
    day: '2026-02-28',
    time: '2026-03-01T09:30:00.123Z',
    state: 'open',
    details: { z: [1, null, { a: 'b' }], a: false },
    place: { lat: 51.76, lon: 19.46 },
    pin: PIN,
    twin: 'hidden',
    others: ['hidden'],
  })
  await admin.data('keep/part').create({ id: 'part', thing: 'shared' })
  const role = await admin.data('core/role').create({ name: 'staff' })
  await admin.data('core/user').create({ ...MEMBER, roles: [role.id] })
  const share = {
    subject: `role:${role.id}`,
    operation: '*',
    model: 'keep/thing',
    record: 'shared',
  }
  await admin.data('core/grant').create(share)
  await admin.call('keep/countLater', 'shared')
}

async function leaveUnsentWrite(url, file) {
  const app = await connect({ url, store: sqliteStore(file) })
  await app.login(MEMBER)
  await app.sync()
  // A confirmed write, for the journal, with a file that the server and the device then have.
  const scan = await files(app).attach(new Blob(['sent']))
  await app.model('keep/thing').update('shared', { isNew: false, scan })
  await files(app).sync()
  app.pause()
  const sketch = await files(app).attach(new Blob(['unsent']))
  await app.model('keep/thing').update('shared', { state: 'done', sketch, $inc: { count: 1 } })
  await app.close()
}

async function writeFixture(folder) {
  const keep = (name, bytes) => writeFileSync(join(folder, name), gzipSync(bytes))
  const project = projectForTest()
  cpSync(join(folder, 'modules'), join(project, 'modules'), { recursive: true })
  const server = await serveProject(project)
  const admin = await server.signIn()
  await fill(admin)
  await leaveUnsentWrite(server.url, join(project, 'device.db'))
  const things = await admin.data('keep/thing').list()
  await server.stop()

  writeFileSync(join(folder, 'things.json'), `${JSON.stringify(things, null, 2)}\n`)
  keep('device.db.gz', readFileSync(join(project, 'device.db')))
  keep('outstation.db.gz', readFileSync(join(project, 'data/outstation.db')))
  copyFileSync(join(project, 'data/secret.key'), join(folder, 'secret.key'))
  cpSync(join(project, 'data/files'), join(folder, 'files'), { recursive: true })
  const archive = join(folder, 'backup.jsonl.gz')
  expect(await runCli(['backup', project, '--to', archive])).toMatchObject({ code: 0 })

  const database = await databaseForTest()
  await runCli(['restore', project, '--from', archive, '--database', database])
  const dump = execFileSync('pg_dump', ['--inserts', '--no-owner', database], { encoding: 'utf8' })
  // Lines that start with a backslash are for psql.
  keep('postgres.sql.gz', dump.replace(/^\\.*\n/gm, ''))
}

const version = process.env.WRITE_FIXTURE

test('writes a fixture', async () => {
  const folder = join(FIXTURES, version)
  expect(existsSync(join(folder, 'things.json')), 'it has been written before').toBe(false)
  await writeFixture(folder)
})
