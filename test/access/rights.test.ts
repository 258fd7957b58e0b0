import { defineModule, f, model, z } from 'outstation'
import { expect, test } from 'vitest'
import { serverForTest, teamForTest } from '../support/servers.js'

const JOB = 'fieldwork/job'
const ORDER = 'shop/order'

const shop = defineModule({
  name: 'shop',
  version: '1.0.0',
  models: {
    order: model({ fields: { paid: f.boolean({ default: false }) } }),
    finalOrder: model({ extends: 'order', fields: {}, appendOnly: true }),
    line: model({ fields: { order: f.ref('order', { required: true }) }, accessFollows: 'order' }),
  },
}).actions((action) => ({
  ship: action({
    input: z.object({ order: z.string() }),
    access: 'authenticated',
    target: { model: 'order', input: 'order' },
    run() {},
  }),
}))

test('an operation says how far it reaches for the caller', async () => {
  const { server, dispatcher, ana } = await teamForTest()
  async function reachesOf(user, model) {
    const { items } = (await user.request('GET', '/api/operations')).body
    const ofModel = items.filter((item) => item.model === model)
    return Object.fromEntries(ofModel.map(({ operation, reach }) => [operation, reach]))
  }
  const deny = (user, more) =>
    server.admin
      .data('core/grant')
      .create({ subject: `user:${user.id}`, effect: 'deny', model: JOB, ...more })

  expect(await reachesOf(ana, JOB)).toEqual({
    read: 'some',
    create: 'all',
    update: 'some',
    delete: 'some',
  })
  expect(await reachesOf(ana, 'fieldwork/site')).toEqual({
    read: 'all',
    update: 'shared',
    delete: 'shared',
  })
  await deny(dispatcher, { operation: 'delete', where: { status: 'done' } })
  expect(await reachesOf(dispatcher, JOB)).toMatchObject({ update: 'all', delete: 'some' })
})

test('a guest, whose shares count only in one tenant, is offered no more than a member', async () => {
  const { server, ana } = await teamForTest()
  const guest = await server.admin.createTenant('other')
  await guest.call('core/join', {
    token: (await server.admin.call('core/invite', { email: 'a@b.test' })).token,
  })
  async function offeredTo(user) {
    const { body } = await user.request('GET', '/api/operations', undefined, {
      'x-tenant': 'default',
    })
    return body.items.map(({ name, reach }) => [name, reach])
  }
  expect(await offeredTo(guest)).toEqual(await offeredTo(ana))
})

test('myRights names what would be allowed on a record, and nothing of one that cannot be read', async () => {
  const { server, dispatcher, ana, outsider, job } = await teamForTest()
  const about = { model: JOB, record: job.id }

  expect(await server.admin.call('core/myRights')).toEqual({
    isAdministrator: true,
    isOperator: true,
    operations: [],
  })
  expect(await ana.call('core/myRights', about)).toEqual({
    isAdministrator: false,
    isOperator: false,
    operations: ['read', 'update'],
  })
  expect((await dispatcher.call('core/myRights', about)).operations).toEqual([
    'read',
    'update',
    'delete',
    'share',
  ])
  const ask = (record) =>
    outsider.request('POST', '/api/actions/core/myRights', { model: JOB, record })
  const [hidden, absent] = [await ask(job.id), await ask('absent')]
  expect(hidden.status).toBe(404)
  expect(hidden.body).toEqual(absent.body)
})

test("roleRights follows nested roles and grants, and knows no other tenant's roles", async () => {
  const {
    server: { admin },
  } = await teamForTest()
  const roles = admin.data('core/role')
  const [dispatcher] = await roles.list({ where: { name: 'dispatcher' } })
  const senior = await roles.create({ name: 'senior', roles: [dispatcher.id] })
  await admin
    .data('core/grant')
    .create({ subject: `role:${senior.id}`, effect: 'deny', operation: 'fieldwork/close' })
  const question = { module: 'fieldwork', roles: [dispatcher.id, senior.id] }

  expect((await admin.call('core/roleRights', question)).items).toEqual(
    expect.arrayContaining([
      { operation: `${JOB}.read`, member: 'some', roles: ['all', 'all'] },
      { operation: 'fieldwork/site.create', member: 'none', roles: ['none', 'none'] },
      { operation: 'fieldwork/close', member: 'all', roles: ['all', 'none'] },
    ]),
  )
  const other = await admin.createTenant('other')
  await expect(other.call('core/roleRights', question)).rejects.toMatchObject({ status: 404 })
})

test("an administrator sees the sessions of their own tenant, with no key's and no hash", async () => {
  const {
    server: { admin },
    ana,
  } = await teamForTest()
  const other = await admin.createTenant('other')
  await ana.call('core/createApiKey', {
    name: 'Key',
    scope: ['*'],
    expiresAt: new Date(Date.now() + 60_000).toISOString(),
  })

  const { items } = await admin.call('core/listTenantSessions', { user: ana.id })
  expect(items).toMatchObject([{ user: ana.id, address: '127.0.0.1', current: false }])
  expect(JSON.stringify(items)).not.toMatch(/hash/i)
  expect((await other.call('core/listTenantSessions')).items).toMatchObject([
    { user: other.id, current: true },
  ])
  expect((await other.call('core/listTenantSessions', { user: ana.id })).items).toEqual([])
})

/** A member, and what is reported of them beside what they are allowed. */
async function shopForTest() {
  const { admin } = await serverForTest({ modules: [shop] })
  const ana = await admin.createUser({ login: 'ana' })
  const order = await admin.data(ORDER).create({})
  const grant = (fields) =>
    admin.data('core/grant').create({ subject: `tenant:${admin.tenant.id}`, ...fields })
  async function rightTo(name) {
    const { items } = await admin.call('core/roleRights', { module: 'shop', roles: [] })
    return items.find(({ operation }) => operation === name).member
  }
  async function reachOf(name) {
    const { items } = (await ana.request('GET', '/api/operations')).body
    return items.find((item) => item.name === name).reach
  }
  return { admin, ana, order, grant, rightTo, reachOf }
}

test('a change reaches no further than reading does', async () => {
  const { ana, order, grant, rightTo } = await shopForTest()
  const rights = () => Promise.all([`${ORDER}.update`, 'shop/ship'].map(rightTo))
  await grant({ model: ORDER, operation: 'update' })
  await grant({ model: ORDER, operation: 'shop/ship' })
  await expect(ana.data(ORDER).update(order.id, {})).rejects.toMatchObject({ status: 404 })
  expect(await rights()).toEqual(['shared', 'shared'])

  await grant({ model: ORDER, operation: 'read', where: { paid: true } })
  expect(await rights()).toEqual(['some', 'some'])
  await grant({ model: ORDER, operation: 'read' })
  expect(await rights()).toEqual(['all', 'all'])
  await grant({ operation: 'read', effect: 'deny' })
  await expect(ana.data(ORDER).update(order.id, {})).rejects.toMatchObject({ status: 404 })
  expect(await rights()).toEqual(['none', 'none'])
})

test('a follower reaches as far as its parent', async () => {
  const { ana, order, grant, rightTo } = await shopForTest()
  expect(await rightTo('shop/line.read')).toBe('shared')
  expect(await rightTo('shop/line.create')).toBe('shared')
  await grant({ model: ORDER, record: order.id, operation: '*' })
  expect(await ana.data('shop/line').create({ order: order.id })).toMatchObject({ order: order.id })
})

test('a deny narrows the reach if it takes a record away, and only then', async () => {
  const { ana, order, grant, reachOf } = await shopForTest()
  const deny = { model: ORDER, subject: `user:${ana.id}`, effect: 'deny' }
  await grant({ model: ORDER, operation: '*' })
  await grant({ ...deny, operation: '*', check: { paid: true } })
  expect(await reachOf(`${ORDER}.read`)).toBe('all')
  await grant({ ...deny, operation: 'read', record: order.id })
  expect(await ana.data(ORDER).count()).toBe(0)
  expect(await reachOf(`${ORDER}.read`)).toBe('some')
})

test('a create that must pass a check reaches only some records', async () => {
  const { ana, grant, rightTo } = await shopForTest()
  await grant({ model: ORDER, operation: 'create', check: { paid: false } })
  await expect(ana.data(ORDER).create({ paid: true })).rejects.toMatchObject({ status: 403 })
  expect(await rightTo(`${ORDER}.create`)).toBe('some')
  await grant({ model: ORDER, operation: 'create' })
  expect(await rightTo(`${ORDER}.create`)).toBe('all')
})

test("myRights goes by the record's own model, whichever it is asked through", async () => {
  const { admin } = await shopForTest()
  const { id } = await admin.data('shop/finalOrder').create({})
  await expect(admin.data(ORDER).delete(id)).rejects.toMatchObject({ code: 'append_only' })
  await admin.call('shop/ship', { order: id })
  for (const model of [ORDER, 'shop/finalOrder']) {
    const { operations } = await admin.call('core/myRights', { model, record: id })
    expect(operations).toEqual(['read', 'share', 'shop/ship'])
  }
})
