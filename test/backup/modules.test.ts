import { expect, test } from 'vitest'
import { crawler } from '../modules/crawler.js'
import { packageOf, push } from '../support/archives.js'
import { ENGINES, siteOn } from './support.js'

const BLOG = `import { defineModule, f, model } from 'outstation'
  const post = model({ extends: 'crawler/page', dynamic: true, fields: { words: f.integer({ default: 1 }) } })
  export default defineModule({ name: 'blog', version: '1.0.0', uses: { crawler: '^2' }, models: { post } })
    .migrations({ welcome: (ctx) => ctx.data('post').create({ mood: 'glad', source: ['b', 'a'] }) })`

test('a backup keeps uploads, renames, twins, extending records and which migrations have run', async () => {
  const modules = [crawler('1.0.0'), crawler('2.0.0')]
  const original = await siteOn('SQLite', modules)
  const { admin } = original
  for (const id of ['a', 'b']) await admin.data('crawler/source').create({ id })
  await admin.data('crawler@1/page').create({ id: 'old', title: 'Old', source: 'a' })
  expect((await push(admin, packageOf(BLOG))).status).toBe(200)
  const listsOf = (user) =>
    Promise.all(
      ['crawler@1/page', 'crawler@2/page', 'blog/post'].map((name) => user.data(name).list()),
    )

  const moved = await siteOn(ENGINES.at(-1), modules)
  await moved.restore(await original.backUp())
  const there = await moved.signIn(admin)
  const lists = await listsOf(there)
  expect(lists).toEqual(await listsOf(admin))
  expect(lists[2]).toMatchObject([{ mood: 'glad', words: 1 }])

  await there.data('crawler@1/page').update('old', { source: 'b' })
  expect(await there.data('crawler/page').list({ where: { source: 'b' } })).toHaveLength(2)
})
