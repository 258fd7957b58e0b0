import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { expect, onTestFinished, test, vi } from 'vitest'
import { DeviceState, Devices } from '../../src/kernel/monitor/devices.js'
import { Traffic } from '../../src/kernel/monitor/traffic.js'
import { PROTOCOL } from '../../src/model/protocol.js'
import { advanceClock, setClock } from '../support/clock.js'
import { teamForTest } from '../support/servers.js'

const pushOf = (client) => ({ protocol: PROTOCOL, client, settled: 0, mutations: [] })

test('a client is listed with its state, its lag and its last rejection, in its own tenant only', async () => {
  const { server, ana, ben, job } = await teamForTest()
  const listed = async (input) => (await server.admin.call('core/listClients', input)).items
  setClock(Date.now())
  const app = await ana.connect()
  await ben.connect({ sync: {} })
  await expect
    .poll(() => listed({ user: ana.id }))
    .toMatchObject([
      {
        user: ana.id,
        state: 'live',
        lagSeconds: 0,
        models: 2,
        address: '127.0.0.1',
        lastRejection: null,
      },
    ])

  await app.model('fieldwork/job').delete(job.id)
  await app.sync()
  expect(await listed({ rejected: true })).toMatchObject([
    { user: ana.id, lastRejection: { operation: 'fieldwork/job.delete', code: 'forbidden' } },
  ])

  app.pause()
  await expect.poll(() => listed({ user: ana.id })).toMatchObject([{ state: 'polling' }])
  advanceClock(600)
  expect(await listed({ user: ana.id })).toMatchObject([{ state: 'away', lagSeconds: 600 }])
  await expect
    .poll(() => server.admin.call('core/listClients'))
    .toMatchObject({ total: 2, connected: 1 })

  const other = await server.admin.createTenant('other')
  expect(await other.call('core/listClients')).toEqual({ items: [], total: 0, connected: 0 })
  await expect(other.call('core/traffic')).rejects.toMatchObject({ status: 403 })
})

test('traffic is counted by the minute, and an hour of it is kept', () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const traffic = new Traffic(new Devices())
  traffic.start()
  for (const status of [200, 404, 503]) traffic.answered(status)
  for (const outcome of ['succeeded', 'retrying', 'interrupted']) traffic.attempted(outcome)
  vi.advanceTimersByTime(60_000)
  traffic.answered(200)

  expect(traffic.minutes).toMatchObject([
    { requests: 3, refused: 1, failed: 1, jobsSucceeded: 1, jobsFailed: 1 },
    { requests: 1, refused: 0, failed: 0 },
  ])
  vi.advanceTimersByTime(59 * 60_000)
  expect(traffic.minutes).toHaveLength(60)
  expect(traffic.minutes[0].requests).toBe(1)
})

test("a guest's device shows nothing of a session that belongs to another tenant", async () => {
  const { server, ana } = await teamForTest()
  const host = await server.admin.createTenant('host')
  await ana.call('core/join', {
    token: (await host.call('core/invite', { email: 'a@b.test' })).token,
  })
  await ana.request('POST', '/api/sync/push', pushOf('phone'), { 'x-tenant': 'host' })

  expect((await host.call('core/listTenantSessions', { user: ana.id })).items).toEqual([])
  expect((await host.call('core/listClients')).items).toMatchObject([
    { user: ana.id, address: null, userAgent: null },
  ])
})

test('a device shows nothing of a key that has expired', async () => {
  const { server, ana } = await teamForTest()
  const listed = async () => (await server.admin.call('core/listClients')).items
  const expiresAt = new Date(Date.now() + 60_000).toISOString()
  const { key } = await ana.call('core/createApiKey', { name: 'Van', scope: ['*'], expiresAt })
  const headers = { authorization: `Bearer ${key}` }
  await server.anonymous.request('POST', '/api/sync/push', pushOf('van'), headers)

  expect(await listed()).toMatchObject([{ apiKey: 'Van' }])
  advanceClock(61)
  expect(await listed()).toMatchObject([{ apiKey: null }])
})

test('a rejection does not keep alive the long text that it was cut from', () => {
  setFlagsFromString('--expose-gc')
  const collect = runInNewContext('gc')
  const heapUsed = () => collect() ?? process.memoryUsage().heapUsed
  const before = heapUsed()
  const devices = Array.from({ length: 20 }, (_, index) => {
    const device = new DeviceState('phone', 'tenant', null)
    const text = JSON.parse(`"${index}${'x'.repeat(1_000_000)}"`)
    device.rejected({ operation: text, code: 'not_found', detail: text })
    return device
  })

  expect(heapUsed() - before).toBeLessThan(10_000_000)
  expect(devices[0].lastRejection.operation).toHaveLength(300)
})
