import { once } from 'node:events'
import { remote, request } from 'outstation/client/remote'
import { expect, onTestFinished, test } from 'vitest'
import WebSocket from 'ws'
import { advanceClock } from '../support/clock.js'
import { teamForTest } from '../support/servers.js'
import { inspectableStore } from '../support/stores.js'

const JOB = 'fieldwork/job'

function watch(live) {
  const shown = []
  onTestFinished(live.subscribe((rows) => shown.push(rows.map(({ title }) => title).join(''))))
  const shows = (titles) => expect.poll(() => !live.state.loading && shown.at(-1)).toBe(titles)
  return { shown, shows }
}

const createAll = (user, records) =>
  user.request('POST', '/api/batch', {
    writes: records.map((data) => ({ op: 'create', model: JOB, data })),
  })

/** Ana has the jobs a to e, and syncs nothing. */
async function onlineForTest(options = {}) {
  const team = await teamForTest()
  await team.jobs.delete(team.job.id)
  const assignee = team.ana.id
  await createAll(
    team.dispatcher,
    [...'abcde'].map((id) => ({ id, title: id, assignee })),
  )
  const app = await team.ana.connect({ sync: {}, ...options })
  return { ...team, app, online: remote(app, JOB) }
}

test('reads and writes go to the server, under its rules, and nothing is stored', async () => {
  const store = inspectableStore()
  const { app, online, jobs } = await onlineForTest({ store })
  await jobs.create({ id: 'hidden', title: 'Not for Ana' })
  const created = await online.create({ title: 'Online only' })
  await online.update(created.id, { $inc: { visits: 2 } })

  expect(await online.get(created.id)).toMatchObject({ title: 'Online only', visits: 2 })
  expect([await online.get('hidden'), await online.get('../x')]).toEqual([undefined, undefined])
  expect(await online.count({ where: { visits: 0 } })).toBe(5)
  await expect(online.update(created.id, { visits: 0 }, { base: created })).rejects.toMatchObject({
    code: 'stale',
  })
  await expect(online.delete('a')).rejects.toMatchObject({ code: 'forbidden' })
  await expect(online.delete('..')).rejects.toMatchObject({ code: 'not_found' })
  await expect(online.list({ where: { rate: '1' } })).rejects.toThrow('rate is not a field')
  await expect(online.list({ where: { assignee: undefined } })).rejects.toThrow('assignee')
  await online.delete(created.id)
  await app.sync()
  expect(await store.contents()).not.toContain('Online only')
  expect(remote(app, JOB)).toBe(online)
})

test('a list pages through all matches, and comes after the queued writes', async () => {
  const { app, online, dispatcher, ana } = await onlineForTest()
  await createAll(dispatcher, Array(1000).fill({ title: 'z', assignee: ana.id }))
  void app.model(JOB).create({ title: 'queued' })
  const query = { sort: ['-title'], offset: 2 }
  const listed = await online.list(query)
  expect(listed).toHaveLength(1004)
  expect(listed).toEqual(await ana.data(JOB).list(query))
})

test('a window stays sorted and full, over the socket, and moves by pages', async () => {
  const requests = []
  const { online, jobs, ana } = await onlineForTest({
    fetch: (url, init) => requests.push(url) && fetch(url, init),
  })
  const live = online.live({ where: { status: 'open' }, sort: ['title'], limit: 2 })
  const { shown, shows } = watch(live)
  expect(live.state).toMatchObject({ loading: true })
  await shows('ab')
  requests.length = 0

  await jobs.update('e', { visits: 1 })
  await jobs.create({ title: 'Hidden' })
  await jobs.update('a', { status: 'done' })
  await shows('bc')
  await jobs.create({ title: 'A', assignee: ana.id })
  await shows('Ab')
  await jobs.update('b', { assignee: null })
  await shows('Ac')
  expect(shown).toEqual(['', 'ab', 'bc', 'Ab', 'Ac'])
  expect(requests.filter((url) => url.endsWith('/window'))).toEqual([])

  await Promise.all([live.next(), live.next()])
  expect([shown.at(-1), live.state]).toEqual([
    'de',
    { loading: false, error: null, hasMore: false, hasPrev: true },
  ])
  await live.prev()
  await live.more()
  expect(shown.at(-1)).toBe('Acde')
})

test('windows follow the records that they sort and filter by, beside ordinary sync', async () => {
  const { server, app, online, jobs } = await onlineForTest({ sync: { 'fieldwork/site': {} } })
  const sites = server.admin.data('fieldwork/site')
  for (const id of 'ab') await jobs.update(id, { site: (await sites.create({ id, name: id })).id })
  const sorted = watch(online.live({ sort: ['-site.name'], limit: 2 }))
  const filtered = watch(online.live({ where: { 'site.name': 'z' } }))
  await Promise.all([sorted.shows('ba'), filtered.shows('')])

  await sites.update('a', { name: 'z' })
  await Promise.all([sorted.shows('ab'), filtered.shows('a')])
  await expect.poll(() => app.model('fieldwork/site').get('a')).toMatchObject({ name: 'z' })
})

test('a window keeps its rows through an outage, a pause and an expired token', async () => {
  const { server, app, online, ana } = await onlineForTest()
  const live = online.live({ limit: 1 })
  const { shows } = watch(live)
  await shows('a')
  await server.stop()
  await expect.poll(() => live.state.error?.code).toBe('offline')
  app.pause()
  await expect(online.count()).rejects.toMatchObject({ code: 'offline' })
  await shows('a')

  await server.start()
  await ana.data(JOB).update('a', { title: 'A' })
  advanceClock(2 * 24 * 3600)
  app.resume()
  await shows('A')
  expect(live.state.error).toBe(null)
})

test('a window empties when its user loses the right, or signs out, and serves the next', async () => {
  const { server, app, online, ana, dispatcher } = await onlineForTest()
  const live = online.live({ limit: 2 })
  const { shown, shows } = watch(live)
  await shows('ab')
  const grants = server.admin.data('core/grant')
  const deny = { subject: `user:${ana.id}`, effect: 'deny', operation: 'read', model: JOB }
  const grant = await grants.create(deny)
  await shows('')
  await grants.delete(grant.id)
  await shows('ab')

  await app.logout()
  expect(shown.at(-1)).toBe('')
  await expect.poll(() => live.state.error?.code).toBe('unauthenticated')
  await app.login({ login: dispatcher.login, password: dispatcher.password })
  await shows('ab')
})

test('a bad query or too long a window says so', async () => {
  const { online, dispatcher, ana } = await onlineForTest()
  expect(() => online.live({ limit: 1001 })).toThrow('limit must be a whole number, from 1 to 1000')
  const bad = online.live({ sort: ['nothing'] })
  watch(bad)
  await expect.poll(() => bad.state.error?.message).toContain('nothing is not a field')
  const unset = online.live({ where: { assignee: undefined } })
  watch(unset)
  await expect.poll(() => unset.state.error?.message).toContain('assignee cannot be compared')

  await createAll(dispatcher, Array(1000).fill({ title: 'z', assignee: ana.id }))
  const long = online.live({ sort: ['title'], limit: 600 })
  await watch(long).shows(`abcde${'z'.repeat(595)}`)
  await long.more()
  await expect(long.more()).rejects.toThrow('use next()')
})

test('a socket holds 200 windows, and a cancelled one makes room', async () => {
  const { server, ana, jobs } = await onlineForTest()
  const window = { model: JOB, where: { id: 'a' } }
  const { body } = await ana.request('POST', '/api/sync/window', { protocol: 1, window })
  const socket = new WebSocket(`${server.url.replace('http', 'ws')}/api/sync/live`)
  onTestFinished(() => socket.terminate())
  await once(socket, 'open')
  const answers = []
  socket.on('message', (text) => answers.push(JSON.parse(text)))
  const send = (message) => socket.send(JSON.stringify({ protocol: 1, ...message }))
  const ask = (id) => send({ id, token: ana.token, window, digest: body.digest })

  for (let id = 1; id <= 201; id++) ask(id)
  await expect.poll(() => answers).toMatchObject([{ id: 201, error: { code: 'too_large' } }])
  for (let id = 2; id <= 200; id++) send({ id, cancel: true })
  ask(202)
  // The server reads frames in order, so after the pong it has them all.
  socket.ping()
  await once(socket, 'pong')
  await jobs.update('a', { visits: 1 })
  await expect.poll(() => answers.map(({ id }) => id).sort()).toEqual([1, 201, 202])
})

test('a window is audited when its records are sent, and a misspelt key is refused', async () => {
  const { server, ana } = await onlineForTest()
  await server.admin.data('core/auditRule').create({ operation: `${JOB}.read` })
  const ask = async (window, digest) =>
    (await ana.request('POST', '/api/sync/window', { protocol: 1, window, digest })).body
  const { digest } = await ask({ model: JOB, limit: 2 })
  await ask({ model: JOB, limit: 2 }, digest)

  const trail = await server.admin
    .data('core/audit')
    .list({ where: { user: ana.id, operation: `${JOB}.read` } })
  expect(trail).toMatchObject([{ records: ['a', 'b'] }])
  expect(await ask({ model: JOB, were: {} })).toMatchObject({ status: 400 })
  const { status } = await server.anonymous.request('POST', '/api/sync/window', {
    protocol: 1,
    window: { model: JOB },
  })
  expect(status).toBe(401)
})

test('a collection in another of the tenants reads, writes and follows only that one', async () => {
  const { server, ana, app, online } = await onlineForTest()
  const host = await server.admin.createTenant('Süd')
  await ana.call('core/join', {
    token: (await host.call('core/invite', { email: 'a@b.test' })).token,
  })
  const abroad = remote(app, JOB, { tenant: 'Süd' })
  const { shows } = watch(abroad.live({ sort: ['title'] }))

  expect(await abroad.create({ title: 'x' })).toMatchObject({ tenant: host.tenant.id })
  await shows('x')
  await host.data(JOB).create({ title: 'y', assignee: ana.id })
  await shows('xy')
  expect([await abroad.count(), await online.count()]).toEqual([2, 5])
  await expect(remote(app, JOB, { tenant: 'elsewhere' }).list()).rejects.toMatchObject({
    status: 403,
  })
})

test('request reaches any route of the server and no other, and outlasts its token', async () => {
  const { ana, app, server } = await onlineForTest()
  advanceClock(2 * 3600)
  const me = await request(app, '/api/auth/me')
  expect((await me.json()).user.id).toBe(ana.id)
  advanceClock(2 * 3600)
  expect((await request(app, '/api/auth/me', { method: 'HEAD' })).status).toBe(200)
  await expect(request(app, '/metrics')).rejects.toMatchObject({ code: 'forbidden' })
  for (const path of ['api/health', '@127.0.0.1/', '//127.0.0.1/', '/\\127.0.0.1/']) {
    await expect(request(app, path)).rejects.toMatchObject({ errors: { path: {} } })
  }
  await server.stop()
  await expect(request(app, '/api/health')).rejects.toMatchObject({ code: 'offline' })
})
