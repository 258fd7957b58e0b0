import { once } from 'node:events'
import { getIntrospectionQuery } from 'graphql'
import { defineModule, f, model } from 'outstation'
import { expect, onTestFinished, test } from 'vitest'
import WebSocket from 'ws'
import { graphqlSocket, WITH_GRAPHQL } from '../support/graphql.js'
import { type QueryPath, randomFilter, randomSort } from '../support/queries.js'
import { seeded } from '../support/random.js'
import { serverForTest } from '../support/servers.js'

const visible = [
  { to: 'authenticated', allow: ['read', 'update', 'delete'], where: { open: true } },
]
const library = defineModule({
  name: 'library',
  version: '1.0.0',
  models: {
    book: model({
      fields: {
        open: f.boolean(),
        title: f.text(),
        pages: f.integer(),
        sequel: f.ref('book'),
        related: f.refs('book'),
      },
      access: visible,
    }),
    review: model({
      fields: { book: f.ref('book', { required: true, onDelete: 'cascade' }), title: f.text() },
      accessFollows: 'book',
    }),
  },
}).actions((action) => ({
  browse: action({
    access: 'authenticated',
    run: async (_input, ctx) => [
      await ctx.data('book').list({ sort: ['sequel.title'] }),
      await ctx.data('review').count(),
      await ctx.data('book').get('later0'),
      await ctx.can('read', 'book', 'later1'),
    ],
  }),
}))

const random = seeded(4)
const title = () => random.pick(['Alpha', 'beta', 'Gamma', null])
const pages = () => random.below(5)
const idsFrom = (prefix, length) => Array.from({ length }, (_, index) => `${prefix}${index}`)
const [OPEN, CLOSED, LATER] = [idsFrom('open', 12), idsFrom('closed', 6), idsFrom('later', 6)]
const ENVELOPE = { protocol: 1, client: 'probe', settled: 0 }

function bookOf(open, targets) {
  const related = targets.filter(() => random.chance(0.2))
  return { open, title: title(), pages: pages(), sequel: random.pick([...targets, null]), related }
}

const BOOK = 'id title sequel { id title related { id } } related { pages sequel { id } }'
const GRAPHQL_READS = `query ($where: Filter, $sort: [String!]) {
  list_library_book(where: $where, sort: $sort, limit: 5) { items { ${BOOK} _json } next total }
  list_library_review { items { book { ${BOOK} } } total }
  aggregate_library_book(where: $where, groupBy: ["sequel.title"], avg: ["sequel.pages"]) { group count avg }
}`
const GRAPHQL_BY_ID = [
  'query ($id: ID!) { get_library_book(id: $id) { id } }',
  `mutation ($id: ID!) {
    update_library_book(id: $id, revision: 1, data: { pages: 1 }) { id }
    delete_library_book(id: $id)
    link: update_library_book(id: "spare", data: { sequel: $id }) { id }
    create_library_review(data: { book: $id }) { id }
    run_library_browse
  }`,
]

/** Every way to read, and every refusal of a write, with ids that are hidden or do not exist yet. */
function probes() {
  const paths = (prefix, isSortable = true): QueryPath[] => [
    {
      path: `${prefix}title`,
      value: () => title() ?? 'a',
      tests: ['equal', 'order', 'text'],
      isSortable,
    },
    { path: `${prefix}pages`, value: pages, tests: ['equal', 'order'], isSortable },
    {
      path: `${prefix}id`,
      value: () => random.pick([...OPEN, ...CLOSED, ...LATER]),
      tests: ['equal'],
      isSortable,
    },
  ]
  const ofBook = [
    ...paths(''),
    ...paths('sequel.'),
    ...paths('sequel.sequel.'),
    ...paths('related.', false),
  ]
  const lists = [
    ['book', ofBook, 'sequel.related,related'],
    ['review', [...paths('book.'), ...paths('book.sequel.')], 'book.sequel'],
  ]
  const queries = lists.flatMap(([name, known, expand]) =>
    random.several(40, 40, () => {
      const where = JSON.stringify(randomFilter(random, known))
      const query = { where, sort: randomSort(random, known), expand, limit: 5, count: true }
      return ['GET', `/api/data/library/${name}?${new URLSearchParams(query)}`]
    }),
  )
  const aggregates = random.several(20, 20, () => {
    const where = JSON.stringify(randomFilter(random, ofBook))
    const groupBy = random.pick(['title', 'sequel.title', 'sequel.sequel.id'])
    const query = { where, groupBy, sum: 'pages,sequel.pages', max: 'sequel.updatedAt' }
    return ['GET', `/api/aggregate/library/book?${new URLSearchParams(query)}`]
  })
  const inGraphql = [
    ...random.several(30, 30, () => {
      const variables = { where: randomFilter(random, ofBook), sort: randomSort(random, ofBook) }
      return { query: GRAPHQL_READS, variables }
    }),
    ...[CLOSED[0], LATER[0]].flatMap((id) =>
      GRAPHQL_BY_ID.map((query) => ({ query, variables: { id } })),
    ),
    { query: getIntrospectionQuery() },
  ].map((body) => ['POST', '/api/graphql', body])
  const byId = [CLOSED[0], LATER[0]].flatMap((id) => [
    ['GET', `/api/data/library/book/${id}`],
    ['GET', `/api/data/library/review/of-${id}`],
    ['PATCH', `/api/data/library/book/${id}`, { pages: 1 }, { 'if-match': '1' }],
    ['PUT', `/api/data/library/book/${id}`, {}],
    ['DELETE', `/api/data/library/book/${id}`],
    ['PATCH', '/api/data/library/book/spare', { sequel: id }],
    ['POST', '/api/data/library/review', { book: id }],
    [
      'POST',
      '/api/data/core/grant',
      { subject: 'tenant:x', operation: 'read', model: 'library/book', record: id },
    ],
    ['POST', '/api/batch', { writes: [{ op: 'delete', model: 'library/book', id }] }],
  ])
  const ofCore = [
    'grant',
    'groupItem',
    'group',
    'role',
    'tenant',
    'user',
    'guest',
    'audit',
    'job',
  ].map((name) => ['GET', `/api/data/core/${name}?count=true`])
  const others = ['/api/auth/me', '/api/operations', '/api/openapi.json', '/api/sync/manifest'].map(
    (path) => ['GET', path],
  )
  return [
    ...queries,
    ...aggregates,
    ...inGraphql,
    ...byId,
    ...ofCore,
    ...others,
    ['POST', '/api/actions/library/browse', {}],
    ['GET', '/api/data/library/book?since='],
    ['POST', '/api/sync/pull', { ...ENVELOPE, cursor: null }],
  ]
}

async function answersTo(user, requests) {
  const answers = []
  for (const request of requests) {
    const { status, headers, body } = await user.request(...request)
    // A cursor is encrypted. It changes with any write, and shows no more than that.
    if (body.cursor) body.cursor = body.cursor.length
    if (body.since) body.since = body.since.length
    answers.push({ request, status, etag: headers.get('etag'), body })
  }
  return answers
}

/** Adds, changes, shares and deletes what the reader cannot read, in their tenant and another. */
async function meddle(admin) {
  const [books, reviews] = [admin.data('library/book'), admin.data('library/review')]
  for (const id of LATER) {
    await books.create({ id, ...bookOf(false, [...OPEN, ...CLOSED]) })
    await reviews.create({ id: `of-${id}`, book: id, title: title() })
  }
  for (const id of CLOSED) await books.update(id, bookOf(false, [...OPEN, ...LATER.slice(0, 3)]))
  await books.delete(LATER.at(-1))
  const role = await admin.data('core/role').create({ name: 'others' })
  const group = await admin.data('core/group').create({ name: 'theirs' })
  const onBook = { model: 'library/book', record: CLOSED[0] }
  await admin.data('core/groupItem').create({ group: group.id, ...onBook })
  for (const target of [onBook, { group: group.id }, { model: 'library/book' }]) {
    await admin.data('core/grant').create({ subject: `role:${role.id}`, operation: '*', ...target })
  }
  const stranger = await admin.createTenant('other')
  await stranger.data('library/book').create(bookOf(true, []))
}

test('nothing that a user cannot read changes any answer to them', async () => {
  const server = await serverForTest({ modules: [library], settings: WITH_GRAPHQL })
  const { admin } = server
  const reader = await admin.createUser({ login: 'reader' })
  const books = admin.data('library/book')
  await books.create({ id: 'spare', open: true })
  for (const id of [...CLOSED, ...OPEN]) await books.create({ id })
  for (const id of [...CLOSED, ...OPEN]) {
    await books.update(id, bookOf(OPEN.includes(id), [...OPEN, ...CLOSED]))
    await admin.data('library/review').create({ id: `of-${id}`, book: id })
  }
  const pull = async (cursor) =>
    (await reader.request('POST', '/api/sync/pull', { ...ENVELOPE, cursor })).body
  const { cursor, epoch } = await pull(null)
  const socket = new WebSocket(`${server.url.replace('http', 'ws')}/api/sync/live`)
  onTestFinished(() => socket.terminate())
  await once(socket, 'open')
  socket.send(JSON.stringify({ ...ENVELOPE, id: 1, token: reader.token, cursor }))
  const firstMessage = once(socket, 'message')
  const nextEvent = graphqlSocket(server, { token: reader.token }).subscribe(
    'subscription { changes_library_book { items { title } removed deleted reset } }',
  )
  expect((await nextEvent()).items).toHaveLength(OPEN.length + 1)

  const { since } = (await reader.request('GET', '/api/data/library/book?since=')).body
  const requests = [...probes(), ['GET', `/api/data/library/book?since=${since}`]]
  const before = await answersTo(reader, requests)
  await meddle(admin)
  expect(await answersTo(reader, requests)).toEqual(before)
  expect(await pull(cursor)).toEqual({
    protocol: 1,
    epoch,
    changes: [],
    cursor: expect.any(String),
    more: false,
    processed: 0,
    outcomes: [],
  })

  // The probes do see what the reader may see, and the socket was listening all along.
  expect(
    before.filter(({ body }) => body.total > 0 && body.total < OPEN.length).length,
  ).toBeGreaterThan(30)
  const totals = before.map(({ body }) => body.data?.list_library_book?.total)
  expect(totals.filter((total) => total > 0 && total < OPEN.length).length).toBeGreaterThan(10)
  expect(before.filter(({ body }) => body.items?.[1]?.sum).length).toBeGreaterThan(5)
  await books.update('spare', { title: 'news' })
  expect(await nextEvent()).toEqual({
    items: [{ title: 'news' }],
    removed: [],
    deleted: [],
    reset: false,
  })
  expect(JSON.parse((await firstMessage)[0]).page.changes).toEqual([
    {
      model: 'library/book',
      removed: [],
      records: [await reader.data('library/book').get('spare')],
    },
  ])
})
