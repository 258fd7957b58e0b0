import { build } from 'esbuild'
import { expect, onTestFinished, test } from 'vitest'
import { chromiumPath, launchBrowser } from '../support/browser.js'
import { REPOSITORY } from '../support/cli.js'
import { teamForTest } from '../support/servers.js'

// Each component writes what it rendered into `renders`, so that no frame goes unseen.
const PAGE = `
import { connect, memoryStore } from 'outstation/client'
import { useQuery, useRecord, useSyncStatus } from 'outstation/client/react'
import { remote } from 'outstation/client/remote'
import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'

const app = await connect({ url: location.origin, store: memoryStore() })
const renders = { local: [], remote: [], record: [], status: [] }
const pages = {}
const note = (name, text) => void (renders[name].at(-1) === text || renders[name].push(text))

function List({ name, collection, status }) {
  const page = useQuery(collection, { where: { status }, sort: ['title'], limit: 2 })
  pages[name] = page
  const titles = page.rows.map(({ id, title }) => title + (page.pending.has(id) ? '*' : ''))
  note(name, page.loading ? 'loading' : titles.join('') + (page.hasMore ? '+' : ''))
}

function Details({ id }) {
  const { record, isPending } = useRecord(app.model('fieldwork/job'), id)
  note('record', (record?.title ?? 'none') + (isPending ? '*' : ''))
  note('status', useSyncStatus(app).pending)
}

const root = createRoot(document.createElement('div'))
const show = ({ status, id }) => root.render(
  <StrictMode>
    <List name="local" collection={app.model('fieldwork/job')} status={status} />
    <List name="remote" collection={remote(app, 'fieldwork/job')} status={status} />
    <Details id={id} />
  </StrictMode>,
)
window.under = { app, renders, pages, show }
`

test.skipIf(!chromiumPath)(
  'the hooks follow changes and arguments, with no empty frame',
  async () => {
    const { server, ana, jobs, job } = await teamForTest()
    await jobs.update(job.id, { title: 'd', status: 'done' })
    for (const id of 'abc') await jobs.create({ id, title: id, assignee: ana.id })
    const { outputFiles } = await build({
      stdin: { contents: PAGE, resolveDir: REPOSITORY, loader: 'jsx' },
      bundle: true,
      format: 'esm',
      jsx: 'automatic',
      write: false,
    })
    const browser = await launchBrowser()
    onTestFinished(() => browser.close())
    const page = await browser.newPage()
    const complaints = []
    page.on('console', (message) => message.type() === 'error' && complaints.push(message.text()))
    page.on('pageerror', (error) => complaints.push(error.message))
    await page.route('**/favicon.ico', (route) => route.fulfill({ body: '' }))
    // Any page of the server's origin will do.
    await page.goto(`${server.url}/api/client.js`)
    await page.addScriptTag({ type: 'module', content: outputFiles[0].text })
    await page.waitForFunction('window.under')
    const run = (code) => page.evaluate(`(async ({ app, renders, pages, show }) => ${code})(under)`)
    const shows = (expected) => expect.poll(() => run('renders')).toMatchObject(expected)

    await run(`app.login(${JSON.stringify({ login: ana.login, password: ana.password })})`)
    await run('app.sync()')
    await run("show({ status: 'open' })")
    await shows({ local: ['ab+'], remote: ['loading', 'ab+'], record: ['none'] })
    await run('Promise.all([pages.local.next(), pages.remote.more()])')
    await shows({ local: ['ab+', 'c'] })
    await expect.poll(() => run('renders.remote.at(-1)')).toBe('abc')

    await run("show({ status: 'done', id: 'a' })")
    await shows({ local: ['ab+', 'c', 'd'], record: ['none', 'a'] })
    await run('app.pause()')
    await run("app.model('fieldwork/job').update('a', { status: 'done' })")
    await shows({ status: [0, 1] })
    await run('app.resume()')
    await shows({
      local: ['ab+', 'c', 'd', 'a*d', 'ad'],
      record: ['none', 'a', 'a*', 'a'],
      status: [0, 1, 0],
    })
    await expect.poll(() => run('renders.remote.at(-1)')).toBe('ad')
    expect(complaints).toEqual([])
  },
)
