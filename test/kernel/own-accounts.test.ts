import { defineModule, f, model } from 'outstation'
import { expect, test } from 'vitest'
import { signInForTest } from '../support/sign-in.js'

const password = 'from the badge reader'

const models = {
  holder: model({ extends: 'core/user', fields: { badge: f.text() } }),
  door: model({ extends: 'core/role', fields: { floor: f.integer() } }),
}

/** It accepts the one password for any user whom it finds, whether or not that is its own. */
const badges = defineModule({ name: 'badges', version: '1.0.0', models }).authenticators({
  swipe: {
    model: 'holder',
    async run({ login, password: given }, ctx) {
      const [user] = await ctx.data('core/user').list({ where: { login } })
      return user && given === password ? { user: user.id } : undefined
    },
  },
})

const adopter = defineModule({ name: 'adopter', version: '1.0.0' }).authenticators({
  any: { run: ({ login, password }) => (password === 'adopt' ? { subject: login, login } : null) },
})

async function setUp() {
  const context = await signInForTest({ modules: [badges, adopter] })
  const door = await context.admin.data('badges/door').create({ name: 'lobby', floor: 0 })
  const holders = context.admin.data('badges/holder')
  const bo = await holders.create({ login: 'bo', badge: 'B-1', roles: [door.id] })
  return { ...context, holders, door, bo }
}

test('an authenticator with a model signs in the users of that model, and no others', async () => {
  const { users, signIn, bo } = await setUp()
  await users.create({ login: 'plain' })

  expect(await signIn({ login: 'bo', password })).toMatchObject({
    user: { id: bo.id },
    roles: ['lobby'],
  })
  for (const login of ['plain', 'ana', 'admin']) {
    expect((await signIn({ login, password })).code).toBe('invalid_credentials')
  }
})

test('they get no password and no other source adopts them, even while the module is gone', async () => {
  const { server, users, signIn, bo } = await setUp()
  await expect(users.update(bo.id, { password: 'a local password' })).rejects.toMatchObject({
    errors: { password: { code: 'read_only' } },
  })
  expect((await signIn({ login: 'bo', password: 'adopt' })).code).toBe('invalid_credentials')

  await server.start([adopter])
  expect((await signIn({ login: 'bo', password: 'adopt' })).code).toBe('invalid_credentials')
})

test('the rules for users and roles hold for the models that extend them', async () => {
  const { admin, ana, users, holders, signIn, statusOf, bo, door } = await setUp()
  await expect(holders.create({ login: 'ANA' })).rejects.toMatchObject({ code: 'taken' })

  const grants = admin.data('core/grant')
  await grants.create({ subject: `user:${ana.id}`, model: 'badges/holder', operation: 'create' })
  const { roles } = await users.get(admin.id)
  const climbing = ana.data('badges/holder').create({ login: 'climber', roles })
  await expect(climbing).rejects.toMatchObject({ status: 403 })

  const session = await signIn({ login: 'bo', password })
  await holders.update(bo.id, { disabled: true })
  expect(await statusOf(session)).toBe(401)

  await grants.create({ subject: `role:${door.id}`, model: 'badges/holder', operation: 'read' })
  await admin.data('badges/door').delete(door.id)
  expect(await grants.count({ where: { subject: `role:${door.id}` } })).toBe(0)
})

test('administrators still see and disable them while the module is gone', async () => {
  const { server, users, signIn, statusOf, bo } = await setUp()
  const session = await signIn({ login: 'bo', password })
  await server.start([])

  expect(await users.list({ where: { login: 'bo' } })).toMatchObject([{ id: bo.id }])
  await users.update(bo.id, { disabled: true })
  expect(await statusOf(session)).toBe(401)
  await server.start([badges])
  expect(await users.get(bo.id)).toMatchObject({ badge: 'B-1', disabled: true })
})

test("an authenticator's model must be the module's own, and extend core/user", async () => {
  for (const name of ['door', 'core/user']) {
    const module = defineModule({ name: 'badges', version: '1.0.0', models }).authenticators({
      swipe: { model: name, run() {} },
    })
    await expect(signInForTest({ modules: [module] })).rejects.toThrow(
      'must be a model of this module that extends core/user',
    )
  }
})
