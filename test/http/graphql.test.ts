import { buildClientSchema, getIntrospectionQuery, validateSchema } from 'graphql'
import { defineModule, f, model, z } from 'outstation'
import { expect, test } from 'vitest'
import { fieldwork } from '../support/fieldwork.js'
import { graphql, graphqlSocket, WITH_GRAPHQL } from '../support/graphql.js'
import { recordingLog, serverForTest } from '../support/servers.js'

const tools = defineModule({
  name: 'my-tools',
  version: '1.0.0',
  models: {
    note: model({
      dynamic: true,
      fields: { text: f.text(), links: f.refs('note'), pin: f.secret() },
      access: [{ to: 'public', allow: ['read'] }],
    }),
  },
}).actions((action) => ({
  split: action({
    input: z.object({ text: z.string(), by: z.string().default(' ') }),
    output: z.object({ parts: z.array(z.object({ text: z.string() })) }),
    run: ({ text, by }) => ({ parts: text.split(by).map((part) => ({ text: part })) }),
  }),
  crash: action({ run: () => Promise.reject(new Error('the key is under the mat')) }),
}))

async function setUp() {
  const log = recordingLog()
  const server = await serverForTest({ modules: [fieldwork, tools], settings: WITH_GRAPHQL, log })
  const { admin } = server
  const ana = await admin.createUser({ login: 'ana', name: 'Ana' })
  return { server, admin, ana, log, jobs: admin.data('fieldwork/job') }
}

const codesOf = ({ errors }) => errors.map(({ extensions }) => extensions.code)

test('records are written, read, paged and aggregated as over REST', async () => {
  const { admin, ana, jobs } = await setUp()
  const written = await graphql(
    admin,
    `mutation ($ana: ID!) {
      create_fieldwork_site(data: { id: "mill", name: "Mill", place: { lat: 1, lon: 2 } }) { id }
      a: create_fieldwork_job(data: { id: "a", title: "A", site: "mill", crew: [$ana], rate: "1.5" }) { rate }
      b: create_fieldwork_job(data: { id: "b", title: "B", notes: "gone", details: { n: [1] } }) { status }
      update_fieldwork_job(id: "b", revision: 1, data: { notes: null, _inc: { visits: 2 } }) { notes _rev }
      run_fieldwork_close(input: { job: "a" })
      run_my__tools_split(input: { text: "x y" }) { parts { text } }
      create_my__tools_note(data: { text: "t", pin: "1234", _set: { colour: "red" } }) { _json }
    }`,
    { ana: ana.id },
  )
  expect(written).toEqual({
    data: {
      create_fieldwork_site: { id: 'mill' },
      a: { rate: '1.50' },
      b: { status: 'open' },
      update_fieldwork_job: { notes: null, _rev: 2 },
      run_fieldwork_close: await jobs.get('a'),
      run_my__tools_split: { parts: [{ text: 'x' }, { text: 'y' }] },
      create_my__tools_note: { _json: (await admin.data('my-tools/note').list())[0] },
    },
  })

  const page = `query ($after: String) {
    list_fieldwork_job(where: { visits: { _gte: 1 } }, sort: ["-visits"], limit: 1, after: $after) {
      items { id details site { place { lon } } crew { name } } next total
    }
  }`
  const first = (await graphql(admin, page)).data.list_fieldwork_job
  expect(first).toMatchObject({
    items: [{ id: 'b', details: { n: [1] }, site: null, crew: [] }],
    total: 2,
  })
  expect((await graphql(admin, page, { after: first.next })).data.list_fieldwork_job).toEqual({
    items: [{ id: 'a', details: null, site: { place: { lon: 2 } }, crew: [{ name: 'Ana' }] }],
    next: null,
    total: 2,
  })
  const asAna = `query ($where: Filter) {
    me
    get_fieldwork_job(id: "b") { id }
    aggregate_fieldwork_job(where: $where, groupBy: ["status"], sum: ["visits"]) { group count sum }
  }`
  expect((await graphql(ana, asAna, { where: { 'site.name': { $ne: 'x' } } })).data).toMatchObject({
    me: { user: { id: ana.id } },
    get_fieldwork_job: null,
    aggregate_fieldwork_job: [{ group: { status: 'done' }, count: 1, sum: { visits: 1 } }],
  })
  expect((await graphql(admin, 'mutation { delete_fieldwork_job(id: "b") }')).data).toEqual({
    delete_fieldwork_job: 'b',
  })
  expect(await jobs.count()).toBe(1)
})

test('the references of one level are read together', async () => {
  const { admin } = await setUp()
  const notes = admin.data('my-tools/note')
  const ids = ['a', 'b', 'c', 'd']
  for (const id of ids) await notes.create({ id })
  for (const id of ids) await notes.update(id, { links: ids.filter((other) => other !== id) })
  await admin.data('core/auditRule').create({ operation: 'my-tools/note.read' })

  const { data } = await graphql(
    admin,
    '{ list_my__tools_note { items { links { links { id } } } } }',
  )
  expect(data.list_my__tools_note.items[0].links[2].links).toEqual([
    { id: 'a' },
    { id: 'b' },
    { id: 'c' },
  ])
  expect(await admin.data('core/audit').count({ where: { operation: 'my-tools/note.read' } })).toBe(
    3,
  )
})

test('each caller has a valid schema of only what they may run and see', async () => {
  const { server, admin, ana } = await setUp()
  const schemaOf = async (caller) => {
    const everything = {
      specifiedByUrl: true,
      inputValueDeprecation: true,
      schemaDescription: true,
    }
    const schema = buildClientSchema(
      (await graphql(caller, getIntrospectionQuery(everything))).data,
    )
    expect(validateSchema(schema)).toEqual([])
    return (type) => Object.keys(schema.getType(type).getFields())
  }
  const [ofAdmin, ofAna] = [await schemaOf(admin), await schemaOf(ana)]
  const lacking = (type) => ofAdmin(type).filter((name) => !ofAna(type).includes(name))
  expect(lacking('fieldwork_job')).toEqual(['rate'])
  expect(lacking('Mutation')).toEqual(
    expect.arrayContaining(['create_fieldwork_site', 'run_my__tools_crash']),
  )
  expect(ofAdmin('my__tools_note')).not.toContain('pin')

  await admin.data('core/grant').create({ subject: `user:${ana.id}`, operation: 'my-tools/crash' })
  expect((await schemaOf(ana))('Mutation')).toContain('run_my__tools_crash')

  const { anonymous } = server
  await admin.data('my-tools/note').create({ text: 'for all' })
  expect((await graphql(anonymous, '{ list_my__tools_note { total } }')).data).toEqual({
    list_my__tools_note: { total: 1 },
  })
  expect(await graphql(anonymous, '{ __schema { types { name } } }')).not.toHaveProperty('data')
  expect(
    (await graphql(anonymous, '{ list_my__tools_not { total } }')).errors[0].message,
  ).not.toContain('note')
})

test('failures have the codes of REST, and give away no secret', async () => {
  const { admin, ana, jobs, log } = await setUp()
  await jobs.create({ id: 'a', title: 'A' })
  const failed = await graphql(
    admin,
    `mutation {
      create_fieldwork_job(data: { title: "" }) { id }
      stale: update_fieldwork_job(id: "a", revision: 5, data: {}) { id }
      run_my__tools_crash
      fine: update_fieldwork_job(id: "a", data: { title: "B" }) { title }
    }`,
  )
  expect(failed).toMatchObject({
    data: { stale: null, fine: { title: 'B' } },
    errors: [
      {
        path: ['create_fieldwork_job'],
        extensions: { status: 400, errors: { title: { code: 'required' } } },
      },
      {
        path: ['stale'],
        locations: [{ line: 3, column: 7 }],
        extensions: { status: 412, code: 'stale' },
      },
      {
        message: 'Something went wrong on the server',
        extensions: { requestId: expect.any(String) },
      },
    ],
  })
  expect(log.lines.filter(({ level }) => level === 'error')).toHaveLength(1)

  const create = 'mutation ($data: Create_core_user!) { create_core_user(data: $data) { id } }'
  const mistyped = await graphql(admin, create, { data: { logn: 'a', password: 'hunter2hunter2' } })
  expect(mistyped.errors[0].message).toMatch(/Variable "\$data" is invalid: Field "login"/)
  expect(JSON.stringify(mistyped)).not.toContain('hunter2')

  for (const query of [
    '{',
    '{ get_fieldwork_job(id: "a") { rate } }',
    '{ list_fieldwork_job(where: { rate: "1" }) { total } }',
    '{ list_fieldwork_job(where: 5, limit: -1) { total } }',
    '{ list_fieldwork_job(after: "\\u0000") { total } }',
    '{ list_fieldwork_job(where: { visits: 1e999 }) { total } }',
    'query A { me } query B { me }',
    '{ ...a } fragment a on Query { ...a }',
    'subscription { changes_fieldwork_job { reset } }',
    'subscription ($no: Boolean!) { changes_fieldwork_job @skip(if: $no) { reset } }',
  ]) {
    expect(codesOf(await graphql(ana, query)), query).toEqual(['invalid'])
  }
  const skipped = await graphql(
    ana,
    'subscription { changes_fieldwork_job @skip(if: true) { reset } }',
  )
  expect(skipped.errors[0].message).toMatch(/takes no directive/)
  for (const query of ['{\n ?', '{\n nothing }']) {
    expect((await graphql(ana, query)).errors).toMatchObject([
      { locations: [{ line: 2, column: 2 }] },
    ])
  }
  expect((await ana.request('POST', '/api/graphql', [])).body).toMatchObject({ status: 400 })
  const expired = { authorization: 'Bearer a.b' }
  expect((await ana.request('POST', '/api/graphql', { query: '{ me }' }, expired)).status).toBe(401)
})

test('a query past a limit is refused', async () => {
  const { admin } = await setUp()
  const notes = admin.data('my-tools/note')
  const ids = Array.from({ length: 70 }, (_, index) => `n${index}`)
  const writes = ids.map((id) => ({ op: 'create', model: 'my-tools/note', id }))
  const links = ids.map((id) => ({
    op: 'update',
    model: 'my-tools/note',
    id,
    data: { links: ids },
  }))
  await admin.request('POST', '/api/batch', { writes: [...writes, ...links] })
  await notes.create({ id: 'long', text: 'x'.repeat(1_000_000) })

  const times = (count, part) => Array.from({ length: count }, (_, index) => part(index)).join(' ')
  const nested = (depth) => `${'links { '.repeat(depth)}id${' }'.repeat(depth)}`
  const wide = 'a'.repeat(190_000)
  const doubling = times(
    40,
    (n) => `fragment f${n} on __Type { ...f${n + 1} a: ofType { ...f${n + 1} } }`,
  )
  for (const [query, reason] of [
    [`{ get_my__tools_note(id: "x") { ${nested(9)} } }`, /11 levels deep/],
    [`{ list_my__tools_note(limit: 1000) { items { ${nested(3)} } } }`, /costs \d+/],
    [
      `query ($n: Int = 1000) { list_my__tools_note(limit: $n) { items { ${nested(3)} } } }`,
      /costs/,
    ],
    [`{ __type(name: "Query") { ...f0 } } ${doubling} fragment f40 on __Type { name }`, /costs/],
    [`{ ${times(201, (n) => `a${n}: me`)} }`, /costs 201000/],
    [`{ ${times(501, () => 'me')} }`, /more than 500 fields/],
    [`{ ${times(21, () => 'get_my__tools_note(id: "x") { id }')} }`, /more than 20 times/],
    [`{ me(a: ${'['.repeat(50_000)}) }`, /nested too deeply|5000 tokens/],
    [`{ get_my__tools_note(id: "n0") { ${nested(3)} } }`, /more than 200000 values/],
    [`{ __schema { types { fields { ${wide}: name } } } }`, /characters/],
    [`{ get_my__tools_note(id: "n0") { links { links { ${wide}: __typename } } } }`, /characters/],
    [`{ get_my__tools_note(id: "long") { ${times(70, (n) => `a${n}: text`)} } }`, /characters/],
  ]) {
    const { data, errors } = await graphql(admin, query)
    expect([data ?? null, errors.map(({ message }) => message)]).toEqual([
      null,
      [expect.stringMatching(reason)],
    ])
  }
})

const CHANGES = `subscription ($since: String, $changesOnly: Boolean) {
  changes_fieldwork_job(where: { status: "open" }, since: $since, changesOnly: $changesOnly) {
    items { title site { name } } removed deleted reset more since
  }
}`

test('a subscription gives what is there, then each change, and can be resumed', async () => {
  const { server, admin, ana, jobs } = await setUp()
  const { id: site } = await admin.data('fieldwork/site').create({ name: 'Mill' })
  for (const id of ['a', 'b', 'c']) await jobs.create({ id, title: id, assignee: ana.id })
  const socket = graphqlSocket(server, { token: ana.token })
  const next = socket.subscribe(CHANGES)
  expect(await next()).toMatchObject({ reset: true, more: false, items: { length: 3 } })
  const onlyChanges = socket.subscribe(CHANGES, { changesOnly: true })
  expect(await onlyChanges()).toMatchObject({ reset: true, more: false, items: [] })

  await jobs.create({ title: 'Not hers' })
  await jobs.update('a', { site })
  const changed = { reset: false, items: [{ title: 'a', site: { name: 'Mill' } }] }
  expect([await next(), await onlyChanges()]).toMatchObject([changed, changed])
  await jobs.update('b', { assignee: null })
  const { since, ...removal } = await next()
  expect(removal).toMatchObject({ items: [], removed: ['b'] })

  await next.end()
  await jobs.delete('c')
  expect(await socket.subscribe(CHANGES, { since })()).toMatchObject({
    reset: false,
    deleted: ['c'],
  })
  expect(await socket.subscribe('{ list_fieldwork_job { total } }')()).toEqual({ total: 1 })
})

test('a subscription ends with the rights or the session that it needs', async () => {
  const { server, admin, ana } = await setUp()
  const dora = await admin.createUser({ login: 'dora', roles: ['dispatcher'] })
  const rates = graphqlSocket(server, { token: dora.token }).subscribe(
    'subscription { changes_fieldwork_job { items { rate } } }',
  )
  await rates()
  await admin.data('core/user').update(dora.id, { roles: [] })
  await expect(rates()).rejects.toMatchObject([
    { message: expect.stringMatching(/Cannot query field "rate"/) },
  ])

  const socket = graphqlSocket(server, { token: ana.token })
  const next = socket.subscribe(CHANGES)
  await next()
  const misspelt = socket.subscribe(
    'subscription { changes_fieldwork_job(where: { titel: "" }) { reset } }',
  )
  await expect(misspelt()).rejects.toMatchObject([{ extensions: { errors: { titel: {} } } }])
  await expect(socket.subscribe('{')()).rejects.toMatchObject([{ extensions: { code: 'invalid' } }])
  await ana.request('POST', '/api/auth/logout', {})
  await expect(next()).rejects.toMatchObject([{ extensions: { status: 401 } }])
  await expect(
    graphqlSocket(server, { token: ana.token }).subscribe(CHANGES)(),
  ).rejects.toMatchObject({ code: 4403 })
})

test('a connection holds only so many subscriptions, and an ended one makes room', async () => {
  const { server, ana } = await setUp()
  const socket = graphqlSocket(server, { token: ana.token })
  const open = Array.from({ length: 100 }, () => socket.subscribe(CHANGES))
  await Promise.all(open.map((next) => next()))
  await expect(socket.subscribe(CHANGES)()).rejects.toMatchObject([
    { extensions: { code: 'too_large' } },
  ])
  await open[0].end()
  await expect
    .poll(() =>
      socket
        .subscribe(CHANGES)()
        .catch(() => {}),
    )
    .toMatchObject({ reset: true })
})

test('without the module there is no route', async () => {
  const { admin } = await serverForTest()
  expect(await graphql(admin, '{ me }')).toMatchObject({ status: 404 })
})
