import { defineModule } from 'outstation'
import { expect, test } from 'vitest'
import { setClock } from '../support/clock.js'
import { fieldwork } from '../support/fieldwork.js'
import { gate } from '../support/gate.js'
import { serverForTest } from '../support/servers.js'

const LONG_SESSIONS = { sessions: { tokenMinutes: 525_600 } }

function clockwork(options) {
  return defineModule({ name: 'clockwork', version: '1.0.0' }).jobs((job) => ({
    tick: job(options),
  }))
}

/** Starts at `start`. `visit` moves the clock to each of its times, and gives those at which the job ran. */
async function setUp(start, options) {
  setClock(start)
  const runs = []
  const run = (_input, ctx) => runs.push({ at: new Date().toISOString(), ...ctx })
  const modules = [clockwork({ run, ...options })]
  const server = await serverForTest({ modules, settings: LONG_SESSIONS })
  async function visit(...times) {
    for (const time of times) {
      setClock(time)
      await server.settleJobs()
    }
    return runs.splice(0)
  }
  return { server, visit }
}

const halfHoursFrom = (start, count) =>
  Array.from({ length: count }, (_, index) => Date.parse(start) + index * 1_800_000)
const timesOf = (runs) => runs.map(({ at }) => at.slice(11, 16))

test("a cron job runs in each tenant as its owner, or once as the server's operator", async () => {
  for (const scope of ['tenant', 'server']) {
    const { server, visit } = await setUp('2030-01-01T08:00Z', { cron: '0 9 * * *', scope })
    const other = await server.admin.createTenant('other')
    const tenants = scope === 'tenant' ? [server.admin, other] : [server.admin]
    const rights = { user: null, isAdministrator: true, isOperator: scope === 'server' }

    expect(await visit('2030-01-01T08:59:59Z')).toEqual([])
    const runs = await visit('2030-01-01T09:00Z', '2030-01-01T09:01Z')
    expect(runs.map(({ tenant }) => tenant).sort()).toEqual(
      tenants.map(({ tenant }) => tenant.id).sort(),
    )
    expect(runs[0]).toMatchObject(rights)
    await server.stop()
  }
})

test.each([
  ['a fixed time that is skipped runs at the change', '30 2 * * *', '2030-03-31', ['01:00']],
  ['a fixed time that is repeated runs once', '30 2 * * *', '2030-10-27', ['00:30']],
  [
    'an interval goes on through the repeated hour',
    '*/30 * * * *',
    '2030-10-27',
    ['00:30', '01:00', '01:30', '02:00'],
  ],
])('when clocks change, %s', async (_name, cron, day, expected) => {
  const { visit } = await setUp(`${day}T00:10Z`, { cron, timeZone: 'Europe/Berlin' })

  expect(timesOf(await visit(...halfHoursFrom(`${day}T00:30Z`, 4)))).toEqual(expected)
})

test('eight hours of missed minutes are caught up by one run', async () => {
  const { server, visit } = await setUp('2030-01-01T08:00:30Z', { cron: '* * * * *' })
  await server.stop()
  setClock('2030-01-01T16:00:30Z')
  await server.start()

  expect(timesOf(await visit('2030-01-01T16:00:40Z', '2030-01-01T16:01Z'))).toEqual([
    '16:00',
    '16:01',
  ])
})

test('everySeconds keeps its rhythm across a restart, and onStart begins it anew', async () => {
  for (const [onStart, expected] of [
    [false, ['09:00', '10:00']],
    [true, ['08:00', '08:40', '10:00']],
  ]) {
    const { server, visit } = await setUp('2030-01-01T08:00Z', { everySeconds: 3600, onStart })
    await server.settleJobs()
    await server.stop()
    setClock('2030-01-01T08:40Z')
    await server.start()

    const times = ['08:40', '08:59', '09:00', '09:30', '10:00']
    const runs = await visit(...times.map((time) => `2030-01-01T${time}Z`))
    expect(timesOf(runs)).toEqual(expected)
    await server.stop()
  }
})

test('a job takes cron or everySeconds', async () => {
  const modules = [clockwork({ cron: '* * * * *', everySeconds: 60, run() {} })]
  await expect(serverForTest({ modules })).rejects.toThrow('cron or everySeconds, not both')
})

test('an occurrence is skipped while the one before is still running', async () => {
  setClock('2030-01-01T08:00:00.500Z')
  const hold = gate()
  const ran = { slow: 0, quick: 0 }
  const module = defineModule({ name: 'clockwork', version: '1.0.0' }).jobs((job) => ({
    slow: job({ cron: '* * * * * *', run: () => ++ran.slow && hold.wait() }),
    quick: job({ cron: '* * * * * *', run: () => ++ran.quick }),
  }))
  const server = await serverForTest({ modules: [module] })
  for (const second of [1, 2]) {
    setClock(`2030-01-01T08:00:0${second}Z`)
    await expect.poll(() => ran.quick).toBe(second)
  }
  hold.open()
  await server.settleJobs()

  expect(ran).toEqual({ slow: 1, quick: 2 })
})

test.each([
  [{ cron: 'daily' }, 'jobs.tick: CronPattern'],
  [{ cron: '0 0 30 2 *' }, 'names no time in the future'],
  [{ cron: '0 9 * * *', timeZone: 'Mars/Olympus' }, 'timeZone: must be a time zone'],
])('%j stops the start', async (options, message) => {
  await expect(serverForTest({ modules: [clockwork({ run() {}, ...options })] })).rejects.toThrow(
    message,
  )
})

test('old changes are trimmed, and a device that was away for longer syncs afresh with its queue', async () => {
  setClock('2030-01-01T08:00Z')
  const settings = { ...LONG_SESSIONS, changeLog: { days: 10 } }
  const server = await serverForTest({ modules: [fieldwork], settings })
  const remote = server.admin.data('fieldwork/job')
  const [gone, kept] = [
    await remote.create({ title: 'gone' }),
    await remote.create({ title: 'kept' }),
  ]
  const pull = async (cursor) => {
    const request = { protocol: 1, client: 'probe', settled: 0, cursor }
    return (await server.admin.request('POST', '/api/sync/pull', request)).body
  }
  const app = await server.admin.connect()
  app.pause()
  await app.model('fieldwork/job').update(gone.id, { notes: 'too late' })
  await app.model('fieldwork/job').update(kept.id, { notes: 'in time' })
  const old = await pull(null)
  await remote.delete(gone.id)
  const recent = await pull(null)
  setClock('2030-01-05T08:00Z')
  await remote.create({ title: 'new' })
  setClock('2030-01-12T08:00Z')
  await server.settleJobs()

  expect(await pull(old.cursor)).toHaveProperty('reset')
  expect(await pull(recent.cursor)).not.toHaveProperty('reset')
  app.resume()
  await app.sync()
  expect(await app.model('fieldwork/job').list()).toEqual(await remote.list())
  expect(await remote.list()).toMatchObject([{ notes: 'in time' }, { title: 'new' }])
  expect(await app.rejected()).toMatchObject([{ mutation: { id: gone.id } }])
})
