import { expect, test } from 'vitest'
import { fieldwork } from '../support/fieldwork.js'
import { serverForTest, teamForTest } from '../support/servers.js'

const JOBS = '/api/data/fieldwork/job'

async function setUp() {
  const { admin } = await serverForTest({ modules: [fieldwork] })
  const list = async (query) =>
    (await admin.request('GET', `${JOBS}?${new URLSearchParams(query)}`)).body
  return { admin, list, jobs: admin.data('fieldwork/job') }
}

test('a record is created, read, patched, replaced and deleted', async () => {
  const { admin } = await setUp()
  const created = await admin.request('POST', JOBS, { title: 'Pump', notes: 'n', rate: '5' })
  const path = created.headers.get('location')
  expect([created.status, path]).toEqual([201, `${JOBS}/${created.body.id}`])
  expect(created.body).toEqual({
    ...{ title: 'Pump', notes: 'n', rate: '5.00', status: 'open', visits: 0, crew: [] },
    ...{ code: null, details: null, site: null, assignee: null },
    id: expect.any(String),
    tenant: admin.tenant.id,
    createdBy: admin.id,
    createdAt: expect.stringMatching(/Z$/),
    updatedAt: created.body.createdAt,
    _model: 'fieldwork/job',
    _rev: 1,
  })

  const read = await admin.request('GET', path)
  expect([read.body, read.headers.get('etag')]).toEqual([created.body, '"1"'])
  expect((await admin.request('PATCH', path, { $inc: { visits: 2 } })).body).toMatchObject({
    notes: 'n',
    visits: 2,
    _rev: 2,
  })
  expect((await admin.request('PUT', path, { title: 'New' })).body).toMatchObject({
    notes: null,
    visits: 0,
    _rev: 3,
  })
  expect([
    (await admin.request('DELETE', path)).status,
    (await admin.request('GET', path)).status,
  ]).toEqual([204, 404])
})

test('If-Match lets exactly one of several writers through', async () => {
  const { admin, jobs } = await setUp()
  const path = `${JOBS}/${(await jobs.create({ title: 'a' })).id}`
  const answers = await Promise.all(
    ['"1"', 'W/"1"', '1'].map((tag) =>
      admin.request('PATCH', path, { title: tag }, { 'if-match': tag }),
    ),
  )

  expect(answers.map(({ status }) => status).sort()).toEqual([200, 412, 412])
  expect((await admin.request('DELETE', path, undefined, { 'if-match': 'nonsense' })).status).toBe(
    412,
  )
  expect((await admin.request('DELETE', path, undefined, { 'if-match': '"1", "2"' })).status).toBe(
    204,
  )
})

test('a list filters, sorts, counts, picks fields and has 50 records by default', async () => {
  const { admin, list } = await setUp()
  const writes = Array.from({ length: 60 }, (_, index) => {
    return {
      op: 'create',
      model: 'fieldwork/job',
      id: `j${index}`,
      data: { title: `t${index}`, visits: index % 3 },
    }
  })
  await admin.request('POST', '/api/batch', { writes })

  expect((await list({})).items).toHaveLength(50)
  expect(
    await list({
      where: '{"visits":{"$gte":1}}',
      sort: '-visits,title',
      limit: 2,
      offset: 1,
      fields: 'title',
      count: true,
    }),
  ).toEqual({
    items: [
      { id: 'j14', title: 't14' },
      { id: 'j17', title: 't17' },
    ],
    next: expect.any(String),
    total: 40,
  })
  expect((await list({ limit: 60 })).next).toBeNull()
})

test.each([1, 5000])(
  'paging yields each record once while records come and go (keys of %i characters)',
  async (length) => {
    const { jobs, list } = await setUp()
    const create = (id) => jobs.create({ id, title: 't', notes: id.repeat(length) })
    for (const id of 'bdfh') await create(id)
    const query = { sort: 'notes', limit: 2, fields: 'id' }
    const first = await list(query)
    await jobs.delete('b')
    for (const id of 'ace') await create(id)
    const second = await list({ ...query, after: first.next })

    expect([...first.items, ...second.items].map(({ id }) => id).join('')).toBe('bdef')
    expect(first.next.length).toBeLessThan(4000)
    expect(await list({ sort: '-notes', after: first.next })).toMatchObject({
      status: 400,
      errors: { after: {} },
    })
  },
)

test('expand puts records in the place of ids, under the reader’s field rules', async () => {
  const { server, ana, ben, jobs, job } = await teamForTest()
  const site = await server.admin.data('fieldwork/site').create({ name: 'Mill' })
  await jobs.update(job.id, { site: site.id })
  const [expanded] = (await ana.request('GET', `${JOBS}?expand=site,crew`)).body.items

  expect(expanded).toMatchObject({ site, assignee: ana.id, crew: [{ id: ben.id, name: 'ben' }] })
  expect(expanded.crew[0]).not.toHaveProperty('login')
  expect((await ana.request('GET', `${JOBS}?expand=crew.roles`)).status).toBe(400)
  const nested = await server.admin.request('GET', `${JOBS}/${job.id}?expand=crew.roles`)
  expect(nested.body.crew[0].roles).toEqual([])
})

test('a batch runs in order, and all or nothing', async () => {
  const { admin, jobs } = await setUp()
  const model = 'fieldwork/job'
  const writes = [
    { op: 'create', model: 'fieldwork/site', id: 's', data: { name: 'Mill' } },
    { op: 'create', model, id: 'a', data: { title: 'a', code: 'A', site: 's' } },
    { op: 'create', model, data: { id: 'b', title: 'b' } },
    { op: 'update', model, id: 'a', data: { $inc: { visits: 1 } } },
    { op: 'replace', model, id: 'b', data: { title: 'B' } },
    { op: 'delete', model, id: 'b' },
  ]
  const clash = { op: 'create', model, data: { title: 'c', code: 'A' } }
  const failed = await admin.request('POST', '/api/batch', { writes: [...writes, clash] })
  expect(failed.body).toMatchObject({ status: 409, code: 'taken', index: 6, errors: { code: {} } })
  expect([await jobs.count(), await admin.data('fieldwork/site').count()]).toEqual([0, 0])

  const { results } = (await admin.request('POST', '/api/batch', { writes })).body
  expect(results).toMatchObject([
    { id: 's' },
    { id: 'a' },
    { id: 'b' },
    { visits: 1 },
    { title: 'B' },
    null,
  ])
  expect(await jobs.list()).toEqual([results[3]])
})

test('a module may be named with a version range', async () => {
  const { admin } = await setUp()

  expect((await admin.request('GET', '/api/data/fieldwork@%5E1/job')).status).toBe(200)
  expect((await admin.request('GET', '/api/data/fieldwork@2/job')).body).toMatchObject({
    status: 404,
    detail: 'There is no module fieldwork@2; this tenant has 1.0.0',
  })
})

test('text that looks like SQL or JSON paths stays text', async () => {
  const { jobs } = await setUp()
  const text = `'); drop table fieldwork_job; --?`
  const job = await jobs.create({ title: text, details: { [text]: text } })

  expect(
    await jobs.list({
      where: { title: text, [`details.${text}`]: text },
      sort: [`details.${text}`],
    }),
  ).toEqual([job])
})
