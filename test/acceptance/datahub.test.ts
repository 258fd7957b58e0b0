import { connect, memoryStore } from 'outstation/client'
import { expect, onTestFinished, test } from 'vitest'
import { ADMIN, projectForTest, serveProject, writeFiles } from '../support/cli.js'
import { workplaceForTest } from '../support/module-cli.js'
import { databaseForTest, hasPostgres } from '../support/postgres.js'
import { CRAWLER_1, CRAWLER_2, FAILING_MIGRATION, userOfCrawler } from './datahub-modules.js'

const ROUNDS_PER_PHASE = 2
const CALLERS_PER_NODE = 2

/** Callers that go on until they are stopped. Whatever is not the right answer is a failure. */
function startLoad(nodes) {
  const load = { requests: 0, failures: [], created: [], connectors: new Set() }
  const rounds = nodes.map(() => 0)
  let isRunning = true

  async function round(caller) {
    const ask = async (method, path, body?) => {
      load.requests++
      const answer = await caller.request(method, `/api/${path}`, body)
      if (answer.status < 300) return answer.body
      throw new Error(`${method} ${path}: ${JSON.stringify(answer.body)}`)
    }
    const title = crypto.randomUUID()
    const { id } = await ask('POST', 'data/crawler@^1/page', { title })
    load.created.push(id)
    expect(await ask('GET', `data/crawler@^1/page/${id}`)).toMatchObject({ title })
    await ask('PATCH', `data/crawler@^1/page/${id}`, { $inc: { visits: 1 } })
    expect(await ask('POST', 'actions/archive/collect', {})).toMatchObject({ connector: 'db' })
    load.connectors.add((await ask('POST', 'actions/datahub/collect', {})).connector)
  }

  const callers = nodes.flatMap((caller, index) =>
    Array.from({ length: CALLERS_PER_NODE }, async () => {
      while (isRunning) {
        await round(caller).catch((error) => load.failures.push(error.message))
        rounds[index]++
      }
    }),
  )
  const stop = async () => {
    isRunning = false
    await Promise.all(callers)
    return load
  }
  onTestFinished(stop)
  return {
    stop,
    /** Resolves once every node has answered more. */
    async progress() {
      const goals = rounds.map((count) => count + CALLERS_PER_NODE + ROUNDS_PER_PHASE)
      await expect.poll(() => rounds.every((count, index) => count >= goals[index])).toBe(true)
      expect(load.failures).toEqual([])
    },
  }
}

test.skipIf(!hasPostgres)(
  'DataHub moves to a new Crawler on two busy nodes, while a module and a device stay on the old',
  { timeout: 240_000 },
  async ({ annotate }) => {
    const database = await databaseForTest()
    const start = () =>
      serveProject(projectForTest({ 'outstation.yaml': '' }), ['--database', database])
    const nodes = await Promise.all([start(), start()])
    const admins = await Promise.all(nodes.map((node) => node.signIn()))
    const onBothNodes = async (ask, expected) => {
      for (const admin of admins) await expect.poll(() => ask(admin)).toEqual(expected)
    }
    const connectorOf = (module) => async (admin) =>
      (await admin.call(`${module}/collect`)).connector

    const { succeed, fail, write, home } = workplaceForTest(
      {},
      {
        'crawler/index.ts': CRAWLER_1,
        'datahub/index.ts': userOfCrawler('datahub', '1.0.0', '^1'),
        'archive/index.ts': userOfCrawler('archive', '1.0.0', '^1'),
      },
    )
    writeFiles(home, { '.outstation/connection.yaml': `password: ${ADMIN.password}\n` })
    const [first, second] = nodes.map(({ url }) => ['--url', url])
    await succeed(['push', 'crawler', '--release', '--no-check', ...first])
    await Promise.all([
      succeed(['push', 'datahub', '--release', '--no-check', ...second]),
      succeed(['push', 'archive', '--release', '--no-check', ...first]),
    ])
    await onBothNodes(connectorOf('datahub'), 'db')
    await onBothNodes(connectorOf('archive'), 'db')

    // A device of the first version goes away with unsent writes.
    await admins[0].data('crawler/page').create({ id: 'home', title: 'Home' })
    const device = await connect({
      url: nodes[1].url,
      store: memoryStore(),
      versions: { crawler: '^1' },
      sync: { 'crawler/page': {} },
    })
    onTestFinished(() => device.close())
    await device.login(ADMIN)
    await device.sync()
    device.pause()
    const onDevice = device.model('crawler/page')
    await onDevice.create({ id: 'field', title: 'From the field' })
    await onDevice.update('home', { title: 'Home, renamed', $inc: { visits: 5 } })

    const load = startLoad(admins)
    await load.progress()

    // The first try fails late: its columns are added and its migration has written.
    write({ 'crawler/index.ts': CRAWLER_2 + FAILING_MIGRATION })
    expect(await fail(['push', 'crawler', '--no-check', ...first])).toContain(
      'The social network is down',
    )
    await load.progress()
    for (const admin of admins) {
      expect((await admin.request('GET', '/api/data/crawler@^2/page')).status).toBe(404)
      expect(await admin.data('crawler/page').get('home')).toMatchObject({ title: 'Home', _rev: 1 })
    }

    write({ 'crawler/index.ts': CRAWLER_2 })
    await succeed(['push', 'crawler', ...second])
    await succeed(['release', 'crawler@2.0.0', ...first])
    await load.progress()
    await onBothNodes(connectorOf('datahub'), 'db')

    write({ 'datahub/index.ts': userOfCrawler('datahub', '1.1.0', '^2') })
    await succeed(['push', 'datahub', '--release', ...first])
    await onBothNodes(connectorOf('datahub'), 'social')
    await succeed(['remove', 'datahub@1.0.0', ...second])
    expect(await fail(['remove', 'crawler@1.0.0', ...first])).toContain('archive uses crawler@^1')
    await load.progress()

    // The device returns while the load goes on.
    await admins[0].data('crawler@^2/page').update('home', { $inc: { visits: 1, likes: 1 } })
    expect(device.status.pending).toBe(2)
    device.resume()
    await device.sync()
    await load.progress()
    const { requests, failures, created, connectors } = await load.stop()
    await annotate(`${requests} requests under load`)
    expect(failures).toEqual([])
    expect([...connectors]).toEqual(['db', 'social'])

    await device.sync()
    const stored = await admins[1].data('crawler@^1/page').list()
    expect(await onDevice.list()).toEqual(stored)
    expect([device.status.pending, await device.rejected()]).toEqual([0, []])
    expect(
      stored
        .filter(({ visits }) => visits === 1)
        .map(({ id }) => id)
        .sort(),
    ).toEqual(created.sort())
    expect(await onDevice.get('home')).not.toHaveProperty('likes')
    for (const admin of admins) {
      const pages = admin.data('crawler@^2/page')
      expect(await pages.get('home')).toMatchObject({
        headline: 'Home, renamed',
        visits: 6,
        likes: 11,
      })
      expect(await pages.get('field')).toMatchObject({ headline: 'From the field', likes: 0 })
    }
    for (const node of nodes) {
      expect((await node.anonymous.request('GET', '/api/health')).body.status).toBe('ok')
      expect(node.output.stderr).not.toMatch(/"level":("error"|50)/)
    }
  },
)
