import { defineModule, f, model, z } from 'outstation'
import { connect, memoryStore } from 'outstation/client'
import { remote } from 'outstation/client/remote'
import { describe, expect, onTestFinished, test } from 'vitest'
import { recordingLog, serverForTest } from '../support/servers.js'
import { crawler, failure } from './crawler.js'

const BOTH = [crawler('1.0.0'), crawler('2.0.0')]

function pagesOf(user) {
  return { old: user.data('crawler@1/page'), current: user.data('crawler/page') }
}

test("a request gets the version that it names, else the tenant's, else the newest", async () => {
  const { admin } = await serverForTest({ modules: [...BOTH, crawler('1.5.0')] })
  const other = await admin.createTenant('other')
  expect(await admin.call('crawler/which')).toBe('2.0.0')
  expect(await admin.call('crawler@^1/which')).toBe('1.5.0')

  const attachment = await admin.data('core/attachment').create({ module: 'crawler', range: '^1' })
  expect(await admin.call('crawler/which')).toBe('1.5.0')
  expect(await admin.call('crawler@1.0.0/which')).toBe('1.0.0')
  expect(await failure(admin.call('crawler@2/which'))).toBe(
    '404 There is no module crawler@2; this tenant has 1.5.0, 1.0.0',
  )
  expect(await other.call('crawler/which')).toBe('2.0.0')

  await admin.data('core/attachment').update(attachment.id, { enabled: false })
  expect(await failure(admin.data('crawler/page').list())).toMatch(/^404 There is no model/)
  const { items } = (await admin.request('GET', '/api/modules')).body
  expect(items.filter(({ isAttached }) => isAttached).map(({ name }) => name)).toEqual([
    'core',
    'console',
  ])
})

test('an attachment is checked, is for administrators, and gives its tenant settings', async () => {
  const settings = z.object({ url: z.url(), depth: z.int().default(2) })
  const module = crawler('1.0.0', { settings }).actions((action) => ({
    settings: action({ access: 'authenticated', run: (_input, ctx) => ctx.settings }),
  }))
  const { admin } = await serverForTest({ modules: [module] })
  const member = await admin.createUser({ login: 'member' })
  await admin
    .data('core/grant')
    .create({ subject: `user:${member.id}`, operation: '*', model: 'core/attachment' })
  const attach = (user, data) =>
    failure(user.data('core/attachment').create({ module: 'crawler', ...data }))
  const valid = { settings: { url: 'https://example.test' } }

  expect(await failure(member.call('crawler/settings'))).toMatch(/^409 crawler@1.0.0 is not set up/)
  expect(await member.call('crawler/which')).toBe('1.0.0')
  expect(await attach(admin, { settings: { url: 'no' } })).toMatch(/^400 settings.url: /)
  expect(await attach(admin, { ...valid, range: '^3' })).toMatch(/no version of crawler.*1.0.0/)
  expect(await attach(admin, { ...valid, range: 'soon' })).toMatch(/must be a range/)
  expect(await attach(admin, { module: 'core', enabled: false })).toMatch(/every tenant/)
  expect(await attach(member, valid)).toMatch(/^403 Only an administrator/)

  await attach(admin, valid)
  expect(await member.call('crawler/settings')).toEqual({ url: 'https://example.test', depth: 2 })
  const other = await admin.createTenant('other')
  expect(await failure(other.call('crawler/settings'))).toMatch(/^409/)
})

test('an old version neither sees nor erases newer fields, and has a renamed one by its old name', async () => {
  const { admin } = await serverForTest({ modules: BOTH })
  const { old, current } = pagesOf(admin)
  const { id } = await old.create({ title: 'First' })
  expect(await current.get(id)).toMatchObject({ headline: 'First', likes: 0, number: 1 })

  await current.update(id, { headline: 'Second', likes: 5 })
  const seen = await old.get(id)
  expect(Object.keys(seen)).not.toEqual(expect.arrayContaining(['likes']))
  expect(await old.replace(id, { ...seen, title: `${seen.title}!` })).not.toHaveProperty('headline')
  expect(await current.list({ where: { headline: 'Second!' }, sort: ['headline'] })).toMatchObject([
    { likes: 5, number: 1 },
  ])
  expect(await failure(old.list({ where: { likes: 5 } }))).toMatch(/^400 likes is not a field/)
  expect(await failure(current.create({ headline: 'Second!' }))).toBe(
    '409 headline is already taken',
  )
  expect(await failure(old.create({ title: 'Second!' }))).toBe('409 title is already taken')
})

test('a rename is remembered after the old version and the declaration have gone', async () => {
  const secret = (options) => ({ key: f.secret(options) })
  const reveal = (module, field) =>
    module.actions((action) => ({
      reveal: action({ input: z.string(), run: (id, ctx) => ctx.data('page').reveal(id, field) }),
    }))
  const server = await serverForTest({ modules: [crawler('1.0.0', { fields: secret() })] })
  const pages = server.admin.data('crawler/page')
  const { id } = await pages.create({ title: 'Kept', key: 'hush' })

  await server.start([crawler('2.0.0', { fields: { token: f.secret({ renamedFrom: 'key' }) } })])
  const later = { headline: f.text(), token: f.secret() }
  await server.start([reveal(crawler('3.0.0', { fields: later }), 'token')])
  expect(await pages.get(id)).toMatchObject({ headline: 'Kept' })
  expect(await server.admin.call('crawler/reveal', id)).toBe('hush')

  await expect(server.start([crawler('4.0.0', { fields: { title: f.text() } })])).rejects.toThrow(
    'fields.title: it and headline are two names of one field',
  )
})

describe('a field that is ref in one version and refs in another', () => {
  async function threeSources() {
    const { admin } = await serverForTest({ modules: BOTH })
    for (const id of ['1', '2', '3', 'x']) await admin.data('crawler/source').create({ id })
    const { old, current } = pagesOf(admin)
    const both = async (id) => [(await old.get(id)).source, (await current.get(id)).source]
    return { admin, old, current, both }
  }

  test('follows the five rules', async () => {
    const { old, current, both } = await threeSources()
    const after = async (pages, update) => {
      const { id } = await current.create({ source: ['1', '2', '3'] })
      await pages.update(id, update)
      return both(id)
    }
    expect(await after(old, { source: null })).toEqual([null, ['2', '3']])
    expect(await after(old, { source: 'x' })).toEqual(['x', ['x', '2', '3']])
    expect(await after(current, { $pull: { source: '1' } })).toEqual([null, ['2', '3']])
    expect(await after(current, { $pull: { source: '2' } })).toEqual(['1', ['1', '3']])
    expect(await after(current, { $push: { source: 'x' } })).toEqual(['1', ['1', '2', '3', 'x']])
  })

  test('keeps an emptied first place for the ref, and is filtered and released in both', async () => {
    const { admin, old, current, both } = await threeSources()
    const { id } = await current.create({ source: ['1', '2'] })
    await admin.data('crawler/source').delete('1')
    await current.update(id, { $push: { source: '3' } })
    expect(await both(id)).toEqual([null, ['2', '3']])
    await old.update(id, { source: 'x' })
    expect(await both(id)).toEqual(['x', ['x', '2', '3']])

    expect(await old.count({ where: { 'source.id': '2' } })).toBe(0)
    expect(await current.count({ where: { 'source.id': '2' } })).toBe(1)
    expect(await old.count({ where: { source: 'x' } })).toBe(1)
  })

  test.each([
    ['ref cascade', 'refs setNull', 'a', [['b']]],
    ['ref restrict', 'refs cascade', 'a', []],
    ['refs restrict', 'ref cascade', 'a', []],
    ['refs cascade', 'ref cascade', 'b', [['a']]],
  ])('that was %s and is %s follows the newer as %s goes', async (older, newer, gone, left) => {
    const modules = [older, newer].map((declared, minor) => {
      const [kind, onDelete] = declared.split(' ')
      return crawler(`1.${minor}.0`, { fields: { source: f[kind]('source', { onDelete }) } })
    })
    const { admin } = await serverForTest({ modules })
    for (const id of ['a', 'b']) await admin.data('crawler/source').create({ id })
    const pages = admin.data(`crawler@1.${older.startsWith('refs') ? 0 : 1}/page`)
    await pages.create({ source: ['a', 'b'] })
    await admin.data('crawler/source').delete(gone)
    expect((await pages.list()).map(({ source }) => source)).toEqual(left)
  })

  test.each([
    ['1.0.0', 'a', 'a', ['a']],
    ['2.0.0', ['a', 'b'], 'a', ['a', 'b']],
  ])('carries over what %s stored alone', async (version, source, single, list) => {
    const server = await serverForTest({ modules: [crawler(version)] })
    const { admin } = server
    for (const id of ['a', 'b']) await admin.data('crawler/source').create({ id })
    const { id } = await admin.data('crawler/page').create({ source })
    await server.start(BOTH)
    const { old, current } = pagesOf(admin)
    expect((await old.get(id)).source).toEqual(single)
    expect(await current.list({ where: { source: 'a' } })).toMatchObject([{ source: list }])
  })
})

test('access, field rules and gates come from the newest version', async () => {
  const leaky = crawler('1.0.0', { fields: { note: f.text() } }).actions((action) => ({
    purge: action({ access: 'authenticated', run: () => 'purged' }),
  }))
  const fixed = crawler('2.0.0', {
    fields: { remark: f.text({ renamedFrom: 'note', readBy: ['role:editor'] }) },
    page: { access: [{ to: 'authenticated', allow: ['read'], where: { likes: { $gt: 0 } } }] },
  }).actions((action) => ({ purge: action({ run: () => 'purged' }) }))
  const { admin } = await serverForTest({ modules: [leaky, fixed] })
  const member = await admin.createUser({ login: 'member' })
  await admin.data('core/attachment').create({ module: 'crawler', range: '*' })
  await admin.data('crawler/page').create({ headline: 'Hidden' })
  const { id } = await admin
    .data('crawler/page')
    .create({ headline: 'Liked', likes: 1, remark: 'x' })
  const [{ id: attachment }] = await admin.data('core/attachment').list()
  await admin.data('core/attachment').update(attachment, { range: '^1' })

  const pages = member.data('crawler/page')
  const listed = await pages.list()
  expect(listed).toMatchObject([{ title: 'Liked' }])
  expect(listed[0]).not.toHaveProperty('note')
  expect(await failure(pages.list({ where: { note: 'x' } }))).toMatch(/^400/)
  expect(await failure(pages.update(id, { title: 'Mine' }))).toMatch(/^403/)
  expect(await failure(member.call('crawler/purge'))).toMatch(/^403/)

  // A grant may still use the old name.
  const grant = { subject: `user:${member.id}`, operation: 'read', model: 'crawler/page' }
  await admin.data('core/grant').create({ ...grant, where: { title: 'Hidden' } })
  expect(await pages.count()).toBe(2)
})

test('each module gets the version that it uses, in its code and through its references', async () => {
  const user = (name, range) =>
    defineModule({
      name,
      version: '1.0.0',
      uses: { crawler: range },
      models: { link: model({ fields: { page: f.ref('crawler/page') } }) },
    }).actions((action) => ({ which: action({ run: (_input, ctx) => ctx.call('crawler/which') }) }))
  const { admin } = await serverForTest({
    modules: [...BOTH, user('hub', '^2'), user('attic', '^1')],
  })
  const page = await admin.data('crawler/page').create({ headline: 'News' })
  for (const name of ['hub', 'attic']) await admin.data(`${name}/link`).create({ page: page.id })

  expect([await admin.call('hub/which'), await admin.call('attic/which')]).toEqual([
    '2.0.0',
    '1.0.0',
  ])
  expect(await admin.data('hub/link').count({ where: { 'page.headline': 'News' } })).toBe(1)
  expect(await admin.data('attic/link').list({ sort: ['page.title'] })).toHaveLength(1)
  const { body } = await admin.request('GET', '/api/data/attic/link?expand=page')
  expect(body.items[0].page.title).toBe('News')
})

test('versions that cannot share a table are refused, naming both', async () => {
  const sized = (version, size) => crawler(version, { fields: { size } })
  const modules = [sized('1.0.0', f.text()), sized('1.1.0', f.integer())]
  await expect(serverForTest({ modules })).rejects.toThrow(
    'fields.size: it holds text values in crawler@1.0.0, so it cannot be integer here',
  )
})

test('a job is run by the version that enqueued it', async () => {
  const ran = []
  const withJob = (version) =>
    crawler(version)
      .jobs((job) => ({ crawl: job({ run: () => ran.push(version) }) }))
      .actions((action) => ({ start: action({ run: (_input, ctx) => ctx.enqueue('crawl') }) }))
  const server = await serverForTest({ modules: [withJob('1.0.0'), withJob('2.0.0')] })
  await server.admin.call('crawler@1/start')
  await server.settleJobs()
  expect(ran).toEqual(['1.0.0'])
})

describe('clients', () => {
  test('one stays on its version, offline writes and all, until its app asks for another', async () => {
    const server = await serverForTest({ modules: [crawler('1.0.0')] })
    const { admin, url } = server
    const store = memoryStore()
    const app = await admin.connect({ store })
    const { id } = await app.model('crawler/page').create({ title: 'Before' })
    await app.sync()
    app.pause()
    await app.model('crawler/page').update(id, { title: 'Offline' })

    await server.start(BOTH)
    await admin.data('crawler/page').update(id, { likes: 3 })
    app.resume()
    await app.sync()
    expect(await app.model('crawler/page').list()).toEqual([
      await admin.data('crawler@1/page').get(id),
    ])
    expect(await admin.data('crawler/page').get(id)).toMatchObject({
      headline: 'Offline',
      likes: 3,
    })
    expect(await app.call('crawler/which')).toBe('1.0.0')
    expect(await remote(app, 'crawler/page').update(id, { title: 'Remote' })).toHaveProperty(
      'title',
    )

    app.pause()
    await app.model('crawler/page').create({ id: 'queued', title: 'Queued by the old app' })
    await app.close()
    const upgraded = await connect({ url, store, versions: { crawler: '^2' } })
    onTestFinished(() => upgraded.close())
    await upgraded.sync()
    expect(await upgraded.rejected()).toEqual([])
    expect(await upgraded.model('crawler/page').list({ sort: ['headline'] })).toMatchObject([
      { headline: 'Queued by the old app' },
      { headline: 'Remote', likes: 3 },
    ])
  })

  test('an old one gets the default that a newer version has filled in', async () => {
    const noted = (version, options) => crawler(version, { fields: { note: f.text(options) } })
    const server = await serverForTest({ modules: [noted('1.0.0'), noted('1.2.0')] })
    await server.admin.data('crawler/page').create({})
    const app = await server.admin.connect()

    await server.start([noted('1.0.0'), noted('1.1.0', { default: 'None' }), noted('1.2.0')])
    await app.sync()
    expect(await app.model('crawler/page').list()).toMatchObject([{ note: 'None' }])
  })

  test('an old one loses what a grant gave it by a field of a version that has gone', async () => {
    const closed = (version) => crawler(version, { page: { access: [] } })
    const server = await serverForTest({ modules: [closed('1.0.0'), closed('2.0.0')] })
    const { admin } = server
    const member = await admin.createUser({ login: 'member' })
    await admin.data('crawler/page').create({ likes: 1 })
    const grant = { subject: `user:${member.id}`, operation: 'read', model: 'crawler/page' }
    await admin.data('core/grant').create({ ...grant, where: { likes: 1 } })
    const app = await member.connect({ versions: { crawler: '^1' } })
    expect(await app.model('crawler/page').count()).toBe(1)

    await server.start([closed('1.0.0')])
    await app.sync()
    expect(await app.model('crawler/page').count()).toBe(0)
  })

  test('a live one moves when its tenant does', async () => {
    const { admin } = await serverForTest({ modules: BOTH })
    const attachments = admin.data('core/attachment')
    const { id } = await attachments.create({ module: 'crawler', range: '^1' })
    await admin.data('crawler/page').create({ title: 'Same' })
    const pages = (await admin.connect()).model('crawler/page')
    expect(await pages.list()).toMatchObject([{ title: 'Same' }])

    await attachments.update(id, { range: '^2' })
    await expect.poll(() => pages.list()).toMatchObject([{ headline: 'Same' }])
  })
})

describe('data migrations', () => {
  const shouting = (ran, last = () => {}) =>
    crawler('2.0.0', { fields: { loud: f.text() } }).migrations({
      async shout(ctx) {
        ran.push(ctx.tenant)
        for (const { id, headline } of await ctx.data('page').list()) {
          await ctx.data('page').update(id, { loud: headline.toUpperCase() })
        }
        last()
      },
    })

  test('run once in each tenant', async () => {
    const server = await serverForTest({ modules: [crawler('1.0.0')] })
    const tenants = [server.admin, await server.admin.createTenant('other')]
    for (const admin of tenants) await admin.data('crawler/page').create({ title: 'hi' })
    const ran = []
    await server.start([shouting(ran)])
    await server.admin.createTenant('later')
    await server.start()

    expect(ran.sort()).toEqual(tenants.map(({ tenant }) => tenant.id).sort())
    expect(await tenants[1].data('crawler/page').list()).toMatchObject([{ loud: 'HI' }])
  })

  test('that fail undo their writes and the change of the table', async () => {
    const server = await serverForTest({ modules: [crawler('1.0.0')], log: recordingLog() })
    const page = await server.admin.data('crawler/page').create({ title: 'hi' })
    const failing = shouting([], () => {
      throw new Error('Out of ink')
    })
    await expect(server.start([failing])).rejects.toThrow(
      /migrations.shout, in the tenant .*: Out of ink/,
    )

    // Had the rename been stored, these two could not be fields of their own.
    await server.start([crawler('1.0.0', { fields: { headline: f.text() } })])
    expect(await server.admin.data('crawler/page').list()).toEqual([{ ...page, headline: null }])
  })
})
