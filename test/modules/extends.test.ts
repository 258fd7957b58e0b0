import { defineModule, f, model, OutstationError } from 'outstation'
import { expect, test } from 'vitest'
import { serverForTest } from '../support/servers.js'
import { failure } from './crawler.js'

const assets = defineModule({
  name: 'assets',
  version: '1.0.0',
  models: {
    asset: model({
      fields: { name: f.text({ unique: true }), owner: f.ref('core/user'), number: f.serial() },
      access: [{ to: 'authenticated', allow: ['read', 'update'], where: { owner: '$user' } }],
    }),
    note: model({
      fields: { asset: f.ref('asset', { required: true, onDelete: 'cascade' }) },
      accessFollows: 'asset',
    }),
  },
}).hooks({
  asset: {
    beforeCreate(asset) {
      asset.name = asset.name?.trim() ?? null
    },
  },
})

const pumps = defineModule({
  name: 'pumps',
  version: '1.0.0',
  uses: { assets: '^1' },
  models: {
    pump: model({
      extends: 'assets/asset',
      fields: {
        size: f.integer({ default: 1 }),
        price: f.integer({ readBy: ['role:buyer'] }),
        listed: f.boolean(),
      },
      access: [{ to: 'authenticated', allow: ['read'], where: { listed: true } }],
    }),
    deepPump: model({ extends: 'pump', fields: { depth: f.number() } }),
    seal: model({ fields: { pump: f.ref('pump') } }),
  },
}).hooks({
  pump: {
    beforeUpdate(pump) {
      if (pump.name === 'forbidden') throw new OutstationError('no', 'A pump cannot be called that')
    },
  },
})

/** Its `size` is of another kind than a pump's, in the same table. */
const tents = defineModule({
  name: 'tents',
  version: '1.0.0',
  uses: { assets: '^1' },
  models: { tent: model({ extends: 'assets/asset', fields: { size: f.text() } }) },
})

async function yard() {
  const server = await serverForTest({ modules: [assets, pumps, tents] })
  const { admin } = server
  const member = await admin.createUser({ login: 'member' })
  await admin.data('assets/asset').create({ id: 'plain', name: 'a' })
  await admin.data('pumps/pump').create({ id: 'pump', name: ' b ', price: 9 })
  await admin.data('pumps/deepPump').create({ id: 'deep', name: 'c', depth: 40 })
  await admin.data('tents/tent').create({ id: 'tent', name: 'd', size: 'XL' })
  const ids = async (user, name) =>
    (await user.data(name).list({ sort: ['name'] })).map(({ id }) => id)
  const grant = (values) =>
    admin.data('core/grant').create({ subject: `user:${member.id}`, operation: 'read', ...values })
  return { server, admin, member, ids, grant }
}

test('a list holds the records of every model below it, each with its own fields', async () => {
  const { admin, ids } = await yard()
  const all = await admin.data('assets/asset').list({ sort: ['name'] })
  expect(all).toMatchObject([
    { _model: 'assets/asset', number: 1 },
    { _model: 'pumps/pump', name: 'b', size: 1, price: 9, number: 2 },
    { _model: 'pumps/deepPump', size: 1, depth: 40 },
    { _model: 'tents/tent', size: 'XL' },
  ])
  expect(all[0]).not.toHaveProperty('size')
  expect(all[3]).not.toHaveProperty('price')
  expect(await ids(admin, 'pumps/pump')).toEqual(['pump', 'deep'])
  expect(await admin.data('assets/asset').count({ where: { _model: 'tents/tent' } })).toBe(1)
  const { headers } = await admin.request('GET', '/api/data/assets/asset/deep')
  expect(headers.get('etag')).toBe('"1"')
})

test('a record is not found by way of a model that it is no record of', async () => {
  const { admin } = await yard()
  expect(await admin.data('pumps/pump').get('tent')).toBeUndefined()
  expect(await failure(admin.data('pumps/pump').update('plain', { size: 2 }))).toMatch(/^404/)
  expect(await failure(admin.data('pumps/pump').delete('tent'))).toMatch(/^404/)
  expect(await failure(admin.data('pumps/seal').create({ pump: 'tent' }))).toMatch(
    /^400 pump points/,
  )
  await admin.data('pumps/seal').create({ pump: 'deep' })
  expect(await failure(admin.data('assets/asset').delete('deep'))).toMatch(/^409/)
  expect(await failure(admin.data('tents/tent').create({ name: 'a' }))).toBe(
    '409 name is already taken',
  )
})

test("a write by way of the parent runs the record's own hooks, and keeps its fields", async () => {
  const { admin } = await yard()
  const all = admin.data('assets/asset')
  expect(await failure(all.update('deep', { name: 'forbidden' }))).toMatch(/A pump cannot/)
  expect(await all.update('tent', { name: 'forbidden' })).toMatchObject({ size: 'XL' })
  expect(await all.replace('deep', { ...(await all.get('deep')), name: 'e' })).toMatchObject({
    depth: 40,
  })
  expect(await failure(all.update('pump', { size: 3 }))).toMatch(/^400 size is not a field/)
})

test.each(['cascade', 'setNull'])(
  'an inherited %s spares an appendOnly record',
  async (onDelete) => {
    const models = {
      site: model({ fields: {} }),
      entry: model({ fields: { site: f.ref('site', { onDelete }) } }),
      proof: model({ extends: 'entry', appendOnly: true, fields: {} }),
    }
    const { admin } = await serverForTest({
      modules: [defineModule({ name: 'log', version: '1.0.0', models })],
    })
    const { id } = await admin.data('log/site').create({})
    const proof = await admin.data('log/proof').create({ site: id })
    expect(await failure(admin.data('log/site').delete(id))).toMatch('log/proof cannot be changed')
    expect(await admin.data('log/proof').list()).toEqual([proof])
  },
)

test('rules and grants on a model cover those below it, and reach no further up', async () => {
  const { admin, member, ids, grant } = await yard()
  await admin.data('tents/tent').update('tent', { owner: member.id })
  await admin.data('pumps/pump').update('deep', { listed: true })
  expect(await ids(member, 'tents/tent')).toEqual(['tent'])
  expect(await ids(member, 'assets/asset')).toEqual(['deep', 'tent'])

  await grant({ model: 'pumps/pump' })
  expect(await ids(member, 'assets/asset')).toEqual(['pump', 'deep', 'tent'])
  expect(await member.data('assets/asset').get('pump')).not.toHaveProperty('price')

  await admin.data('core/grant').create({
    subject: `tenant:${member.tenant.id}`,
    effect: 'deny',
    operation: 'read',
    model: 'tents/tent',
    where: { size: 'XL' },
  })
  expect(await ids(member, 'assets/asset')).toEqual(['pump', 'deep'])
  await grant({ model: 'assets/asset', record: 'pump', effect: 'deny' })
  expect(await ids(member, 'pumps/pump')).toEqual(['deep'])
})

test("the audit trail has a write to a field that only the parent's newer version has", async () => {
  const models = { asset: model({ fields: { worth: f.integer() } }) }
  const newer = defineModule({ name: 'assets', version: '2.0.0', models })
  const { admin } = await serverForTest({ modules: [assets, newer, tents] })
  const { id } = await admin.data('tents/tent').create({})
  await admin.data('core/auditRule').create({ operation: 'assets/asset.update' })
  await admin.data('assets/asset').update(id, { worth: 5 })
  expect(await admin.data('core/audit').list({ where: { record: id } })).toMatchObject([
    { operation: 'tents/tent.update', changes: { worth: { from: null, to: 5 } } },
  ])
})

test('a share names any model of the record, and goes with it', async () => {
  const { admin, member, ids, grant } = await yard()
  await grant({ model: 'assets/asset', record: 'tent' })
  const own = await grant({ model: 'tents/tent', record: 'tent' })
  expect(await failure(grant({ model: 'pumps/pump', record: 'tent' }))).toMatch(/^400 record/)
  await admin.data('core/grant').delete(own.id)
  expect(await ids(member, 'tents/tent')).toEqual(['tent'])

  await admin.data('tents/tent').delete('tent')
  expect(await admin.data('core/grant').count({ where: { record: 'tent' } })).toBe(0)
})

test('the records of a model that has gone are kept, and not served as their parent', async () => {
  const { server, admin, member, ids, grant } = await yard()
  const share = await grant({ model: 'tents/tent', record: 'tent' })
  for (const asset of ['plain', 'tent']) await admin.data('assets/note').create({ asset })
  await server.start([assets])
  expect(await ids(admin, 'assets/asset')).toEqual(['plain'])
  expect(await admin.data('assets/note').list()).toMatchObject([{ asset: 'plain' }])
  await admin.data('core/grant').delete(share.id)

  await server.start([assets, tents])
  expect(await admin.data('assets/asset').get('tent')).toMatchObject({ size: 'XL' })
  expect(await ids(member, 'assets/asset')).toEqual([])
})

test('a client holds each record once, and its lists and windows include those below', async () => {
  const { admin } = await yard()
  const app = await admin.connect({ sync: { 'assets/asset': { where: { name: { $ne: 'd' } } } } })
  const all = app.model('assets/asset')
  let shown
  all.live({ sort: ['name'] }).subscribe((rows) => {
    shown = rows.map(({ name }) => name)
  })
  expect(await app.model('pumps/pump').count()).toBe(2)

  app.pause()
  await app.model('tents/tent').create({ name: 'e', size: 'S' })
  await all.update('deep', { name: 'z' })
  await app.batch([{ op: 'update', model: 'assets/asset', id: 'deep', data: { name: 'y' } }])
  await all.delete('pump')
  expect(shown).toEqual(['a', 'e', 'y'])
  expect(all.isPending('deep')).toBe(true)
  expect(await app.model('pumps/deepPump').get('deep')).toMatchObject({ name: 'y', depth: 40 })

  app.resume()
  await app.sync()
  await admin.data('tents/tent').update('tent', { name: 'f' })
  await expect.poll(() => shown).toEqual(['a', 'e', 'f', 'y'])
  const where = { name: { $ne: 'd' } }
  expect(await all.list({ sort: ['name'] })).toEqual(
    await admin.data('assets/asset').list({ where, sort: ['name'] }),
  )
})

test("a client's list of the parent has the records of a module that is switched off", async () => {
  const { admin } = await yard()
  const app = await admin.connect()
  await admin.data('core/attachment').create({ module: 'tents', enabled: false })
  const all = admin.data('assets/asset')
  for (const change of [() => all.update('tent', { name: 'z' }), () => all.delete('tent')]) {
    await change()
    await app.sync()
    expect(await app.model('assets/asset').list({ sort: ['name'] })).toEqual(
      await all.list({ sort: ['name'] }),
    )
  }
})

test("a follower comes and goes on a device by the rules of its parent's own model", async () => {
  const { admin, member } = await yard()
  await admin.data('assets/note').create({ asset: 'deep' })
  const notes = (await member.connect()).model('assets/note')
  for (const listed of [true, false]) {
    await admin.data('pumps/pump').update('deep', { listed })
    await expect.poll(() => notes.count()).toBe(Number(listed))
  }
})

test.each([
  [
    { extends: 'assets/asset', fields: { name: f.text() } },
    'name is a field of assets/asset already',
  ],
  [{ extends: 'assets/nothing', fields: {} }, 'extends: There is no model assets/nothing'],
  [{ extends: 'core/grant', fields: {} }, 'of core, only core/user and core/role can be extended'],
  [{ extends: 'core/user', fields: {}, appendOnly: true }, 'users and roles cannot be appendOnly'],
  [{ extends: 'odd', fields: {} }, 'models extend each other in a cycle: odd/odd -> odd/odd'],
  [
    { extends: 'assets/asset', fields: {}, unique: [['owner']] },
    'only assets/asset can make owner',
  ],
])('a model that cannot extend is refused: %j', async (odd, message) => {
  const module = defineModule({
    name: 'odd',
    version: '1.0.0',
    uses: { assets: '*' },
    models: { odd },
  })
  await expect(serverForTest({ modules: [assets, module] })).rejects.toThrow(message)
})

test('a model that has a table cannot begin to extend another', async () => {
  const alone = defineModule({
    name: 'tents',
    version: '0.1.0',
    models: { tent: model({ fields: {} }) },
  })
  const server = await serverForTest({ modules: [assets, alone] })
  await expect(server.start([assets, tents])).rejects.toThrow('it extends nothing in the database')
})
