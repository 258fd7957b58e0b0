// Ways in which other sync engines have failed their users. Those that are not here:
// client/queue (a change during a push, a 503, a swallowed request, a refused write among others),
// client/sign-in (starting and signing out offline), nodes/late-commits (a cursor past an open
// transaction), acceptance/browser-story (two tabs) and acceptance/cities (sorting alike).
import { defineModule, f, model } from 'outstation'
import { connect, memoryStore } from 'outstation/client'
import { expect, inject, onTestFinished, test } from 'vitest'
import { siteOn } from '../backup/support.js'
import { advanceClock, setClock } from '../support/clock.js'
import { fieldwork } from '../support/fieldwork.js'
import { serverForTest, teamForTest } from '../support/servers.js'

const JOB = 'fieldwork/job'
const NOTE = 'notes/note'
const DAY = 24 * 3600
const engine = inject('engine') === 'sqlite' ? 'SQLite' : 'PostgreSQL'

const notes = (version, fields, options = {}) =>
  defineModule({ name: 'notes', version, models: { note: model({ fields, ...options }) } })
const idsIn = async (collection) => (await collection.list()).map(({ id }) => id)
const credentialsOf = ({ login, password }) => ({ login, password })

test('a create whose answer is lost three times makes one record and runs its hook once', async () => {
  let runs = 0
  const module = notes('1.0.0', { code: f.text({ unique: true }) }).hooks({
    note: { afterCreate: () => void runs++ },
  })
  const { admin } = await serverForTest({ modules: [module] })
  let pushes = 0
  const app = await admin.connect({
    async fetch(url, init) {
      // The pull fails too, or it would bring the receipt and spare the retries.
      if (pushes > 0 && pushes <= 3 && url.endsWith('/pull')) throw new Error('no signal')
      const response = await fetch(url, init)
      if (url.endsWith('/push') && ++pushes <= 3) throw new Error('the answer was lost')
      return response
    },
  })
  await app.model(NOTE).create({ code: 'A1' })
  await expect.poll(() => app.status.pending).toBe(0)
  expect([pushes, runs, await admin.data(NOTE).count(), await app.rejected()]).toEqual([
    4,
    1,
    1,
    [],
  ])
})

test('a membership brings old records and their parts, and its end takes all that nothing else covers', async () => {
  const module = defineModule({
    name: 'notes',
    version: '1.0.0',
    models: {
      note: model({ fields: {}, access: [{ to: 'role:member', allow: ['read'] }] }),
      line: model({ fields: { note: f.ref('note', { required: true }) }, accessFollows: 'note' }),
    },
  })
  const { admin } = await serverForTest({ modules: [module] })
  const ana = await admin.createUser({ login: 'ana' })
  const role = await admin.data('core/role').create({ name: 'member' })
  for (const id of ['channel', 'shared']) {
    await admin.data(NOTE).create({ id })
    await admin.data('notes/line').create({ id, note: id })
  }
  const share = { subject: `user:${ana.id}`, effect: 'allow', operation: 'read' }
  await admin.data('core/grant').create({ ...share, model: NOTE, record: 'shared' })
  const app = await ana.connect()
  const held = () => Promise.all([NOTE, 'notes/line'].map((name) => idsIn(app.model(name))))

  await admin.data('core/user').update(ana.id, { roles: [role.id] })
  await expect.poll(held).toEqual(Array(2).fill(['channel', 'shared']))
  await admin.data('core/user').update(ana.id, { roles: [] })
  await expect.poll(held).toEqual([['shared'], ['shared']])
})

test('writes queued before an upgrade are applied or rejected, and erase no newer field', async () => {
  const server = await serverForTest({
    modules: [notes('1.0.0', { text: f.text(), colour: f.text() })],
  })
  const onServer = server.admin.data(NOTE)
  for (const id of ['edited', 'untouched']) await onServer.create({ id })
  const store = memoryStore()
  const old = await server.admin.connect({ store })
  old.pause()
  await old.model(NOTE).update('edited', { text: 'Still fits' })
  await old.model(NOTE).update('edited', { colour: 'A field that goes' })
  await old.model(NOTE).create({ text: 'Too long for version two' })
  await old.close()
  await server.start([
    notes('2.0.0', { text: f.text({ max: 10 }), stars: f.integer({ default: 3 }) }),
  ])
  await onServer.update('edited', { stars: 5 })

  const app = await connect({ url: server.url, store })
  onTestFinished(() => app.close())
  await app.sync()
  expect(await app.model(NOTE).list()).toMatchObject([
    { id: 'edited', text: 'Still fits', stars: 5 },
    { id: 'untouched', stars: 3 },
  ])
  const rejected = await app.rejected()
  expect(rejected.map(({ error }) => Object.keys(error.errors))).toEqual([['colour'], ['text']])
})

test('a record deleted before the log was trimmed stays gone, and the edit of it is reported', async () => {
  setClock(Date.now())
  const site = await siteOn(engine, [fieldwork], { runsJobs: true })
  const { admin } = site
  for (const id of ['kept', 'purged']) await admin.data(JOB).create({ id, title: id })
  const routes = []
  const app = await admin.connect({ fetch: (url, init) => routes.push(url) && fetch(url, init) })
  app.pause()
  for (const id of ['purged', 'kept']) await app.model(JOB).update(id, { notes: 'Offline' })
  await admin.data(JOB).delete('purged')
  await site.settleJobs()
  advanceClock(32 * DAY)
  await site.settleJobs()

  await app.login(credentialsOf(admin))
  app.resume()
  await app.sync()
  expect(routes).toContain(`${site.url}/api/sync/reconcile`)
  expect(await app.model(JOB).list()).toMatchObject([{ id: 'kept', notes: 'Offline' }])
  expect(await app.rejected()).toMatchObject([
    { mutation: { id: 'purged' }, error: { code: 'not_found' } },
  ])
})

test('after a restore and writes past the old cursor, client and delta list both start over', async () => {
  const site = await siteOn(engine, [fieldwork])
  const archive = await site.backUp()
  const app = await site.admin.connect()
  await app.model(JOB).create({ id: 'lost', title: 'Lost' })
  await app.sync()
  app.pause()
  const delta = async (user, since) =>
    (await user.request('GET', `/api/data/${JOB}?${new URLSearchParams({ since })}`)).body
  const { since } = await delta(site.admin, '')

  await site.restore(archive)
  const admin = await site.signIn(site.admin)
  const ids = Array.from({ length: 30 }, (_, index) => `new${index + 10}`)
  for (const id of ids) await admin.data(JOB).create({ id, title: id })
  await app.login(credentialsOf(site.admin))
  app.resume()
  await app.sync()

  expect(await idsIn(app.model(JOB))).toEqual(ids)
  expect(await app.rejected()).toMatchObject([
    { mutation: { id: 'lost' }, error: { code: 'lost' } },
  ])
  expect(await delta(admin, since)).toMatchObject({ reset: true, items: { length: 30 } })
})

test('clocks a day ahead and a day behind sync, and the future does not beat a later edit', async () => {
  const module = notes('1.0.0', { text: f.text() }, { conflicts: 'lastWrite' })
  const { admin } = await serverForTest({ modules: [module] })
  await admin.data(NOTE).create({ id: 'note' })
  const [ahead, behind] = [await admin.connect(), await admin.connect()]
  const now = Date.now()
  for (const [app, skew, text] of [
    [ahead, DAY, 'From tomorrow'],
    [behind, -DAY, 'From yesterday'],
  ]) {
    app.pause()
    setClock(now + skew * 1000)
    await app.model(NOTE).update('note', { text })
  }
  setClock(now)

  for (const app of [ahead, behind, ahead]) {
    app.resume()
    await app.sync()
  }
  const settled = { text: 'From yesterday', updatedAt: new Date(now).toISOString() }
  for (const app of [ahead, behind]) expect(await app.model(NOTE).list()).toMatchObject([settled])
})

test('a queued call that fails each time it is tried holds up nothing else', async () => {
  const { ana, jobs, job } = await teamForTest()
  const app = await ana.connect()
  await app.call('fieldwork/close', { job: 'absent' }, { queue: true })
  for (let visits = 1; visits <= 2; visits++) {
    await app.model(JOB).update(job.id, { visits })
    await jobs.update(job.id, { notes: `Round ${visits}` })
    await app.sync()
    expect(await app.model(JOB).get(job.id)).toMatchObject({ visits, notes: `Round ${visits}` })
    const [failure] = await app.rejected()
    await app.retry(failure.id)
  }
})
