import { expect, test } from 'vitest'
import { isReachable, rangesOf } from '../../src/kernel/outbound/addresses.js'
import { createCaller } from '../../src/testing/caller.js'
import { advanceClock } from '../support/clock.js'
import { fieldwork } from '../support/fieldwork.js'
import { graphql, WITH_GRAPHQL } from '../support/graphql.js'
import { recordingLog, serverForTest } from '../support/servers.js'
import { serviceForTest } from '../support/service.js'

const DAY = 86_400
const echo = { access: 'authenticated', run: (message) => message }

async function attached(actions, attachment = {}) {
  const log = recordingLog()
  const settings = { ...WITH_GRAPHQL, outbound: { allow: ['loopback'] } }
  const server = await serverForTest({ modules: [fieldwork], settings, log })
  const { admin } = server
  const service = await serviceForTest(actions)
  const attach = (more = {}) =>
    admin.call('core/attachService', { name: 'outer', url: service.url, ...more })
  const credentials = await attach(attachment)
  const ana = await admin.createUser({ login: 'ana', name: 'Ana', roles: ['crew'] })
  return { server, admin, ana, service, attach, credentials, log }
}

test("a service's actions are operations of its tenant alone", async () => {
  const input = { type: 'object', properties: { n: { type: 'integer', maximum: 5 } } }
  const { server, admin, ana, service, attach, credentials } = await attached({
    echo: { ...echo, label: 'Echo', category: 'Tools', input },
    closed: { run: () => 'in' },
  })
  const described = async (caller) =>
    (await caller.request('GET', '/api/operations')).body.items.filter(
      ({ module }) => module === 'outer',
    )
  expect(await described(ana)).toMatchObject([
    {
      name: 'outer/echo',
      label: 'Echo',
      category: 'Tools',
      input,
      path: '/api/actions/outer/echo',
    },
  ])
  expect(await ana.call('outer/echo', { n: 1 })).toEqual({
    protocol: 1,
    service: credentials.id,
    action: 'echo',
    input: { n: 1 },
    tenant: (await ana.request('GET', '/api/auth/me')).body.tenant.id,
    user: { id: ana.id, name: 'Ana' },
    roles: ['crew'],
    token: null,
  })
  await expect(server.anonymous.call('outer/echo')).rejects.toMatchObject({ status: 401 })
  await expect(ana.call('outer/closed')).rejects.toMatchObject({ status: 403 })
  await admin.data('core/grant').create({ subject: `user:${ana.id}`, operation: 'outer/closed' })
  expect(await ana.call('outer/closed')).toBe('in')

  const other = await admin.createTenant('other')
  expect(await described(other)).toEqual([])
  await expect(other.call('outer/echo')).rejects.toMatchObject({ status: 404 })

  service.manifest.actions = { echo }
  expect(await attach()).toEqual({ id: credentials.id, secret: null })
  await expect(ana.call('outer/closed')).rejects.toMatchObject({ status: 404 })
  await admin.data('core/service').delete(credentials.id)
  await expect(ana.call('outer/echo')).rejects.toMatchObject({ status: 404 })
})

test('headers and the secret reach the service and nobody else', async () => {
  const headers = { authorization: 'Key hunter2' }
  const world = await attached({ echo }, { headers })
  const { server, admin, ana, service, attach, credentials, log } = world
  await attach({ url: `${service.url}\u0001` })
  await attach({ url: `${service.url}/`, timeoutSeconds: 5 })
  await ana.call('outer/echo')
  expect(service.requests.map((request) => request.headers)).toMatchObject(Array(4).fill(headers))

  const elsewhere = await serviceForTest({ echo })
  await attach({ url: elsewhere.url })
  await ana.call('outer/echo')
  const shown = await Promise.all(
    ['core/service', 'core/audit'].map((name) => admin.data(name).list()),
  )
  const seen = JSON.stringify([shown, log.lines, elsewhere.requests]) + (await server.storedText())
  for (const secret of ['hunter2', credentials.secret, ana.token])
    expect(seen).not.toContain(secret)
})

test('only an administrator manages services, and only through their actions', async () => {
  const { admin, ana, service, attach, credentials } = await attached({ echo })
  await admin.data('core/grant').create({ subject: `user:${ana.id}`, operation: '*' })
  for (const attempt of [
    () => ana.call('core/attachService', { name: 'mine', url: service.url }),
    () => ana.call('core/allowOwnerRequests', { name: 'outer' }),
    () => admin.data('core/service').create({}),
    () => admin.data('core/service').update(credentials.id, { secret: 'chosen' }),
  ]) {
    await expect(attempt()).rejects.toMatchObject({ status: 403 })
  }

  await expect(attach({ name: 'fieldwork' })).rejects.toThrow('name is the name of a module')
  await expect(attach({ url: 'file:///manifest' })).rejects.toThrow(/url/)
  await expect(attach({ url: service.url.replace('//', '//a:b@') })).rejects.toThrow(/no password/)
  await expect(attach({ headers: { Host: 'a' } })).rejects.toThrow(/is set by the server/)
  await expect(attach({ headers: { key: 'a\r\nb: c' } })).rejects.toThrow(/headers.key/)
  service.manifest = { protocol: 1, actions: { 'not a name': {} } }
  await expect(attach()).rejects.toThrow(/has no valid manifest: actions.not a name/)
  expect(await ana.call('outer/echo')).toMatchObject({ action: 'echo' })
})

test('a private address is refused, however it is written, unless the operator allows it', async () => {
  const { admin } = await serverForTest()
  const service = await serviceForTest({ echo })
  for (const host of ['127.0.0.1', 'localhost', '2130706433', '[::ffff:127.0.0.1]']) {
    const url = service.url.replace('127.0.0.1', host)
    await expect(admin.call('core/attachService', { name: 'outer', url })).rejects.toThrow(
      /url has a private address.*outbound.allow/,
    )
  }
  expect(service.requests).toEqual([])
})

test('addresses are told apart without connecting to them', () => {
  const [none, office] = [rangesOf([]), rangesOf(['10.1.0.0/16'])]
  const ofPublic = ['9.255.255.255', '11.0.0.0', '172.32.0.1', '2a00::1']
  const ofPrivate = ['0.0.0.0', '10.1.2.3', '100.64.0.1', '169.254.0.1', '172.31.0.1', '224.0.0.1']
  const ofPrivate6 = ['::', '::1', 'fd00::1', 'fe80::1', '::ffff:10.1.2.3', '2002:a01:203::']
  const all = [...ofPublic, ...ofPrivate, ...ofPrivate6]
  expect(all.filter((address) => isReachable(address, none))).toEqual(ofPublic)
  expect(ofPrivate.filter((address) => isReachable(address, office))).toEqual(['10.1.2.3'])
})

test("a service's refusal is passed on, and any other failure is named", async () => {
  const elsewhere = await serviceForTest({})
  const { admin, attach } = await attached({
    answer: {
      run: ({ input }, response) => response.writeHead(input.status, input.headers).end(input.body),
    },
    typed: {
      output: { type: 'array', items: { type: 'object', properties: { n: { type: 'integer' } } } },
      run: ({ input }) => Array(input.length).fill(input.item),
    },
    drop: { run: (_message, response) => response.writeHead(200).destroy() },
    flood: { run: () => 'x'.repeat(17 * 1024 * 1024) },
    stall: { run: (_message, response) => response.writeHead(200).write('{') },
  })
  const failure = async (action, input = {}) =>
    (await admin.request('POST', `/api/actions/outer/${action}`, input)).body
  const problem = {
    code: 'sold_out',
    detail: 'None left',
    errors: { n: { code: 'a', message: 'b' } },
  }
  const body = JSON.stringify(problem)
  expect(await failure('answer', { status: 409, body })).toMatchObject({ status: 409, ...problem })

  for (const [action, input, detail] of [
    ['answer', { status: 500, body }, /answered 500$/],
    ['answer', { status: 401, body }, /answered 401$/],
    ['answer', { status: 404, body: '<html>' }, /answered 404$/],
    ['answer', { status: 307, headers: { location: elsewhere.url } }, /answered 307$/],
    ['answer', { status: 200, body: '<html>' }, /other than plain JSON/],
    ['drop', {}, /could not be reached \(ECONNRESET\)/],
    ['flood', {}, /more than \d+ bytes/],
  ]) {
    const expected = { status: 502, code: 'service_failed', detail: expect.stringMatching(detail) }
    expect(await failure(action, input)).toMatchObject(expected)
  }
  expect(elsewhere.requests).toEqual([])

  const typed = (length, item) =>
    graphql(admin, 'mutation ($in: JSON) { run_outer_typed(input: $in) { n } }', {
      in: { length, item },
    })
  expect(await typed(1, { n: 1, more: [] })).toEqual({ data: { run_outer_typed: [{ n: 1 }] } })
  expect((await typed(2, { n: 'one' })).errors).toMatchObject([{ extensions: { status: 502 } }])
  expect((await typed(200_001, null)).errors).toMatchObject([{ extensions: { code: 'too_large' } }])

  await attach({ timeoutSeconds: 1 })
  expect(await failure('stall')).toMatchObject({ status: 504, code: 'service_timeout' })
})

test("a caller's token has their rights, less those on accounts, until the call ends", async () => {
  const tryOut = async ({ token, input }) => {
    if (!token) return 'no token'
    const caller = createCaller(world.server.url, token)
    const jobs = await caller.request('GET', '/api/data/fieldwork/job')
    const user = await caller.request('POST', '/api/data/core/user', { login: 'planted' })
    const renewed = input?.renew && (await caller.call('outer/tryOut'))
    return { token, jobs: jobs.body.items?.length ?? jobs.status, user: user.status, renewed }
  }
  const world = await attached({ tryOut: { access: 'public', callerToken: true, run: tryOut } })
  const { server, admin, ana } = world
  await admin.data('fieldwork/job').create({ title: 'Hers', assignee: ana.id })
  await admin.data('fieldwork/job').create({ title: 'Not hers' })

  expect(await ana.call('outer/tryOut')).toMatchObject({ jobs: 1, user: 403 })
  expect(await ana.call('outer/tryOut', { renew: true })).toMatchObject({ renewed: 'no token' })
  const { token, ...seen } = await admin.call('outer/tryOut')
  expect(seen).toEqual({ jobs: 2, user: 403 })
  expect((await createCaller(server.url, token).request('GET', '/api/auth/me')).status).toBe(401)

  const expiresAt = new Date(Date.now() + DAY * 1000)
  const { key } = await admin.call('core/createApiKey', {
    name: 'k',
    scope: ['outer/*'],
    expiresAt,
  })
  expect(await createCaller(server.url, key).call('outer/tryOut')).toMatchObject({ jobs: 403 })
  expect(await server.anonymous.call('outer/tryOut')).toBe('no token')
  const guest = await admin.createTenant('other')
  await guest.call(
    'core/join',
    await admin.call('core/invite', { email: 'g@example.test' }).then(({ token }) => ({ token })),
  )
  const asGuest = await guest.request(
    'POST',
    '/api/actions/outer/tryOut',
    {},
    { 'x-tenant': 'default' },
  )
  expect(asGuest.body).toBe('no token')
})

async function withOwnerTokens() {
  const world = await attached({ echo })
  const { server, admin, credentials } = world
  const post = (path, body) => server.anonymous.request('POST', `/api/auth/${path}`, body)
  const as = ({ token }) => createCaller(server.url, token)
  return {
    ...world,
    as,
    exchange: (secret = credentials.secret) => post('service', { service: credentials.id, secret }),
    refresh: ({ refreshToken }) => post('refresh', { refreshToken }),
    statusOf: async (tokens) => (await as(tokens).request('GET', '/api/data/fieldwork/job')).status,
    // Signs in anew, as the clock may have passed the end of the last session.
    async allow(allow = true) {
      const { body } = await post('login', { login: admin.login, password: admin.password })
      return as(body).call('core/allowOwnerRequests', { name: 'outer', allow })
    },
  }
}

test('owner requests are off until allowed, stay in the tenant, and end at once', async () => {
  const { admin, attach, credentials, as, exchange, allow, statusOf } = await withOwnerTokens()
  expect((await exchange()).status).toBe(403)
  await allow()
  expect((await exchange('wrong')).status).toBe(401)
  const tokens = (await exchange()).body

  await admin.data('core/auditRule').create({ operation: 'fieldwork/job.create' })
  await admin.data('fieldwork/job').create({ title: "The administrator's" })
  await (await admin.createTenant('other')).data('fieldwork/job').create({ title: 'Elsewhere' })
  const owner = as(tokens)
  await owner.data('fieldwork/job').create({ title: "The service's" })
  expect(await owner.data('fieldwork/job').count()).toBe(2)
  expect(await admin.data('core/audit').list({ where: { service: credentials.id } })).toMatchObject(
    [{ operation: 'fieldwork/job.create', user: null, onBehalfOf: 'owner' }],
  )
  const pull = { protocol: 1, client: 'c', settled: 0, cursor: null }
  expect((await owner.request('POST', '/api/sync/pull', pull)).status).toBe(200)
  for (const request of [
    ['GET', '/api/data/fieldwork/job', undefined, { 'x-tenant': 'other' }],
    ['POST', '/api/data/core/user', { login: 'planted' }],
    ['POST', '/api/actions/core/allowOwnerRequests', { name: 'outer' }],
    ['POST', '/api/actions/core/listModules', {}],
    ['GET', '/api/auth/me'],
  ]) {
    expect((await owner.request(...request)).status, request[1]).toBe(403)
  }

  expect(await allow(false)).toEqual({ allowedUntil: null })
  expect([await statusOf(tokens), (await exchange()).status]).toEqual([401, 403])

  await allow()
  const beforeNewSecret = (await exchange()).body
  const { secret } = await attach({ newSecret: true })
  expect([await statusOf(beforeNewSecret), (await exchange()).status]).toEqual([401, 401])
  await allow()
  const beforeDetaching = (await exchange(secret)).body
  expect(await statusOf(beforeDetaching)).toBe(200)
  await admin.data('core/service').delete(credentials.id)
  expect(await statusOf(beforeDetaching)).toBe(401)
})

test('owner requests lapse after 30 idle days, until an administrator renews them', async () => {
  const { exchange, refresh, allow, statusOf } = await withOwnerTokens()
  await allow()
  let tokens = (await exchange()).body
  for (const _month of [1, 2]) {
    advanceClock(29.9 * DAY)
    expect(await statusOf(tokens)).toBe(401)
    tokens = (await refresh(tokens)).body
    expect(await statusOf(tokens)).toBe(200)
  }
  advanceClock(30.1 * DAY)
  expect([(await refresh(tokens)).status, (await exchange()).status]).toEqual([401, 403])
  expect(await allow()).toEqual({
    allowedUntil: new Date(Date.now() + 30 * DAY * 1000).toISOString(),
  })
  expect(await statusOf((await exchange()).body)).toBe(200)
})

test('a delta list is worked out by the service, or else by comparing its whole list', async () => {
  const items = [{ id: 'a' }]
  const { admin } = await attached({
    whole: { list: 'whole', run: ({ input }) => ({ items: [...items, input] }) },
    own: {
      list: 'delta',
      run: ({ input }) => ({ items: [], deleted: ['x'], since: `${input.since}+` }),
    },
    broken: { list: 'delta', run: () => ({ items }) },
  })
  const list = async (path) => (await admin.request('GET', `/api/data/outer/${path}`)).body
  const nothing = { items: [], next: null, deleted: [], removed: [], reset: false, more: false }

  expect(await list('whole?colour=red')).toEqual({
    items: [...items, { colour: 'red' }],
    next: null,
  })
  const { since, ...first } = await list('whole?since=')
  expect(first).toEqual({ ...nothing, items: [...items, {}], reset: true })
  expect(await list(`whole?since=${since}`)).toEqual({ ...nothing, since })
  items.push({ id: 'b' })
  expect(await list(`whole?since=${since}`)).toMatchObject({ items: [...items, {}], reset: true })

  expect(await list('own?since=7')).toEqual({ ...nothing, deleted: ['x'], since: '7+' })
  expect(await list('own?since=')).toMatchObject({ reset: true })
  expect((await list('broken?since=')).detail).toMatch(/gave no valid list: since/)
})
