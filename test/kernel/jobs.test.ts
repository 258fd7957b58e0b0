import { once } from 'node:events'
import { defineModule, f, model, OutstationError, z } from 'outstation'
import { expect, test } from 'vitest'
import { advanceClock } from '../support/clock.js'
import { gate } from '../support/gate.js'
import { recordingLog, serverForTest } from '../support/servers.js'

/** A shop whose every new order enqueues the job `ship`, with these options. */
async function setUp(options, settings?) {
  const shop = defineModule({
    name: 'shop',
    version: '1.0.0',
    models: { order: model({ fields: { item: f.text(), shipped: f.integer({ default: 0 }) } }) },
  })
    .jobs((job) => ({ ship: job({ input: z.object({ order: z.string() }), ...options }) }))
    .hooks({
      order: {
        async afterCreate(order, ctx) {
          // It joins the transaction whether or not it is awaited.
          const enqueuing = ctx.enqueue('ship', { order: order.id })
          if (order.item !== 'contraband') return
          await enqueuing
          throw new OutstationError('forbidden', 'Not that')
        },
      },
    })
    .actions((action) => ({
      enqueue: action({
        input: z.object({ input: z.any(), at: z.any().optional() }),
        run: ({ input, at }, ctx) => ctx.enqueue('ship', input, { at }),
      }),
    }))
  const log = recordingLog()
  const server = await serverForTest({ modules: [shop], log, settings })
  const { admin } = server
  const jobs = admin.data('core/job')
  const onlyJob = async () => (await jobs.list({ where: { name: 'shop/ship' } }))[0]
  return { server, log, admin, jobs, onlyJob, orders: admin.data('shop/order') }
}

const markShipped = ({ order }, ctx) => ctx.data('order').update(order, { $inc: { shipped: 1 } })

test('a job runs after the commit that enqueued it, and never after a rollback', async () => {
  const ran = []
  const { server, orders, onlyJob } = await setUp({
    run: async (input, ctx) => ran.push(await markShipped(input, ctx)),
  })
  await expect(orders.create({ item: 'contraband' })).rejects.toMatchObject({ status: 403 })
  await orders.create({ item: 'pump' })
  await server.settleJobs()

  expect(ran).toMatchObject([{ item: 'pump', shipped: 1 }])
  expect(await onlyJob()).toBeUndefined()
})

test('failures back off, the last is kept, and an administrator can retry it', async () => {
  const attempts = []
  let isBroken = true
  const { server, log, orders, jobs, onlyJob } = await setUp({
    attempts: 3,
    retrySeconds: 100,
    run(_input, ctx) {
      attempts.push(ctx.job.attempt)
      if (isBroken) throw new Error('the inner workings')
    },
  })
  const after = async (seconds) => {
    advanceClock(seconds)
    await server.settleJobs()
    return attempts.length
  }
  await after(0)
  await orders.create({})

  const counts = [
    await after(0),
    await after(99),
    await after(30),
    await after(199),
    await after(60),
  ]
  expect([...counts, await after(1000)]).toEqual([1, 1, 2, 2, 3, 3])
  const failed = await onlyJob()
  expect(failed).toMatchObject({ state: 'failed', error: 'Something went wrong on the server' })
  expect(log.lines.at(-1)).toMatchObject({ id: failed.id, err: { message: 'the inner workings' } })

  isBroken = false
  await jobs.update(failed.id, { state: 'waiting' })
  await server.settleJobs()
  expect([attempts, await onlyJob()]).toEqual([[1, 2, 3, 1], undefined])
})

test('a job with a transaction leaves its writes once, whatever attempts fail', async () => {
  const { server, orders } = await setUp({
    transaction: true,
    retrySeconds: 0,
    async run(input, ctx) {
      await markShipped(input, ctx)
      if (ctx.job.attempt < 3) throw new Error('not yet')
    },
  })
  const { id } = await orders.create({})
  await server.settleJobs()

  expect(await orders.get(id)).toMatchObject({ shipped: 1 })
})

test('a delayed job waits across a restart, with its input encrypted', async () => {
  const ran = []
  const { server, admin, onlyJob } = await setUp({ run: (input) => ran.push(input) })
  const at = new Date(Date.now() + 600_000)
  const id = await admin.call('shop/enqueue', { input: { order: 'open sesame' }, at })
  await server.start()
  await server.settleJobs()

  expect([ran, await onlyJob()]).toMatchObject([[], { id, runAt: at.toISOString() }])
  expect(await server.storedText()).not.toContain('open sesame')
  advanceClock(601)
  await server.settleJobs()
  expect(ran).toEqual([{ order: 'open sesame' }])
})

test.each([
  ['order', { input: { order: 1 } }],
  ['input', { input: { order: 'x'.repeat(1_000_000) } }],
  ['at', { input: { order: 'x' }, at: 'tomorrow' }],
])('a wrong %s is refused when the job is enqueued', async (field, input) => {
  const { admin, onlyJob } = await setUp({ run: markShipped })

  await expect(admin.call('shop/enqueue', input)).rejects.toMatchObject({ errors: { [field]: {} } })
  expect(await onlyJob()).toBeUndefined()
})

test.each([
  ['caller', { state: 'failed', error: 'Whoever enqueued the job is no longer an active member' }],
  ['owner', undefined],
])('runAs %s decides whose rights, as they are when it runs', async (runAs, left) => {
  const hold = gate()
  const seen = []
  const { server, admin, onlyJob } = await setUp({
    runAs,
    attempts: 2,
    retrySeconds: 0,
    async run(_input, ctx) {
      if (ctx.job.attempt > 1) return
      seen.push(ctx.user.login, ctx.isAdministrator)
      await hold.wait()
      throw new Error('once more')
    },
  })
  const clerk = await admin.createUser({ login: 'clerk' })
  await admin
    .data('core/grant')
    .create({ subject: `user:${clerk.id}`, operation: 'create', model: 'shop/order' })
  await clerk.data('shop/order').create({})
  await hold.reached
  await admin.data('core/user').update(clerk.id, { disabled: true })
  hold.open()
  await server.settleJobs()

  expect(seen).toEqual(['clerk', runAs === 'owner'])
  expect(await onlyJob()).toEqual(left && expect.objectContaining(left))
})

test('a job that hangs times out, and its ctx is dead afterwards', async () => {
  const hold = gate()
  let lateWrite
  const { server, orders, onlyJob } = await setUp({
    attempts: 1,
    timeoutSeconds: 0.5,
    run(input, ctx) {
      lateWrite = hold.wait().then(() => markShipped(input, ctx))
      return lateWrite
    },
  })
  await orders.create({})
  await server.settleJobs()
  hold.open()

  await expect(lateWrite).rejects.toMatchObject({ code: 'deadline' })
  expect(await onlyJob()).toMatchObject({
    state: 'failed',
    error: expect.stringContaining('0.5 s'),
  })
})

test('a job that a shutdown interrupts is given back without losing an attempt', async () => {
  const attempts = []
  const { server, orders, onlyJob } = await setUp({
    attempts: 1,
    async run(_input, { job }) {
      if (attempts.push(job.attempt) === 1) await once(job.signal, 'abort')
      job.signal.throwIfAborted()
    },
  })
  await orders.create({})
  await expect.poll(() => attempts).toEqual([1])
  await server.start()
  await server.settleJobs()

  expect([attempts, await onlyJob()]).toEqual([[1, 1], undefined])
})

test('a long job keeps its lease, and deleting it tells it to stop', async () => {
  const signals = []
  const { server, orders, jobs, onlyJob } = await setUp(
    { run: (_input, { job }) => signals.push(job.signal) && once(job.signal, 'abort') },
    { jobs: { leaseSeconds: 3 } },
  )
  await orders.create({})
  await expect.poll(onlyJob).toMatchObject({ state: 'running' })
  const { id, runAt } = await onlyJob()
  await expect.poll(async () => (await onlyJob()).runAt > runAt).toBe(true)
  await expect(jobs.update(id, { state: 'waiting' })).rejects.toMatchObject({ status: 409 })
  await jobs.delete(id)
  await server.settleJobs()

  expect(signals.map(({ aborted }) => aborted)).toEqual([true])
})

test('no more run at once than the setting allows', async () => {
  const hold = gate()
  const { server, orders, jobs } = await setUp({ run: hold.wait }, { jobs: { concurrency: 2 } })
  for (let count = 0; count < 5; count++) await orders.create({})
  await expect.poll(() => jobs.count({ where: { state: 'running' } })).toBe(2)
  expect(await jobs.count({ where: { state: 'waiting' } })).toBe(3)
  hold.open()
  await server.settleJobs()

  expect(await jobs.count()).toBe(0)
})

test("jobs are their own tenant's administrators' to see, and nobody's to make or alter", async () => {
  const { admin, jobs, orders, onlyJob } = await setUp(
    { run: markShipped },
    {
      jobs: { concurrency: 0 },
    },
  )
  const [member, stranger] = [await admin.createUser({ login: 'm' }), await admin.createTenant('t')]
  await orders.create({})
  const { id } = await onlyJob()

  expect([await member.data('core/job').count(), await stranger.data('core/job').count()]).toEqual([
    0, 0,
  ])
  await expect(jobs.create({ state: 'waiting' })).rejects.toMatchObject({ status: 403 })
  for (const change of [
    { input: '{}' },
    { input: null },
    { name: 'core/trimLog' },
    { runAs: 'operator' },
    { state: 'running' },
  ]) {
    await expect(jobs.update(id, change)).rejects.toMatchObject({ status: 400 })
  }
})

test('a job keeps the limits of the API key that enqueued it', async () => {
  const seen = []
  const { server, admin } = await setUp({
    run: async (_input, ctx) =>
      seen.push(
        ctx.isOperator,
        await ctx
          .data('order')
          .count()
          .catch(({ code }) => code),
      ),
  })
  const expiresAt = new Date(Date.now() + 3_600_000).toISOString()
  const { key } = await admin.call('core/createApiKey', {
    name: 'ci',
    scope: ['shop/enqueue'],
    expiresAt,
  })
  await admin.request(
    'POST',
    '/api/actions/shop/enqueue',
    { input: { order: 'x' } },
    { authorization: `Bearer ${key}` },
  )
  await server.settleJobs()

  expect(seen).toEqual([false, 'forbidden'])
})

test.each([
  [600, 590, 760],
  [1e12, 86_000, 110_000],
])('a job that asks for a pause of %d seconds gets it, up to a day', async (asked, early, late) => {
  const attempts = []
  const { server, orders } = await setUp({
    run(_input, ctx) {
      attempts.push(ctx.job.attempt)
      throw new OutstationError('too_fast', 'Not now', { retryAfter: asked })
    },
  })
  advanceClock(0)
  await orders.create({ item: 'pump' })
  await server.settleJobs()
  advanceClock(early)
  await server.settleJobs()
  expect(attempts).toEqual([1])

  advanceClock(late - early)
  await server.settleJobs()
  expect(attempts).toEqual([1, 2])
})
