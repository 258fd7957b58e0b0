import { expect, test } from 'vitest'
import { crawler } from '../modules/crawler.js'
import { packageOf, push } from '../support/archives.js'
import { nodeForTest } from '../support/nodes.js'
import { databaseForTest, hasPostgres, query } from '../support/postgres.js'

const counting = (name) => `import { defineModule, f, model } from 'outstation'
  export default defineModule({ name: '${name}', version: '1.0.0', models: { run: model({ fields: {} }) } })
    .migrations({ count: (ctx) => ctx.data('run').create({}) })`

test.skipIf(!hasPostgres)(
  'pushes to two nodes at once both arrive, and each migration runs once',
  async () => {
    const database = await databaseForTest()
    const nodes = [await nodeForTest(database, []), await nodeForTest(database, [])]
    const session = await nodes[0].signIn()
    const admins = nodes.map((node) => node.as(session))
    const answers = await Promise.all(
      ['a', 'b'].map((name, index) => push(admins[index], packageOf(counting(name)))),
    )
    expect(answers.map(({ status }) => status)).toEqual([200, 200])

    for (const admin of admins) {
      for (const name of ['a', 'b'])
        await expect.poll(() => admin.data(`${name}/run`).count()).toBe(1)
    }
    expect(nodes.flatMap(({ log }) => log.lines.filter(({ level }) => level === 'error'))).toEqual(
      [],
    )
  },
)

test.skipIf(!hasPostgres)(
  'a node that has only the old version keeps records whole for the new',
  async () => {
    const database = await databaseForTest()
    const oldNode = await nodeForTest(database, [crawler('1.0.0')])
    const session = await oldNode.signIn()
    const old = oldNode.as(session)
    await old.data('crawler/source').create({ id: 'wire' })
    const current = (await nodeForTest(database, [crawler('2.0.0')])).as(session)

    const { id } = await old.data('crawler/page').create({ title: 'Late', source: 'wire' })
    const pages = current.data('crawler/page')
    expect(await pages.get(id)).toMatchObject({ headline: 'Late', source: ['wire'], likes: 0 })
    await pages.update(id, { likes: 2 })
    await old.data('crawler/page').update(id, { title: 'Later' })
    const [{ before }] = await query(
      database,
      `select before from _changes where record = $1 order by position desc`,
      [id],
    )
    expect(JSON.parse(before).likes).toBe(2)
  },
)

test.skipIf(!hasPostgres)('after pushes, a cursor from one node fits the other', async () => {
  const database = await databaseForTest()
  const nodes = [await nodeForTest(database, []), await nodeForTest(database, [])]
  const session = await nodes[0].signIn()
  const [first, second] = nodes.map((node) => node.as(session))
  // The node that takes a push has that module last, wherever the database lists it.
  for (const name of ['a', 'b', 'c']) await push(first, packageOf(counting(name)))
  await push(first, packageOf(counting('b').replace('fields: {}', 'fields: { late: f.text() }')))
  await expect.poll(() => second.data('b/run').count({ where: { late: null } })).toBe(1)

  const { since } = (await first.request('GET', '/api/data/a/run?since=')).body
  const { body } = await second.request('GET', `/api/data/a/run?since=${since}`)
  expect(body).toMatchObject({ items: [], reset: false })
})
