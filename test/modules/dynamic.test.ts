import { defineModule, f, model } from 'outstation'
import { expect, test } from 'vitest'
import { serverForTest } from '../support/servers.js'
import { failure } from './crawler.js'

const shop = defineModule({
  name: 'shop',
  version: '1.0.0',
  models: {
    item: model({
      dynamic: true,
      fields: { name: f.text(), cost: f.integer({ readBy: ['role:buyer'] }), key: f.secret() },
      access: [{ to: 'authenticated', allow: ['read', 'update'], where: { 'shelf.open': true } }],
    }),
  },
}).hooks({
  item: {
    beforeCreate(item) {
      if (item.colour) item.shade = `dark ${item.colour}`
    },
  },
})

async function stock() {
  const server = await serverForTest({ modules: [shop] })
  const items = server.admin.data('shop/item')
  const shelf = { open: true, row: null }
  await items.create({ id: 'a', name: 'Hat', colour: 'red', Größe: 2, shelf, cost: 7, key: 'hush' })
  await items.create({ id: 'b', name: 'Cap', Größe: 1, tags: ['new'] })
  return { ...server, items, member: await server.admin.createUser({ login: 'member' }) }
}

test('unknown properties are kept, shown to hooks, filtered, sorted and updated', async () => {
  const { admin, items } = await stock()
  const ids = async (query) => (await items.list(query)).map(({ id }) => id)
  expect(await items.get('a')).toMatchObject({
    shade: 'dark red',
    shelf: { open: true, row: null },
  })
  expect(await items.get('b')).not.toHaveProperty('colour')
  expect(await ids({ where: { shelf: { $ne: null }, 'shelf.open': true } })).toEqual(['a'])
  expect(await ids({ where: { tags: { $contains: 'new' } } })).toEqual(['b'])
  expect(await ids({ sort: ['Größe'] })).toEqual(['b', 'a'])

  const updated = await items.update('a', { $inc: { Größe: 1 }, 'shelf.row': 4, colour: null })
  expect(updated).toMatchObject({ Größe: 3, shelf: { open: true, row: 4 }, shade: 'dark red' })
  expect(updated).not.toHaveProperty('colour')
  expect(await items.replace('b', { name: 'Cap', brim: 5 })).not.toHaveProperty('tags')
  const { body } = await admin.request('GET', '/api/data/shop/item/b?fields=brim')
  expect(body).toEqual({ id: 'b', brim: 5 })
})

test.each(['_labels', '_extra', '$where', 'constructor', 'a"b', 'tenant'])(
  'the name %s is no property',
  async (name) => {
    const { items } = await stock()
    expect(await failure(items.create({ [name]: 1 }))).toMatch(/^400/)
  },
)

test('a hidden field does not pass for a property', async () => {
  const { member } = await stock()
  const items = member.data('shop/item')
  const [item, ...others] = await items.list()
  expect(others).toEqual([])
  expect(JSON.stringify(item)).not.toMatch(/cost|key|hush|_labels|_run/)
  expect(await items.count({ where: { cost: 7 } })).toBe(0)
  expect(await failure(items.list({ where: { key: 'hush' } }))).toMatch(/^400/)
  expect(await failure(items.update('a', { cost: 1 }))).toMatch(/^403/)
})

test('a property that a restricted field has hidden is hidden from filters too', async () => {
  const models = { item: model({ dynamic: true, fields: {} }) }
  const server = await serverForTest({
    modules: [defineModule({ name: 'shop', version: '0.1.0', models })],
  })
  await server.admin.data('shop/item').create({ cost: 7, shelf: { open: true } })
  await server.start([shop])
  const items = (await server.admin.createUser({ login: 'member' })).data('shop/item')
  expect([await items.count(), await items.count({ where: { cost: 7 } })]).toEqual([1, 0])
})

test('the field of a model that extends it does not become a property', async () => {
  const hats = defineModule({
    name: 'hats',
    version: '1.0.0',
    uses: { shop: '^1' },
    models: { hat: model({ extends: 'shop/item', fields: { margin: f.integer({ readBy: [] }) } }) },
  })
  const { admin } = await serverForTest({ modules: [shop, hats] })
  const member = await admin.createUser({ login: 'member' })
  const items = admin.data('shop/item')
  const { id } = await admin.data('hats/hat').create({ margin: 9, shelf: { open: true } })

  expect(await items.replace(id, await items.get(id))).toMatchObject({ margin: 9 })
  expect(await member.data('shop/item').count({ where: { margin: 9 } })).toBe(0)
  expect(await failure(items.update(id, { margin: 1 }))).toMatch(/^400 margin is not a field/)
})

test('a property that a hook writes through its ctx outlasts the update that ran it', async () => {
  const stamping = shop.hooks({
    item: {
      async beforeUpdate(item, ctx) {
        if (item.sold) await ctx.data('item').update(item.id, { stamp: 1 })
      },
    },
  })
  const items = (await serverForTest({ modules: [stamping] })).admin.data('shop/item')
  const { id } = await items.create({ offer: true })
  const updated = await items.update(id, { sold: true, offer: null })
  expect([updated.sold, updated.stamp, updated.offer]).toEqual([true, 1, undefined])
})

test('properties sync, work offline, and merge with the edits of others', async () => {
  const { member, items } = await stock()
  const app = await member.connect()
  const local = app.model('shop/item')
  app.pause()
  await local.update('a', { colour: 'blue' })
  expect(await local.count({ where: { colour: 'blue' } })).toBe(1)
  await items.update('a', { Größe: 9 })
  app.resume()
  await app.sync()
  expect(await local.list()).toMatchObject([{ colour: 'blue', Größe: 9 }])

  await items.update('a', { 'shelf.open': false })
  await expect.poll(() => local.count()).toBe(0)
})
