import { defineModule, f, model, OutstationError, z } from 'outstation'
import { expect, test, vi } from 'vitest'
import { gate } from '../support/gate.js'
import { recordingLog, serverForTest } from '../support/servers.js'

const shop = defineModule({
  name: 'shop',
  version: '1.0.0',
  models: {
    tag: model({ fields: { name: f.text() } }),
    order: model({
      fields: {
        number: f.serial(),
        note: f.text({ max: 10 }),
        slug: f.text({ readOnly: true }),
        coupon: f.text({ transient: true }),
        token: f.secret(),
        tags: f.refs('tag'),
      },
      access: [{ to: 'authenticated', allow: ['create'] }],
    }),
  },
})

async function start(module, settings) {
  const log = recordingLog()
  const server = await serverForTest({ modules: [module], log, settings })
  const { admin } = server
  return { server, admin, log, orders: admin.data('shop/order'), tags: admin.data('shop/tag') }
}

const withAction = (run, options) =>
  shop.actions((action) => ({
    go: action({ access: 'authenticated', input: z.any(), run, ...options }),
  }))

test('ctx.transaction is all or nothing, and inside another undoes only its own writes', async () => {
  const fail = (ctx, name) =>
    ctx
      .transaction(async (inside) => {
        await inside.data('tag').create({ name })
        throw new Error('no')
      })
      .catch(() => {})
  const run = async (_input, ctx) => {
    await fail(ctx, 'alone')
    return ctx.transaction(async (inside) => {
      await inside.data('tag').create({ name: 'kept' })
      await fail(inside, 'nested')
      return Object.keys(inside.data('tag').fields())
    })
  }
  const { admin, tags } = await start(withAction(run, { transaction: false }))

  expect(await admin.call('shop/go', {})).toEqual(['name'])
  expect(await tags.list()).toMatchObject([{ name: 'kept' }])
})

test('hooks run in order, with the previous record and each link', async () => {
  const seen = []
  const names = ['Create', 'Update', 'Delete', 'Link', 'Unlink'].flatMap((verb) => [
    `before${verb}`,
    `after${verb}`,
  ])
  const note = (name) => (record, ctx) =>
    seen.push([name, record.note, ctx.previous?.note ?? ctx.link?.id].join(' ').trim())
  const { orders, tags } = await start(
    shop.hooks({ order: Object.fromEntries(names.map((name) => [name, note(name)])) }),
  )
  for (const id of ['x', 'y']) await tags.create({ id })
  const { id } = await orders.create({ note: 'one', tags: ['x'] })
  await orders.update(id, { note: 'two', tags: ['y'] })
  await orders.delete(id)

  expect(seen).toEqual([
    ...['beforeCreate one', 'beforeLink one x', 'afterLink one x', 'afterCreate one'],
    ...['beforeUpdate two one', 'beforeUnlink two x', 'beforeLink two y'],
    ...['afterUnlink two x', 'afterLink two y', 'afterUpdate two one'],
    ...['beforeDelete two', 'afterDelete two'],
  ])
})

test('a hook sets read-only fields from transient input, and its result is validated', async () => {
  const { orders } = await start(
    shop.hooks({
      order: {
        beforeCreate(order) {
          order.slug = `${order.number}-${order.coupon}`
          if (order.coupon === 'long') order.note = 'x'.repeat(11)
          if (order.coupon === 'move') order.tenant = 'elsewhere'
        },
      },
    }),
  )

  await expect(orders.create({ coupon: 'long' })).rejects.toMatchObject({
    errors: { note: { code: 'max' } },
  })
  await expect(orders.create({ coupon: 'move' })).rejects.toMatchObject({ errors: { tenant: {} } })
  const order = await orders.create({ coupon: 'free' })
  expect(order).toMatchObject({ number: 1, slug: '1-free' })
  expect(order).not.toHaveProperty('coupon')
})

test('an error in a hook undoes everything; only an OutstationError reaches the caller', async () => {
  const { orders, tags, log } = await start(
    shop.hooks({
      order: {
        async afterCreate({ note }, ctx) {
          await ctx.data('tag').create({})
          if (note === 'polite') throw new OutstationError('sold_out', 'None left', { status: 409 })
          throw new Error('the inner workings')
        },
      },
    }),
  )

  await expect(orders.create({ note: 'polite' })).rejects.toMatchObject({
    status: 409,
    code: 'sold_out',
    message: 'None left',
  })
  await expect(orders.create({})).rejects.toMatchObject({
    status: 500,
    message: 'Something went wrong on the server',
  })
  expect([await orders.count(), await tags.count()]).toEqual([0, 0])
  expect(log.lines).toMatchObject([{ level: 'error', err: { message: 'the inner workings' } }])
})

test('the answer shows what an after hook wrote, and a hook that triggers itself is stopped', async () => {
  const { orders, log } = await start(
    shop.hooks({
      order: {
        afterCreate: ({ id }, ctx) => ctx.data('order').update(id, { note: 'welcome' }),
        afterUpdate: ({ id, note }, ctx) =>
          note === 'loop' && ctx.data('order').update(id, { note }),
      },
    }),
  )
  const order = await orders.create({})

  expect(order).toMatchObject({ note: 'welcome', _rev: 2 })
  await expect(orders.update(order.id, { note: 'loop' })).rejects.toMatchObject({ status: 500 })
  expect(log.lines[0].err.message).toContain('Does it trigger itself?')
})

test('ctx.data acts as the caller, asOwner as an administrator of that tenant, as(user) as that user', async () => {
  const { admin, tags } = await start(
    withAction(async (input, ctx) => ({
      caller: await ctx.data('order').count(),
      owner: await ctx.asOwner().data('order').count(),
      other: await ctx.as(input.user).data('order').count(),
      author: (await ctx.asOwner().data('tag').create({})).createdBy,
    })),
  )
  const [ann, bob] = await Promise.all(['ann', 'bob'].map((login) => admin.createUser({ login })))
  const stranger = await admin.createTenant('other')
  for (const user of [ann, bob, bob, stranger]) await user.data('shop/order').create({})

  expect(await ann.call('shop/go', { user: bob.id })).toEqual({
    caller: 1,
    owner: 3,
    other: 2,
    author: null,
  })
  await expect(ann.call('shop/go', { user: stranger.id })).rejects.toMatchObject({ status: 404 })
  expect(await tags.count()).toBe(1)
})

test('an action may catch a failed write and go on, also with writes side by side', async () => {
  const { admin, tags } = await start(
    withAction(async (_, ctx) => {
      const outcomes = await Promise.allSettled(
        ['a', 'a', 'b'].map((id) => ctx.data('tag').create({ id })),
      )
      return outcomes.map(({ reason }) => reason?.code ?? 'ok')
    }),
  )

  expect(await admin.call('shop/go')).toEqual(['ok', 'taken', 'ok'])
  expect(await tags.count()).toBe(2)
})

test.each([
  [true, 0],
  [false, 1],
])('with transaction: %s, a failing action leaves %i records', async (transaction, left) => {
  const run = async (_, ctx) => {
    await ctx.data('tag').create({})
    return 1n
  }
  const { admin, tags } = await start(withAction(run, { transaction }))

  await expect(admin.call('shop/go')).rejects.toMatchObject({ status: 500 })
  expect(await tags.count()).toBe(left)
})

test('past its deadline an action is undone, its ctx is dead, and other writers go on', async () => {
  const hold = gate()
  let lateWrite
  const run = async (_, ctx) => {
    await ctx.data('tag').create({ id: 'early' })
    lateWrite = hold.wait().then(() => ctx.data('tag').create({ id: 'late' }))
    await lateWrite
  }
  const { admin, tags } = await start(withAction(run), { transactions: { deadlineSeconds: 2 } })
  const stuck = expect(admin.call('shop/go')).rejects.toMatchObject({ code: 'deadline' })
  await hold.reached
  await tags.create({ id: 'other' })
  await stuck
  hold.open()

  await expect(lateWrite).rejects.toMatchObject({ code: 'deadline' })
  expect(await tags.list()).toMatchObject([{ id: 'other' }])
})

test('the deadline also stops a loop that never yields to timers', async () => {
  const run = async (_, ctx) => {
    while (true) await ctx.data('tag').count()
  }
  const { admin } = await start(withAction(run), { transactions: { deadlineSeconds: 2 } })
  await expect(admin.call('shop/go')).rejects.toMatchObject({ code: 'deadline' })
})

test('a secret is encrypted at rest, survives a replace, and only its module can reveal it', async () => {
  const reveal = (name) => (id, ctx) => ctx.data(name).reveal(id, 'token')
  const nosy = defineModule({ name: 'nosy', version: '1.0.0', uses: { shop: '^1' } }).actions(
    (action) => ({
      go: action({ input: z.string(), run: reveal('shop/order') }),
    }),
  )
  const server = await serverForTest({
    modules: [nosy, withAction(reveal('order'))],
    log: recordingLog(),
  })
  const orders = server.admin.data('shop/order')
  const created = await orders.create({ token: 'open sesame' })
  const replaced = await orders.replace(created.id, { note: 'new' })
  await server.start()

  expect(JSON.stringify([created, replaced, await orders.list()])).not.toContain('token')
  expect((await server.storedText()).includes('open sesame')).toBe(false)
  expect(await server.admin.call('shop/go', created.id)).toBe('open sesame')
  await expect(server.admin.call('nosy/go', created.id)).rejects.toMatchObject({ status: 500 })

  vi.stubEnv('OUTSTATION_SECRET_KEY', 'another key, of quite the right length')
  await expect(server.start()).rejects.toThrow('set up with another secret key')
})

test('serial numbers count within each tenant', async () => {
  const { admin, orders } = await start(shop)
  const other = (await admin.createTenant('other')).data('shop/order')
  const created = [await orders.create({}), await other.create({}), await orders.create({})]

  expect(created.map(({ number }) => number)).toEqual([1, 1, 2])
})
