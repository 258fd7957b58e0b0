import { connect, memoryStore } from 'outstation/client'
import { manualTransport } from 'outstation/client/manual'
import { expect, onTestFinished, test } from 'vitest'
import { teamForTest } from '../support/servers.js'

const model = 'fieldwork/job'

async function setUp() {
  const team = await teamForTest()
  const store = memoryStore()
  const app = await team.ana.connect({ store })
  app.pause()
  const goOnline = () => {
    app.resume()
    return app.sync()
  }
  return { ...team, app, store, goOnline, local: app.model(model) }
}

test('writes that were carried to the server some other way count once', async () => {
  const { ana, app, local, jobs, job, goOnline } = await setUp()
  for (const visits of [1, 10, 100]) await local.update(job.id, { $inc: { visits } })
  const carryFirst = async () => {
    const { number, mutation, ...envelope } = await manualTransport(app).getFirst()
    const mutations = [{ ...mutation, number }]
    const message = { protocol: 1, ...envelope, settled: number - 1, mutations }
    expect((await ana.request('POST', '/api/sync/push', message)).body.processed).toBe(number)
    return number
  }
  await manualTransport(app).advance(await carryFirst())
  expect([app.status.pending, (await local.get(job.id)).visits]).toEqual([2, 111])
  // The answer to this one never comes back.
  await carryFirst()
  await goOnline()

  expect(await jobs.get(job.id)).toMatchObject({ visits: 111 })
  expect(await local.list()).toEqual(await ana.data(model).list())
  expect(await manualTransport(app).getFirst()).toBeUndefined()
})

test('only the first write can be advanced, and an error rejects it', async () => {
  const { app, local, job } = await setUp()
  await local.update(job.id, { title: 'Mine' })
  await local.update(job.id, { notes: 'Second' })
  const { number } = await manualTransport(app).getFirst()
  await expect(manualTransport(app).advance(number + 1)).rejects.toMatchObject({
    code: 'out_of_order',
  })
  await expect(manualTransport(app).advance(number, {})).rejects.toMatchObject({ code: 'invalid' })
  await manualTransport(app).advance(number, { code: 'forbidden', detail: 'No' })

  expect(await app.rejected()).toMatchObject([{ error: { code: 'forbidden' } }])
  expect(await local.get(job.id)).toMatchObject({ title: job.title, notes: 'Second' })
})

test('fed records are stored beneath the queue, without older revisions or hidden fields', async () => {
  const { server, app, store, local, jobs, job } = await setUp()
  await local.update(job.id, { $inc: { visits: 1 } })
  const newer = await jobs.update(job.id, { title: 'Newer', visits: 5, rate: '9.50' })
  await manualTransport(app).feed([{ model, records: [{ ...newer, stray: 'x' }] }])
  await manualTransport(app).feed([{ model, records: [job] }])
  await app.close()

  const again = await connect({ url: server.url, store, paused: true })
  onTestFinished(() => again.close())
  const held = await again.model(model).get(job.id)
  expect(held).toMatchObject({ title: 'Newer', visits: 6 })
  expect(['rate', 'stray'].filter((name) => name in held)).toEqual([])
})

test('the next sync puts right whatever was fed', async () => {
  const { ana, app, local, job, goOnline } = await setUp()
  await manualTransport(app).feed([
    { model, records: [{ ...job, id: 'made-up' }], removed: [job.id] },
  ])
  expect(await local.list()).toMatchObject([{ id: 'made-up' }])
  await goOnline()
  expect(await local.list()).toEqual(await ana.data(model).list())
})

test('bad changes are refused whole', async () => {
  const { app, local, job } = await setUp()
  const bad = [
    [{ records: [{ ...job, visits: 'many' }] }, 'visits'],
    [{ records: [{ ...job, _rev: undefined }] }, '_rev'],
    [{ records: [{ ...job, _model: 'fieldwork/site' }] }, 'records'],
    [{ records: 'all' }, 'records'],
    [{ removed: [7] }, 'removed'],
  ]
  for (const [part, field] of bad) {
    const feeding = manualTransport(app).feed([
      { model, removed: [job.id] },
      { model, ...part },
    ])
    await expect(feeding).rejects.toHaveProperty(['errors', field])
  }
  expect(await local.count()).toBe(1)
})

test('a carried write names its device and record, and claims no unseen revision', async () => {
  const { app, local, jobs, job, goOnline } = await setUp()
  await jobs.update(job.id, { title: 'Theirs' })
  await local.update(job.id, { notes: 'Carried' })
  const first = await manualTransport(app).getFirst()
  expect(first).toMatchObject({
    device: expect.any(String),
    mutation: { createdAt: job.createdAt },
  })
  await manualTransport(app).advance(first.number)
  await local.update(job.id, { title: 'Mine' })
  await goOnline()

  expect(await app.rejected()).toMatchObject([{ error: { code: 'conflict' } }])
  expect(await jobs.get(job.id)).toMatchObject({ title: 'Theirs' })
})

test('the queue and the confirmed records beneath it can be looked at', async () => {
  const { app, local, job, goOnline } = await setUp()
  const { getQueue, getConfirmed } = manualTransport(app)
  await local.update(job.id, { title: 'Queued' })

  expect(await getQueue()).toMatchObject([{ number: 1, mutation: { op: 'update', id: job.id } }])
  expect(await getConfirmed(model)).toMatchObject([{ title: job.title }])
  await goOnline()
  expect([await getQueue(), await getConfirmed(model)]).toMatchObject([[], [{ title: 'Queued' }]])
})
