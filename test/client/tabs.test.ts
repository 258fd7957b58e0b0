import 'fake-indexeddb/auto'
import { once } from 'node:events'
import { connect, indexedDbStore } from 'outstation/client'
import { manualTransport } from 'outstation/client/manual'
import { remote } from 'outstation/client/remote'
import { expect, onTestFinished, test, vi } from 'vitest'
import { advanceClock } from '../support/clock.js'
import { gate } from '../support/gate.js'
import { seeded } from '../support/random.js'
import { teamForTest } from '../support/servers.js'

// The browser story closes and freezes real tabs of Chromium.

const JOB = 'fieldwork/job'
const visit = { $inc: { visits: 1 } }

/** Ana is signed in, in the tab `first`. Each tab lists its requests. */
async function browserForTest(firstOptions = {}) {
  const team = await teamForTest()
  const name = crypto.randomUUID()
  async function openTab({ fetch: send = fetch, store = indexedDbStore(name), ...options } = {}) {
    const requests = []
    const app = await connect({
      url: team.server.url,
      store,
      fetch: (url, init) => {
        requests.push(url.split('/').at(-1))
        return send(url, init)
      },
      ...options,
    })
    onTestFinished(() => app.close())
    return { app, requests, jobs: app.model(JOB) }
  }
  const first = await openTab(firstOptions)
  await first.app.login({ login: team.ana.login, password: team.ana.password })
  await first.app.sync()
  return { ...team, name, first, openTab }
}

/** A store whose tab can be kept from learning what other tabs write. */
function laggingStore(name) {
  const lag = { isOn: false }
  async function open() {
    const opened = await indexedDbStore(name).open()
    let isOutdated = false
    return {
      ...opened,
      write: (steps) =>
        opened.write(steps).catch((error) => {
          isOutdated = true
          throw error
        }),
      sharing: {
        ...opened.sharing,
        async catchUp() {
          if (lag.isOn && !isOutdated) return undefined
          isOutdated = false
          return opened.sharing.catchUp()
        },
      },
    }
  }
  return { lag, store: { open } }
}

/** A store whose writes can be held, before or after they commit. */
function hookedStore(name, { before, after }) {
  async function open() {
    const opened = await indexedDbStore(name).open()
    async function write(steps) {
      await before?.(steps)
      await opened.write(steps)
      await after?.(steps)
    }
    return { ...opened, write }
  }
  return { open }
}

test('the newest tab syncs for all, and each sees the others’ writes, events and status', async () => {
  const { first, openTab, jobs, job } = await browserForTest()
  const second = await openTab()
  await first.app.sync()
  first.requests.length = 0
  const [shown, confirmed] = [[], []]
  first.jobs.live().subscribe((rows) => shown.push(...rows.map(({ visits }) => visits)))
  first.app.on('confirmed', ({ mutation }) => confirmed.push(mutation.data))

  await first.jobs.update(job.id, visit)
  await first.app.sync()
  await second.jobs.update(job.id, visit)
  await expect.poll(() => confirmed).toEqual([visit, visit])
  await jobs.update(job.id, visit)
  await expect.poll(() => shown.at(-1)).toBe(3)

  expect(shown).toEqual(shown.toSorted())
  expect(first.requests).toEqual([])
  expect(first.app.status).toMatchObject({ online: true, pending: 0 })
  await jobs.update(job.id, { assignee: null })
  await expect.poll(() => first.jobs.count()).toBe(0)
})

test('writes made offline in two tabs arrive once and in one push, after the leader closes', async () => {
  const { server, first, openTab, jobs, job } = await browserForTest()
  const second = await openTab()
  await server.stop()
  await expect(first.app.sync()).rejects.toMatchObject({ code: 'offline' })
  await Promise.all([first, second, first, second].map((tab) => tab.jobs.update(job.id, visit)))
  await expect.poll(() => first.app.status).toMatchObject({ pending: 4, online: false })
  expect(first.app.status.lastError).toMatchObject({ code: 'offline' })

  await server.start()
  first.requests.length = 0
  await second.app.close()
  await first.app.sync()
  expect(first.requests.filter((route) => route === 'push')).toHaveLength(1)
  expect(await jobs.get(job.id)).toMatchObject({ visits: 4 })
})

test('a pull that was under way when its tab lost the lead is not stored', async () => {
  const held = gate()
  let holds = false
  const { first, openTab, jobs, job } = await browserForTest({
    async fetch(url, init) {
      // Without the signal, as for an answer that has already arrived.
      const response = await fetch(url, { ...init, signal: undefined })
      if (holds) await held.wait()
      return response
    },
  })
  holds = true
  await jobs.update(job.id, { title: 'Old' })
  const syncing = first.app.sync()
  await held.reached
  const second = await openTab()
  await jobs.update(job.id, { title: 'New' })
  await second.app.sync()
  const titles = []
  second.jobs.live().subscribe(([{ title }]) => titles.push(title))

  held.open()
  await syncing
  await first.app.close()
  await second.app.sync()
  expect(titles).toEqual(['New'])
})

test.each([3, 40])('a tab that missed %i writes takes them in before its own', async (count) => {
  const { first, openTab, name, jobs, job } = await browserForTest()
  const { lag, store } = laggingStore(name)
  const sleeper = await openTab({ store, paused: true })
  lag.isOn = true
  for (let index = 0; index < count; index++) await first.jobs.update(job.id, visit)
  await first.jobs.create({ id: 'gone', title: 'Not assigned' })
  await first.jobs.delete('gone')
  await first.app.sync()
  expect(await sleeper.jobs.get(job.id)).toMatchObject({ visits: 0 })

  expect(await sleeper.jobs.update(job.id, visit)).toMatchObject({ visits: count + 1 })
  await first.app.sync()
  expect(await jobs.get(job.id)).toMatchObject({ visits: count + 1 })
  expect(await sleeper.jobs.count()).toBe(1)
})

test('signing out and in reaches every tab, and a tab that missed it cannot write', async () => {
  const { first, openTab, name, ben, job } = await browserForTest()
  const { lag, store } = laggingStore(name)
  const sleeper = await openTab({ store, paused: true })
  const second = await openTab()
  const seen = []
  second.app.on('identity', (identity) => seen.push(identity?.user.id))
  lag.isOn = true

  await first.app.logout()
  await expect.poll(() => second.app.identity).toBe(null)
  await expect(sleeper.jobs.update(job.id, visit)).rejects.toMatchObject({
    code: 'unauthenticated',
  })
  await first.app.login({ login: ben.login, password: ben.password })
  await expect.poll(() => seen).toEqual([undefined, ben.id])
  await second.app.sync()
  expect(await second.jobs.get(job.id)).toMatchObject({ visits: 0 })
})

test('signing out counts the unsent writes of other tabs', async () => {
  const { first, openTab, name, job } = await browserForTest()
  first.app.pause()
  const { lag, store } = laggingStore(name)
  const sleeper = await openTab({ store, paused: true })
  lag.isOn = true
  await first.jobs.update(job.id, visit)
  await expect(sleeper.app.logout()).rejects.toMatchObject({ code: 'unsent_writes' })
})

test('only the leader refreshes the tokens, also for an action of another tab', async () => {
  const { first, openTab, job } = await browserForTest()
  const second = await openTab()
  await first.app.sync()
  advanceClock(2 * 24 * 3600)

  await first.app.call('fieldwork/close', { job: job.id })
  expect(await first.jobs.get(job.id)).toMatchObject({ status: 'done', visits: 1 })
  expect(first.requests).not.toContain('refresh')
  expect(second.requests.filter((route) => route === 'refresh')).toHaveLength(1)
})

test('requests that meet one expiry at different moments cause one refresh', async () => {
  const saving = gate()
  const { first, openTab, name } = await browserForTest()
  const counting = gate()
  const leader = await openTab({
    store: hookedStore(name, {
      before: ([{ value }]) => value?.session && !value.session.attempt && saving.wait(),
    }),
    async fetch(url, init) {
      const response = await fetch(url, init)
      if (response.status !== 401 || !url.endsWith('/window')) return response
      const problem = await response.json()
      // Its refusal is heard while the new tokens are being stored.
      await counting.wait()
      setTimeout(saving.open)
      return Response.json(problem, problem)
    },
  })
  await first.app.sync()
  advanceClock(2 * 24 * 3600)
  const count = remote(leader.app, JOB).count()
  await counting.reached
  const syncing = leader.app.sync()
  await saving.reached
  counting.open()
  await Promise.all([syncing, count])
  expect(leader.requests.filter((route) => route === 'refresh')).toHaveLength(1)
})

test('a refresh of the last leader that arrives late does not end the session', async () => {
  const late = gate()
  let arrival
  const { first, openTab } = await browserForTest({
    fetch(url, init) {
      if (!url.endsWith('/refresh')) return fetch(url, init)
      // Aborting ends the wait for the answer, but cannot call back a request.
      arrival = late.wait().then(() => fetch(url, { ...init, signal: undefined }))
      return once(init.signal, 'abort').then(() => Promise.reject(init.signal.reason))
    },
  })
  advanceClock(2 * 24 * 3600)
  const syncing = first.app.sync()
  await late.reached
  const second = await openTab()
  await syncing
  late.open()
  expect((await arrival).status).toBe(200)
  await second.app.sync()
})

test('a request that reaches a tab before it knows that it leads is answered', async () => {
  const { first, openTab, name, job } = await browserForTest()
  const told = gate()
  const after = ([{ space }]) => space === 'lead' && told.wait()
  await openTab({ store: hookedStore(name, { after }) })
  await told.reached
  await first.jobs.update(job.id, visit)
  const channel = new BroadcastChannel(`outstation ${name}`)
  onTestFinished(() => channel.close())
  channel.onmessage = ({ data }) => data.type === 'request' && setImmediate(told.open)

  await first.app.sync()
  expect(first.app.status.pending).toBe(0)
})

test('a sign-out in one tab during a sign-in in another leaves a store that fills again', async () => {
  const { first, openTab, name, ana } = await browserForTest()
  const held = gate()
  const before = ([{ space }]) => space === 'device' && held.wait()
  const second = await openTab({ store: hookedStore(name, { before }) })
  const signingIn = second.app.login({ login: ana.login, password: ana.password })
  await held.reached
  await first.app.logout()
  held.open()
  await signingIn
  await second.app.sync()
  expect([await second.jobs.count(), await (await openTab()).jobs.count()]).toEqual([1, 1])
})

test('a sign-in in a paused tab wakes a leader whose session had ended', async () => {
  const { first, openTab, ana } = await browserForTest()
  const second = await openTab({ paused: true })
  await ana.request('POST', '/api/auth/logout', { all: true })
  await expect(first.app.sync()).rejects.toMatchObject({ code: 'unauthenticated' })
  await second.app.login({ login: ana.login, password: ana.password })
  await expect.poll(() => first.app.status.lastError).toBe(null)
})

test('a question goes with the lead, and the first answer withdraws it elsewhere', async () => {
  const questions = []
  const onConflict = (_, { signal }) => new Promise((answer) => questions.push({ answer, signal }))
  const { first, openTab, jobs, job } = await browserForTest({ onConflict })
  first.app.pause()
  await first.jobs.update(job.id, { title: 'Mine' })
  await jobs.update(job.id, { title: 'Theirs' })
  first.app.resume()
  await expect.poll(() => questions.length).toBe(1)
  const second = await openTab({ onConflict })
  await expect.poll(() => questions.length).toBe(2)

  questions[1].answer({ title: 'Answered', ...visit })
  await expect.poll(() => questions[0].signal.aborted).toBe(true)
  questions[0].answer({ title: 'Too late', ...visit })
  await first.app.sync()
  expect(await jobs.get(job.id)).toMatchObject({ title: 'Answered', visits: 1 })
  expect([await first.app.rejected(), await second.app.rejected()]).toEqual([[], []])
})

test('a rejection shows in every tab, and is retried once', async () => {
  const { first, openTab, jobs, job, ana } = await browserForTest()
  first.app.pause()
  await first.jobs.update(job.id, visit)
  await jobs.update(job.id, { assignee: null })
  const told = new Promise((resolve) => first.app.on('rejected', resolve))
  const second = await openTab()
  const { id } = await told
  await jobs.update(job.id, { assignee: ana.id })

  const retries = await Promise.allSettled([first.app.retry(id), second.app.retry(id)])
  expect(retries.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected'])
  await second.app.sync()
  expect(await jobs.get(job.id)).toMatchObject({ visits: 1 })
})

test('a paused tab gives up the lead and sends nothing, while another goes on', async () => {
  const { first, openTab, jobs, job } = await browserForTest()
  const second = await openTab()
  await second.app.sync()
  second.app.pause()
  second.requests.length = 0
  await second.jobs.update(job.id, visit)

  await expect(second.app.sync()).rejects.toThrow('paused')
  await expect.poll(() => jobs.get(job.id)).toMatchObject({ visits: 1 })
  await first.app.sync()
  await expect.poll(() => second.app.status).toMatchObject({ online: false, pending: 0 })
  expect(second.requests).toEqual([])
})

test('a leader that falls silent is replaced', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  onTestFinished(() => void vi.useRealTimers())
  const { first, openTab, name, jobs, job } = await browserForTest()
  // It hears no other tab and is heard by none.
  const open = async () => {
    const opened = await indexedDbStore(name).open()
    return { ...opened, sharing: { ...opened.sharing, channel: 'elsewhere' } }
  }
  const silent = await openTab({
    store: { open },
    fetch: (_, { signal }) => once(signal, 'abort').then(() => Promise.reject(signal.reason)),
  })
  await expect.poll(() => silent.requests).toEqual(['pull'])
  await first.jobs.update(job.id, visit)
  const syncing = first.app.sync()

  await vi.advanceTimersByTimeAsync(10_000)
  await syncing
  expect(await jobs.get(job.id)).toMatchObject({ visits: 1 })
})

test('what one tab feeds in by hand, the leader puts right', async () => {
  const { first, openTab, job } = await browserForTest()
  const carrier = await openTab({ paused: true })
  await manualTransport(carrier.app).feed([{ model: JOB, removed: [job.id] }])
  await first.app.sync()
  expect(await first.jobs.count()).toBe(1)
  await expect.poll(() => carrier.jobs.count()).toBe(1)
})

test('a tab stops writing once a later release has migrated the store', async () => {
  const { first, name, job } = await browserForTest()
  first.app.pause()
  const later = await indexedDbStore(name).open()
  onTestFinished(() => later.close())
  await later.write([{ op: 'put', space: 'device', key: 'state', value: { format: 2 } }])

  await expect(first.jobs.update(job.id, visit)).rejects.toThrow('has format 2')
  await expect(first.jobs.update(job.id, visit)).rejects.toMatchObject({
    code: 'store_unavailable',
  })
})

test.each([1, 2, 3])(
  'tabs that open, pause, close and write at once agree (seed %i)',
  async (seed) => {
    const random = seeded(seed)
    const { first, openTab, jobs, job, ana } = await browserForTest()
    const tabs = [first, await openTab(), await openTab()]
    let visits = 0
    const act = async (place) => {
      const tab = tabs[place]
      const kind = random.below(12)
      if (kind === 0) tab.app.pause()
      else if (kind <= 2) tab.app.resume()
      else if (kind === 3) tabs[place] = await tab.app.close().then(() => openTab())
      else if (kind === 4) await jobs.create({ title: 'From the office', assignee: ana.id })
      else if (kind === 5) await tab.jobs.create({ title: 'From a tab' })
      else await tab.jobs.update(job.id, visit).then(() => visits++)
    }
    for (let round = 0; round < 40; round++) await Promise.all([0, 1, 2].map(act))

    for (const { app } of tabs) app.resume()
    await Promise.all(tabs.map(({ app }) => app.sync()))
    expect(await jobs.get(job.id)).toMatchObject({ visits })
    const fresh = await ana.data(JOB).list()
    for (const tab of tabs) await expect.poll(() => tab.jobs.list()).toEqual(fresh)
  },
)
