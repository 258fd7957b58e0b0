import { expect, test } from 'vitest'
import { advanceClock, setClock } from '../support/clock.js'
import { serverForTest } from '../support/servers.js'
import { signInForTest } from '../support/sign-in.js'

const POLICY = 'core/signInPolicy'

test('a superseded refresh token of any age ends its session, and that is audited', async () => {
  const { ana, signIn, refresh, statusOf, trail } = await signInForTest()
  const first = await signIn()
  let latest = first
  for (let turn = 0; turn < 3; turn++) latest = (await refresh(latest)).body

  expect((await refresh(first)).status).toBe(401)
  expect([await statusOf(latest), (await refresh(latest)).status]).toEqual([401, 401])
  expect(await trail('auth/refreshReuse')).toMatchObject([{ user: ana.id, outcome: 'refused' }])
})

test('a token from a lost answer ends the session only once its replacement is in use', async () => {
  const { signIn, refresh, statusOf } = await signInForTest()
  const first = await signIn()
  const lost = (await refresh(first)).body
  const received = (await refresh(first)).body

  expect([(await refresh(lost)).status, await statusOf(received)]).toEqual([401, 200])
  expect([(await refresh(lost)).status, await statusOf(received)]).toEqual([401, 401])
})

test('a made-up token and an access token refresh nothing and end nothing', async () => {
  const { signIn, refresh, statusOf, trail } = await signInForTest()
  const first = await signIn()
  const session = (await refresh(first)).body
  const [id, random, , signature] = session.refreshToken.split('.')
  const wrong = [`${id}.x`, `${id}.${random}.1.${signature}`, `${first.refreshToken}.x`]

  expect(await statusOf(session)).toBe(200)
  for (const refreshToken of [...wrong, session.token, first.token]) {
    expect((await refresh({ refreshToken })).status).toBe(401)
  }
  expect([await statusOf(session), await trail('auth/refreshReuse')]).toEqual([200, []])
})

test("a tenant's policy sets its lifetimes, and no other's", async () => {
  const { admin, signIn, refresh } = await signInForTest()
  const other = await admin.createTenant('other')
  await admin.data(POLICY).create({ tokenMinutes: 5, refreshDays: 1 })
  setClock(Date.now())
  const [here, there] = [await signIn(), await signIn(other, { tenant: 'other' })]

  const minutes = [here, there].map(
    ({ expiresAt }) => (Date.parse(expiresAt) - Date.now()) / 60_000,
  )
  expect(minutes).toEqual([5, 60])
  advanceClock(86_400)
  expect([(await refresh(here)).status, (await refresh(there)).status]).toEqual([401, 200])
})

test('without refresh, a client keeps its queue for the next sign-in', async () => {
  const { admin, signIn, refresh } = await signInForTest()
  const earlier = await signIn()
  await admin.data(POLICY).create({ refresh: false })
  expect([(await signIn()).refreshToken, (await refresh(earlier)).status]).toEqual([null, 401])

  const app = await admin.connect()
  advanceClock(3600)
  await app.model('core/role').create({ name: 'late' })
  await expect(app.sync()).rejects.toMatchObject({ code: 'unauthenticated' })
  await app.login({ login: admin.login, password: admin.password })
  await app.sync()
  expect([app.status.pending, await app.rejected()]).toEqual([0, []])
})

test('a tenant has one policy, which is for administrators and gives nobody the operator role', async () => {
  const { admin, ana } = await signInForTest()
  const [policies, roles] = [admin.data(POLICY), admin.data('core/role')]
  const [operator] = await roles.list({ where: { name: 'operator' } })
  const nested = await roles.create({ name: 'nested', roles: [operator.id] })
  const refusal = { errors: { signUpRoles: { code: 'operator' } } }
  await expect(policies.create({ signUpRoles: [nested.id] })).rejects.toMatchObject(refusal)

  const created = await Promise.allSettled([policies.create({}), policies.create({})])
  expect(created.map(({ reason }) => reason?.code).sort()).toEqual(['conflict', undefined])
  const [policy] = await policies.list()
  expect(policy).toMatchObject({ refresh: true, signUp: false, signUpRoles: [] })
  await expect(policies.update(policy.id, { signUpRoles: [operator.id] })).rejects.toMatchObject(
    refusal,
  )
  await admin
    .data('core/grant')
    .create({ subject: `user:${ana.id}`, operation: '*', model: POLICY })
  await expect(ana.data(POLICY).update(policy.id, { signUp: true })).rejects.toMatchObject({
    status: 403,
  })
})

test('users list and end their own sessions', async () => {
  const { admin, ana, signIn, refresh, statusOf } = await signInForTest()
  const second = (await refresh(await signIn())).body
  const { items } = await ana.call('core/listSessions')

  const common = { id: expect.any(String), tenant: ana.tenant.id, createdAt: expect.any(String) }
  const device = { address: '127.0.0.1', userAgent: 'node' }
  expect(items).toEqual([
    { ...common, ...device, refreshedAt: null, current: true },
    { ...common, ...device, refreshedAt: expect.any(String), current: false },
  ])
  const { id } = items[1]
  await expect(admin.call('core/endSession', { id })).rejects.toMatchObject({ status: 404 })
  await ana.call('core/endSession', { id })
  expect([await statusOf(ana), await statusOf(second)]).toEqual([200, 401])
})

test("an administrator ends a member's sessions in their tenant, but not an operator's", async () => {
  const { admin, ana, users, signIn, statusOf, trail } = await signInForTest()
  const other = await admin.createTenant('other')
  const deputy = await admin.createUser({ login: 'deputy', roles: ['admin'] })
  const end = (caller, { id }) => caller.call('core/endUserSessions', { user: id })
  await expect(end(other, ana)).rejects.toMatchObject({ status: 404 })
  await expect(end(ana, deputy)).rejects.toMatchObject({ status: 403 })
  await expect(end(deputy, admin)).rejects.toMatchObject({ status: 403 })

  await users.update(ana.id, { tenants: [other.tenant.id] })
  const asGuest = await signIn(ana, { tenant: 'other' })
  expect(await end(deputy, ana)).toEqual({ ended: 1 })
  expect([await statusOf(ana), await statusOf(asGuest)]).toEqual([401, 200])
  expect(await trail('auth/endUserSessions')).toMatchObject([{ user: deputy.id, record: ana.id }])
})

test('a refresh can be repeated with its attempt after use, and with another it is a theft', async () => {
  const { admin, anonymous, url } = await serverForTest()
  const post = (route, body) => anonymous.request('POST', `/api/auth/${route}`, body)
  const { refreshToken } = (await post('login', { login: 'admin', password: admin.password })).body
  const first = (await post('refresh', { refreshToken, attempt: 'a' })).body
  const me = () =>
    fetch(`${url}/api/auth/me`, { headers: { authorization: `Bearer ${first.token}` } })
  expect((await me()).status).toBe(200)

  const { token, refreshToken: next } = (await post('refresh', { refreshToken, attempt: 'a' })).body
  expect([token, next]).toEqual([first.token, first.refreshToken])
  expect((await post('refresh', { refreshToken, attempt: 'b' })).status).toBe(401)
  expect((await me()).status).toBe(401)
})
