import { randomBytes } from 'node:crypto'
import { existsSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { defineModule, f, model } from 'outstation'
import { expect, test } from 'vitest'
import { packageOf, push, tarOf } from '../support/archives.js'
import { recordingLog, serverForTest } from '../support/servers.js'
import { failure } from './crawler.js'

function notes(
  version,
  { fields = 'text: f.text()', access = "'*'", options = '', steps = '' } = {},
) {
  return `import { defineModule, f, model } from 'outstation'
    const note = model({ fields: { ${fields} }, access: [{ to: 'authenticated', allow: [${access}] }] })
    export default defineModule({ name: 'notes', version: '${version}', models: { note }, ${options} })
      .actions((action) => ({ which: action({ access: 'authenticated', run: () => '${version}' }) }))
      ${steps}`
}

const named = (version) => ({ name: 'notes', version })

async function twoTenants(options?) {
  const server = await serverForTest({ log: recordingLog(), ...options })
  return { ...server, other: await server.admin.createTenant('other') }
}

test('a module is private to its tenant until it is released, and again after', async () => {
  const { admin, other } = await twoTenants()
  const { body } = await push(admin, packageOf(notes('1.0.0')), '?tenant=other')
  expect(body).toEqual({ ...named('1.0.0'), released: false })
  const note = await other.data('notes/note').create({ text: 'Kept' })
  expect(await failure(admin.call('notes/which'))).toBe('404 There is no action notes/which')
  expect((await admin.request('GET', '/api/modules')).body.items).toMatchObject([
    { name: 'core' },
    { name: 'console' },
  ])

  await admin.call('core/releaseModule', named('1.0.0'))
  expect(await admin.call('notes/which')).toBe('1.0.0')
  await admin.call('core/unreleaseModule', named('1.0.0'))
  expect(await failure(admin.call('notes/which'))).toMatch(/^404/)

  await admin.call('core/removeModule', named('1.0.0'))
  expect(await failure(other.call('notes/which'))).toMatch(/^404/)
  await push(admin, packageOf(notes('1.0.0')), '?release=true')
  expect(await other.data('notes/note').list()).toEqual([note])
  const trail = await admin
    .data('core/audit')
    .list({ where: { operation: { $endsWith: 'Module' } } })
  expect(trail.map(({ operation }) => operation.slice(5, -6))).toEqual([
    'push',
    'release',
    'unrelease',
    'remove',
    'push',
  ])
})

test("a private version's rules and migrations reach other tenants only with its release", async () => {
  const { admin, other } = await twoTenants()
  await push(admin, packageOf(notes('1.0.0')), '?release=true')
  const member = await other.createUser({ login: 'member' })
  for (const user of [admin, other]) await user.data('notes/note').create({ text: 'a' })
  const steps = `.migrations({ async mark(ctx) {
    for (const { id, text } of await ctx.data('note').list()) await ctx.data('note').update(id, { text: text + '!' })
  } })`
  await push(admin, packageOf(notes('2.0.0', { access: "'create'", steps })))
  const texts = async (user) => (await user.data('notes/note').list()).map(({ text }) => text)
  expect([await texts(admin), await texts(member)]).toEqual([['a!'], ['a']])

  await admin.call('core/releaseModule', named('2.0.0'))
  expect([await texts(admin), await texts(other), await texts(member)]).toEqual([
    ['a!'],
    ['a!'],
    [],
  ])
})

test("a private version's default fills other tenants' records only with its release", async () => {
  const { admin, other } = await twoTenants()
  await push(admin, packageOf(notes('1.0.0')), '?release=true')
  await other.data('notes/note').create({})
  await push(admin, packageOf(notes('2.0.0', { fields: "text: f.text({ default: 'Ours' })" })))
  expect(await admin.data('notes/note').create({})).toMatchObject({ text: 'Ours' })
  expect(await other.data('notes/note').list()).toMatchObject([{ text: null }])

  await admin.call('core/releaseModule', named('2.0.0'))
  expect(await other.data('notes/note').list()).toMatchObject([{ text: 'Ours' }])
})

test('a private module hears what another tenant does to a record that it has shared', async () => {
  const { admin, other } = await twoTenants()
  await push(admin, packageOf(notes('1.0.0')), '?release=true')
  const board = `import { defineModule, f, model } from 'outstation'
    export default defineModule({ name: 'board', version: '1.0.0', uses: { notes: '*' }, models: {
      pin: model({ fields: { one: f.ref('notes/note'), many: f.refs('notes/note') } }),
      reply: model({ fields: { note: f.ref('notes/note', { required: true }) }, accessFollows: 'note' }),
    } })`
  await push(admin, packageOf(board))
  const { id } = await other.data('notes/note').create({})
  const share = await other.data('core/grant').create({
    subject: `tenant:${admin.tenant.id}`,
    operation: '*',
    model: 'notes/note',
    record: id,
  })
  await admin.data('board/pin').create({ one: id, many: [id] })
  await admin.data('board/reply').create({ note: id })
  const app = await admin.connect()
  expect(await app.model('board/reply').count()).toBe(1)

  await other.data('core/grant').delete(share.id)
  await app.sync()
  expect(await app.model('board/reply').count()).toBe(0)
  await other.data('notes/note').delete(id)
  await app.sync()
  expect(await app.model('board/pin').list()).toMatchObject([{ one: null, many: [] }])
})

test('only operators can push, fetch or change modules', async () => {
  const { admin, other, anonymous } = await twoTenants()
  const archive = packageOf(notes('1.0.0'))
  await push(admin, archive, '?tenant=other')
  expect((await push(other, archive)).status).toBe(403)
  expect((await push(anonymous, archive)).status).toBe(401)
  expect((await other.request('GET', '/api/modules/notes/1.0.0/archive')).status).toBe(403)
  for (const action of ['listModules', 'getModule', 'releaseModule', 'removeModule', 'setModel']) {
    expect(await failure(other.call(`core/${action}`, named('1.0.0')))).toMatch(/^403/)
  }
})

test('a push that fails says why, and leaves the old version serving', async () => {
  const { admin } = await twoTenants()
  await push(admin, packageOf(notes('1.0.0')))
  const note = await admin.data('notes/note').create({ text: 'Kept' })
  const failing = ".migrations({ bad: (ctx) => ctx.data('note').create({ no: 1 }) })"
  for (const [source, reason] of [
    ['export default {', 'index.ts: ParseError'],
    ["throw new Error('At load')", 'index.ts: At load'],
    ["import 'left-pad'", "Cannot find module 'left-pad'"],
    [
      notes('1.0.0', { fields: 'text: f.integer()' }),
      'text holds text values, so it cannot become',
    ],
    [
      notes('2.0.0', { options: "uses: { gone: '^1' }" }),
      'notes uses gone@^1, but there is no such',
    ],
    [notes('2.0.0', { steps: failing }), 'migrations.bad, in the tenant'],
    [notes('2.0.0').replace("'notes'", "'core'"), 'the name core is already used'],
  ]) {
    const { status, body } = await push(admin, packageOf(source))
    expect([status, body.code, body.detail]).toEqual([
      400,
      'bad_module',
      expect.stringContaining(reason),
    ])
  }
  expect(await admin.call('notes/which')).toBe('1.0.0')
  expect(await admin.data('notes/note').list()).toEqual([note])
})

test('an archive that is oversized, damaged or leaves its folder is refused unpacked', async () => {
  const { admin, dataFolder } = await twoTenants()
  const index = { 'package/index.ts': notes('1.0.0') }
  const whole = tarOf(index)
  for (const [archive, status, reason] of [
    [tarOf({ ...index, 'package/../../escaped': 'x' }), 400, 'not a plain path'],
    [tarOf({ ...index, '/escaped': 'x' }), 400, 'not a plain path'],
    [tarOf({ ...index, 'package/a\\..\\..\\escaped': 'x' }), 400, 'not a plain path'],
    [
      tarOf({ ...index, 'package/link': { type: 'SymbolicLink', linkpath: '..' } }),
      400,
      'has a SymbolicLink',
    ],
    [
      tarOf({ ...index, 'package/link': { type: 'Link', linkpath: 'secret.key' } }),
      400,
      'has a Link',
    ],
    [whole.subarray(0, -20), 400, 'is not a whole .tgz'],
    [gzipSync(whole), 400, 'is not a .tgz'],
    [Buffer.concat(Array(201).fill(gzipSync(Buffer.alloc(1024 * 1024)))), 413, 'more than 200 MiB'],
  ]) {
    const { body } = await push(admin, archive)
    expect([body.status, body.detail]).toEqual([status, expect.stringContaining(reason)])
  }
  expect(existsSync(join(dataFolder, 'modules'))).toBe(false)
  expect((await push(admin, tarOf({ 'package/other.ts': '' }))).body.detail).toMatch('no index.ts')
})

test('an upload, with its libraries and logo, outlasts a restart and its unpacked files', async () => {
  const server = await twoTenants()
  const { admin, anonymous, dataFolder, url } = server
  const source = `import word from 'word'\n${notes('1.0.0', { options: "logo: 'logo.svg', description: word" })}`
  const archive = packageOf(source, {
    'node_modules/word/package.json': '{"type":"module","main":"index.js"}',
    'node_modules/word/index.js': "export default 'From a library'",
    'logo.svg': '<svg xmlns="http://www.w3.org/2000/svg"/>',
    'large.bin': randomBytes(2_000_000),
  })
  await push(admin, packageOf(notes('1.0.0')))
  await push(admin, archive)
  const [replaced] = readdirSync(join(dataFolder, 'modules'))
  rmSync(join(dataFolder, 'modules', replaced), { recursive: true })
  await server.start()

  expect(readdirSync(join(dataFolder, 'modules'))).toHaveLength(1)
  const [, , module] = (await admin.request('GET', '/api/modules')).body.items
  expect(module).toMatchObject({ description: 'From a library', isPrivate: true })
  const logo = await admin.request('GET', module.logo)
  expect(logo.headers.get('content-type')).toBe('image/svg+xml')
  expect(logo.headers.get('content-security-policy')).toMatch('sandbox')
  expect((await anonymous.request('GET', module.logo)).status).toBe(404)
  const headers = { authorization: `Bearer ${admin.token}` }
  const fetched = await fetch(`${url}/api/modules/notes/1.0.0/archive`, { headers })
  expect(archive.equals(Buffer.from(await fetched.arrayBuffer()))).toBe(true)
})

test('an upload that no longer fits is left out at the start, reported, and can be removed', async () => {
  const base = defineModule({ name: 'base', version: '1.0.0' })
  const server = await twoTenants({ modules: [base] })
  const { admin, anonymous } = server
  await push(admin, packageOf(notes('1.0.0')), '?release=true')
  await push(admin, packageOf(notes('2.0.0', { options: "uses: { base: '*' }" })), '?release=true')
  await server.start([])

  expect(await failure(admin.call('notes/which'))).toMatch(/^404/)
  expect((await anonymous.request('GET', '/api/health')).body.status).toBe('degraded')
  const { items } = await admin.call('core/listModules')
  expect(items[2]).toMatchObject({
    version: '2.0.0',
    error: expect.stringContaining('uses base@*'),
  })
  await admin.call('core/removeModule', named('2.0.0'))
  expect(await admin.call('notes/which')).toBe('1.0.0')
})

test('records with a choice that only a left-out upload has do not stop the start', async () => {
  const base = defineModule({ name: 'base', version: '1.0.0' })
  const note = model({ fields: { state: f.choice(['new']) } })
  const own = defineModule({ ...named('1.0.0'), models: { note } })
  const server = await serverForTest({ modules: [base, own], log: recordingLog() })
  const newer = { fields: "state: f.choice(['new', 'old'])", options: "uses: { base: '*' }" }
  await push(server.admin, packageOf(notes('2.0.0', newer)))
  await server.admin.data('notes/note').create({ state: 'old' })
  await server.start([own])
  expect(await server.admin.data('notes/note').list()).toMatchObject([{ state: 'old' }])
})

test('a version that a tenant or a module depends on is not taken away', async () => {
  const { admin, other } = await twoTenants()
  for (const version of ['1.0.0', '2.0.0'])
    await push(admin, packageOf(notes(version)), '?release=true')
  await other.data('core/attachment').create({ module: 'notes', range: '^1' })
  await admin.call('core/createModule', { name: 'board', uses: { notes: '^2' } })

  for (const action of ['core/removeModule', 'core/unreleaseModule']) {
    expect(await failure(admin.call(action, named('1.0.0')))).toMatch(
      /^409 The tenant other has notes/,
    )
  }
  expect(await failure(admin.call('core/removeModule', named('2.0.0')))).toMatch(
    'board uses notes@^2',
  )
  await admin.call('core/removeModule', { ...named('1.0.0'), force: true })
  expect(await failure(other.call('notes/which'))).toMatch(/^404/)
})

test('models are made and changed through the API, and a push does not undo that unless told', async () => {
  const { admin } = await twoTenants()
  const setModel = (module, name, model) =>
    admin.call('core/setModel', { module, version: '1.0.0', name, model })
  await admin.call('core/createModule', { name: 'crm' })
  await setModel('crm', 'lead', { fields: { name: { kind: 'text', required: true } } })
  expect(await admin.data('crm/lead').create({ name: 'Ada' })).toMatchObject({ name: 'Ada' })
  expect(await failure(setModel('crm', 'lead', { fields: { name: { kind: 'word' } } }))).toMatch(
    /^400 model.fields.name/,
  )
  expect(await failure(setModel('crm', 'lead', { fields: { name: { kind: 'date' } } }))).toMatch(
    'holds text values',
  )

  const steps = ".hooks({ note: { beforeCreate(note) { note.text = 'Hooked' } } })"
  const archive = packageOf(notes('1.0.0', { steps }))
  await push(admin, archive)
  const { models } = await admin.call('core/getModule', named('1.0.0'))
  await setModel('notes', 'note', {
    ...models.note,
    fields: { ...models.note.fields, pinned: { kind: 'boolean' } },
  })
  expect(await admin.data('notes/note').create({ pinned: true })).toMatchObject({
    text: 'Hooked',
    pinned: true,
  })

  expect((await push(admin, archive)).body).toMatchObject({ status: 409, code: 'edited' })
  expect((await push(admin, packageOf(notes('1.1.0')))).status).toBe(409)
  const { edit } = await admin.call('core/getModule', named('1.0.0'))
  expect((await push(admin, packageOf(notes('1.1.0')), `?pulled=${edit}`)).status).toBe(200)
  expect((await push(admin, archive, '?force=true')).status).toBe(200)
  expect((await admin.data('notes@1.0.0/note').list())[0]).not.toHaveProperty('pinned')
})

test('a version with no code can start from the models of another, and one with code cannot', async () => {
  const { admin } = await twoTenants()
  const model = { fields: { name: { kind: 'text' } } }
  await admin.call('core/createModule', { name: 'crm' })
  await admin.call('core/setModel', { module: 'crm', version: '1.0.0', name: 'lead', model })
  await admin.data('crm/lead').create({ name: 'Ada' })
  await admin.call('core/createModule', { name: 'crm', version: '2.0.0', from: '1.0.0' })
  expect(await admin.data('crm@2/lead').list()).toMatchObject([{ name: 'Ada' }])

  await push(admin, packageOf(notes('1.0.0')))
  const copy = admin.call('core/createModule', { name: 'notes', version: '2.0.0', from: '1.0.0' })
  expect(await failure(copy)).toMatch(/^400 from has code/)
})
