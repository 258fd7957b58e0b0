import { once } from 'node:events'
import { expect, onTestFinished, test, vi } from 'vitest'
import WebSocket from 'ws'
import { teamForTest } from '../support/servers.js'

const model = 'fieldwork/job'
const envelope = { protocol: 1, client: 'phone', settled: 0 }

const push = async (user, mutations, extra) =>
  (await user.request('POST', '/api/sync/push', { ...envelope, mutations, ...extra })).body
const pull = async (user, cursor = null, extra = {}) =>
  (await user.request('POST', '/api/sync/pull', { ...envelope, cursor, ...extra })).body
const increment = (number, id) => ({
  number,
  op: 'update',
  model,
  id,
  data: { $inc: { visits: 1 } },
  base: { rev: 1, values: {} },
})
const createMany = (user, count, data) =>
  user.request('POST', '/api/batch', {
    writes: Array(count).fill({ op: 'create', model, data: { title: 't', ...data } }),
  })

test('a repeated push changes nothing and gets the first answer, also after a restart', async () => {
  const { server, ana, jobs, job } = await teamForTest()
  const mutations = [
    increment(1, job.id),
    { number: 2, op: 'create', model, id: 'x', data: {} },
    { number: 3, op: '?' },
    increment(4, job.id),
  ]
  const [first, twin] = await Promise.all([push(ana, mutations), push(ana, mutations)])
  await server.start()

  expect(first).toMatchObject({
    processed: 4,
    outcomes: [
      { number: 2, error: { errors: { title: {} } } },
      { number: 3, error: { errors: { op: {} } } },
    ],
  })
  expect([twin, await push(ana, mutations)]).toEqual([first, first])
  expect(await pull(ana)).toMatchObject(first)
  expect((await pull(ana, null, { settled: 2 })).outcomes).toEqual([first.outcomes[1]])
  expect((await jobs.get(job.id)).visits).toBe(2)
})

test('numbers belong to one user, and may leave no gap', async () => {
  const { ana, ben, jobs, job } = await teamForTest()
  await push(ana, [increment(1, job.id)])
  await push(ben, [increment(1, job.id)])

  expect(await push(ana, [increment(2, job.id), increment(4, job.id)])).toMatchObject({
    status: 409,
    code: 'out_of_order',
  })
  expect((await jobs.get(job.id)).visits).toBe(2)
})

test('another protocol version, an unmet module range and no sign-in are each told apart', async () => {
  const { server, ana } = await teamForTest()

  expect(await pull(ana, null, { protocol: 2 })).toMatchObject({
    status: 400,
    code: 'unsupported_protocol',
  })
  expect(await push(ana, 'anything', { protocol: undefined })).toMatchObject({
    code: 'unsupported_protocol',
  })
  expect(await push(ana, [], { versions: { fieldwork: '^2' } })).toMatchObject({ status: 404 })
  expect([
    (await pull(server.anonymous)).status,
    (await push(server.anonymous, [])).status,
  ]).toEqual([401, 401])
  expect((await server.anonymous.request('GET', '/api/sync/manifest')).status).toBe(401)
})

test('whoever loses a record gets only its id, whoever gains it only its new state, others nothing', async () => {
  const { server, ana, ben, outsider, jobs, job } = await teamForTest()
  const newcomer = await server.admin.createUser({ login: 'new' })
  const cursors = await Promise.all(
    [ana, newcomer, outsider, ben].map(async (user) => (await pull(user)).cursor),
  )
  await jobs.update(job.id, { assignee: newcomer.id, title: 'Confidential' })

  expect((await pull(ana, cursors[0])).changes).toEqual([{ model, removed: [job.id], records: [] }])
  expect((await pull(newcomer, cursors[1])).changes).toMatchObject([
    { removed: [], records: [{ title: 'Confidential' }] },
  ])
  await jobs.delete(job.id)
  expect((await pull(outsider, cursors[2])).changes).toEqual([])
  expect((await pull(ben, cursors[3])).changes).toEqual([{ model, removed: [job.id], records: [] }])
})

test('a state that existed only inside a transaction reaches nobody', async () => {
  const { ana, dispatcher } = await teamForTest()
  const { cursor } = await pull(ana)
  const writes = [
    { op: 'create', model, id: 'x', data: { title: 't', assignee: ana.id } },
    { op: 'update', model, id: 'x', data: { assignee: null } },
  ]
  await dispatcher.request('POST', '/api/batch', { writes })

  expect((await pull(ana, cursor)).changes).toEqual([])
})

test("a cursor that is altered, another's, or from other subscriptions starts a full sync", async () => {
  const { ana, ben } = await teamForTest()
  const { cursor } = await pull(ana)
  const altered = cursor.slice(0, 30) + (cursor[30] === 'A' ? 'B' : 'A') + cursor.slice(31)

  expect(await pull(ana, cursor)).not.toHaveProperty('reset')
  expect(await pull(ana, altered)).toHaveProperty('reset.models')
  expect(await pull(ben, cursor)).toHaveProperty('reset.models')
  expect(await pull(ana, cursor, { subscriptions: { [model]: {} } })).toHaveProperty('reset.models')
  expect(
    await pull(ana, null, { subscriptions: { [model]: { where: { 'site.name': 'x' } } } }),
  ).toMatchObject({ changes: [], refused: { [model]: { status: 400 } } })
})

test('what changes behind a full sync is caught before it ends', async () => {
  const { dispatcher, ana, jobs, job } = await teamForTest()
  for (let batch = 0; batch < 3; batch++) await createMany(dispatcher, 1000, { assignee: ana.id })
  const first = await pull(ana)
  await jobs.update(job.id, { assignee: null })
  await jobs.create({ id: '0', title: 'sorts first', assignee: ana.id })
  const second = await pull(ana, first.cursor)

  const held = new Set()
  for (const { records, removed } of [...first.changes, ...second.changes]) {
    for (const id of removed) held.delete(id)
    for (const { id } of records) held.add(id)
  }
  expect([first.more, second.more]).toEqual([true, false])
  expect([...held].sort()).toEqual((await ana.data(model).list()).map(({ id }) => id))
})

async function watch(server, user, cursor) {
  const socket = new WebSocket(`${server.url.replace('http', 'ws')}/api/sync/live`)
  onTestFinished(() => socket.terminate())
  await once(socket, 'open')
  const answer = once(socket, 'message').then(([text]) => JSON.parse(text))
  socket.send(JSON.stringify({ ...envelope, id: 7, token: user.token, cursor }))
  // The server reads frames in order, so after the pong it has the request.
  socket.ping()
  await once(socket, 'pong')
  return { answer, socket }
}

test('a watch sleeps through what is not its business and answers with what is', async () => {
  const { server, ana, jobs, job } = await teamForTest()
  const { answer } = await watch(server, ana, (await pull(ana)).cursor)
  await jobs.create({ title: 'Not for her' })
  await server.admin.data('core/role').create({ name: 'unrelated' })
  await jobs.update(job.id, { title: 'For her' })

  expect(await answer).toMatchObject({
    id: 7,
    page: { more: false, changes: [{ records: [{ title: 'For her' }] }] },
  })
})

test.each([
  [
    'a share',
    (team) =>
      team.server.admin.data('core/grant').create({
        subject: `user:${team.outsider.id}`,
        operation: 'read',
        model,
        record: team.job.id,
      }),
  ],
  [
    'a place in the crew',
    (team) => team.jobs.update(team.job.id, { $push: { crew: team.outsider.id } }),
  ],
  [
    'a grant on the model',
    (team) =>
      team.server.admin
        .data('core/grant')
        .create({ subject: `tenant:${team.job.tenant}`, operation: 'read', model }),
  ],
])('%s wakes a watch with the record', async (_, give) => {
  const team = await teamForTest()
  const { answer } = await watch(team.server, team.outsider, (await pull(team.outsider)).cursor)
  await give(team)

  expect((await answer).page.changes).toMatchObject([{ records: [{ id: team.job.id }] }])
})

test('a quiet watch is answered in time, with a cursor past what others wrote', async () => {
  const { server, ana, jobs } = await teamForTest()
  const { cursor } = await pull(ana)
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true })
  onTestFinished(() => void vi.useRealTimers())
  const { answer } = await watch(server, ana, cursor)
  await jobs.create({ title: 'Not for her' })
  await expect.poll(async () => (await pull(ana, cursor)).cursor).not.toBe(cursor)

  vi.advanceTimersByTime(25_000)
  const { page } = await answer
  expect(page).toMatchObject({ changes: [], more: false, cursor: (await pull(ana, cursor)).cursor })
})

test('a revoked role or session ends what an open socket receives', async () => {
  const { server, dispatcher, ana, job } = await teamForTest()
  const dispatchers = await watch(server, dispatcher, (await pull(dispatcher)).cursor)
  const anas = await watch(server, ana, (await pull(ana)).cursor)
  await server.admin.data(model).create({ title: 'Seen' })
  const { page } = await dispatchers.answer
  const again = await watch(server, dispatcher, page.cursor)
  const writes = [
    { op: 'update', model: 'core/user', id: dispatcher.id, data: { roles: [] } },
    { op: 'update', model: 'core/user', id: ana.id, data: { disabled: true } },
    { op: 'create', model, data: { title: 'Unseen', assignee: ana.id } },
  ]
  await server.admin.request('POST', '/api/batch', { writes })

  // The dispatcher created the first job, so that one is still theirs.
  expect((await again.answer).page).toMatchObject({
    reset: {},
    changes: [{ records: [{ id: job.id }] }],
  })
  expect(await anas.answer).toMatchObject({ id: 7, error: { status: 401 } })
})

test('a socket answers nonsense with a problem and stays usable', async () => {
  const { server, ana } = await teamForTest()
  const { answer, socket } = await watch(server, { token: 'nope' }, null)
  expect((await answer).error.status).toBe(401)
  const ask = async (text) => {
    socket.send(text)
    return JSON.parse((await once(socket, 'message'))[0])
  }

  expect((await ask('{')).error.code).toBe('invalid')
  expect((await ask('{"protocol":9,"id":1}')).error.code).toBe('unsupported_protocol')
  expect(
    await ask(JSON.stringify({ ...envelope, id: 2, token: ana.token, cursor: null })),
  ).toHaveProperty('page.reset')
})

test('a page stays within its size when records have grown since their log entries', async () => {
  const { dispatcher, jobs } = await teamForTest()
  let page = await pull(dispatcher)
  const { results } = (await createMany(dispatcher, 24)).body
  for (const { id } of results) await jobs.update(id, { notes: 'x'.repeat(1_000_000) })

  const received = new Set()
  do {
    page = await pull(dispatcher, page.cursor)
    const records = page.changes.flatMap((part) => part.records)
    expect(records.length).toBeLessThanOrEqual(17)
    for (const { id } of records) received.add(id)
  } while (page.more)
  expect(received.size).toBe(24)
})

test('a pull with a new token ends the refresh token before it', async () => {
  const { server, ana } = await teamForTest()
  const post = (path, body, headers) => server.anonymous.request('POST', path, body, headers)
  const { refreshToken } = (await post('/api/auth/login', { login: 'ana', password: ana.password }))
    .body
  const { token } = (await post('/api/auth/refresh', { refreshToken })).body
  await post('/api/sync/pull', { ...envelope, cursor: null }, { authorization: `Bearer ${token}` })

  expect((await post('/api/auth/refresh', { refreshToken })).status).toBe(401)
})
