// The source of the modules in the story of DataHub and Crawler.

function crawler(version, fields, connector, page) {
  return `import { defineModule, f, model } from 'outstation'

export default defineModule({
  name: 'crawler',
  version: '${version}',
  models: { page: model({ fields: { ${fields}, visits: f.integer({ default: 0 }) } }) },
}).services((ctx) => ({
  async crawl() {
    const { id } = await ctx.data('page').create(${page})
    return { id, connector: '${connector}' }
  },
}))`
}

/** It has only the old DbConnector. */
export const CRAWLER_1 = crawler('1.0.0', 'title: f.text()', 'db', "{ title: 'A row' }")

/** It has the SocialConnector, renames a field, adds one with an index, and migrates a record. */
export const CRAWLER_2 = `${crawler(
  '2.0.0',
  "headline: f.text({ renamedFrom: 'title' }), likes: f.integer({ default: 0 }), post: f.text({ unique: true })",
  'social',
  "{ headline: 'A post', likes: 3, post: crypto.randomUUID() }",
)}.migrations({ countLikes: (ctx) => ctx.data('page').update('home', { $inc: { likes: 10 } }) })`

export const FAILING_MIGRATION = `.migrations({
  fetchPosts() {
    throw new Error('The social network is down')
  },
})`

export function userOfCrawler(name, version, range) {
  return `import { defineModule } from 'outstation'

export default defineModule({
  name: '${name}',
  version: '${version}',
  uses: { crawler: '${range}' },
}).actions((action) => ({
  collect: action({ run: (_input, ctx) => ctx.service('crawler').crawl?.() }),
}))`
}
