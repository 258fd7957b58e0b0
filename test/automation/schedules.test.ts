import { OutstationError } from 'outstation'
import { expect, test } from 'vitest'
import { advanceClock, setClock } from '../support/clock.js'
import { gate } from '../support/gate.js'
import { automationForTest, refusalOf } from './support.js'

const EACH_MINUTE = { name: 'Each minute', cron: '* * * * *' }

function automationAt(time = '2027-01-04T08:00:30Z') {
  setClock(time)
  return automationForTest()
}

test('a schedule runs its executions in order at each occurrence, and keeps a history', async () => {
  const { schedules, writing, texts, pass, runs, admin } = await automationAt()
  const executions = [await writing('one'), await writing('two')]
  const { id, nextAt } = await schedules.create({ ...EACH_MINUTE, executions })
  expect(nextAt).toBe('2027-01-04T08:01:00.000Z')
  await pass(29)
  expect(await texts()).toEqual([])
  await pass(1)
  await pass(60)
  expect(await texts()).toEqual(['one', 'two', 'one', 'two'])
  const steps = executions.map((execution) => ({ execution, error: null }))
  expect(await runs()).toMatchObject([
    { schedule: id, state: 'done', dueAt: '2027-01-04T08:01:00.000Z', steps },
    { schedule: id, state: 'done', dueAt: '2027-01-04T08:02:00.000Z', steps },
  ])
  const { times } = await admin.call('automation/nextRuns', { schedule: id })
  expect([times.length, times[0]]).toEqual([5, (await schedules.get(id)).nextAt])
})

test('executions are linked and unlinked, and a deleted one drops out', async () => {
  const { schedules, writing, texts, pass, admin } = await automationAt()
  const [one, two, three] = [await writing('one'), await writing('two'), await writing('three')]
  const { id } = await schedules.create({ ...EACH_MINUTE, executions: [one] })
  for (const linked of [two, three]) await schedules.update(id, { $push: { executions: linked } })
  await schedules.update(id, { $pull: { executions: one } })
  await admin.data('core/execution').delete(two)
  await pass(30)
  expect(await texts()).toEqual(['three'])
})

test('after eight hours of sleep one run catches up, and the rhythm goes on', async () => {
  const { schedules, writing, texts, pass } = await automationAt()
  const { id } = await schedules.create({ ...EACH_MINUTE, executions: [await writing('tick')] })
  await pass(8 * 3600)
  expect(await texts()).toEqual(['tick'])
  expect((await schedules.get(id)).nextAt).toBe('2027-01-04T16:01:00.000Z')
  await pass(30)
  expect(await texts()).toEqual(['tick', 'tick'])
})

test('so it does after the server was down', async () => {
  const { server, schedules, writing, texts } = await automationAt()
  await schedules.create({ ...EACH_MINUTE, executions: [await writing('tick')] })
  await server.stop()
  advanceClock(8 * 3600)
  await server.start()
  expect(await texts()).toEqual(['tick'])
})

test('a fixed time runs once in the night that clocks go back', async () => {
  const { schedules, runs, pass } = await automationAt('2027-10-31T00:00:00Z')
  await schedules.create({ name: 'Night', cron: '30 2 * * *', timeZone: 'Europe/Berlin' })
  for (let step = 0; step < 8; step++) await pass(20 * 60)
  expect((await runs()).map(({ dueAt }) => dueAt)).toEqual(['2027-10-31T00:30:00.000Z'])
})

test('runs never overlap', async () => {
  const { server, admin, schedules, execution, outside, runs } = await automationAt()
  const slow = gate()
  outside.handle = slow.wait
  const executions = [await execution('journal/callOut')]
  const { id } = await schedules.create({ ...EACH_MINUTE, executions })
  const { run } = await admin.call('automation/runNow', { schedule: id })
  await slow.reached
  advanceClock(30)
  const waitingOccurrences = () =>
    admin.data('core/job').count({ where: { name: 'automation/occur' } })
  const settled = server.settleJobs()
  await expect.poll(waitingOccurrences).toBe(0)
  expect(await admin.data('automation/run').list()).toMatchObject([{ id: run, state: 'running' }])
  expect(await refusalOf(admin.call('automation/runNow', { schedule: id }))).toMatch(/not ended/)
  slow.open()
  await settled
  expect((await runs()).map(({ state }) => state)).toEqual(['done', 'done'])
})

test('a change of timing takes effect at once, and nothing is made up for time switched off', async () => {
  const { schedules, runs, pass } = await automationAt()
  const { id } = await schedules.create(EACH_MINUTE)
  await schedules.update(id, { cron: '5 * * * *' })
  await pass(4 * 60)
  expect(await runs()).toEqual([])
  await pass(30)
  expect((await schedules.update(id, { enabled: false })).nextAt).toBeNull()
  await pass(3 * 3600)
  await schedules.update(id, { enabled: true })
  await pass(3600)
  await schedules.delete(id)
  await pass(3600)
  expect((await runs()).map(({ dueAt }) => dueAt.slice(11, 16))).toEqual(['08:05', '12:05'])
})

test('a refused execution does not stop the others, and a passing fault is tried again', async () => {
  const { schedules, execution, writing, outside, texts, runs, pass } = await automationAt()
  const faults = [new Error('password=hunter2')]
  outside.handle = async () => {
    if (faults.length > 0) throw faults.shift()
    throw new OutstationError('conflict', 'The valve is shut')
  }
  const executions = [
    await writing('one'),
    await execution('journal/callOut'),
    await writing('two'),
  ]
  await schedules.create({ name: 'Hourly', cron: '1 * * * *', executions })
  await pass(30)
  expect(await texts()).toEqual(['one'])
  await pass(20)
  expect(await texts()).toEqual(['one', 'two'])
  expect(await runs()).toMatchObject([
    { state: 'failed', error: 'journal/callOut: The valve is shut' },
  ])
})

test('a fault that lasts ends the run without its details, and the schedule goes on', async () => {
  const { schedules, execution, outside, runs, pass } = await automationAt()
  outside.handle = () => Promise.reject(new Error('password=hunter2'))
  const executions = [await execution('journal/callOut')]
  await schedules.create({ name: 'Hourly', cron: '1 * * * *', executions })
  for (let attempt = 0; attempt < 5; attempt++) await pass(200)
  expect(await runs()).toMatchObject([{ state: 'failed' }])
  expect(JSON.stringify(await runs())).not.toContain('hunter2')
  outside.handle = async () => null
  await pass(3600)
  expect((await runs()).map(({ state }) => state)).toEqual(['failed', 'done'])
})

test('an execution has the rights that its creator has at the time', async () => {
  const { admin, author, jobs, execution, runs, pass } = await automationAt()
  const dora = await author('dora', ['dispatcher'])
  const job = await jobs.create({ title: 'Pump' })
  const visit = await execution('fieldwork/job.update', { id: job.id, $inc: { visits: 1 } }, dora)
  await dora.data('automation/schedule').create({ ...EACH_MINUTE, executions: [visit] })
  await pass(30)
  await admin.data('core/user').update(dora.id, { roles: [] })
  await pass(60)
  expect((await jobs.get(job.id)).visits).toBe(1)
  expect((await runs()).map(({ state }) => state)).toEqual(['done', 'failed'])
  expect(await dora.data('automation/run').count()).toBe(2)
})

test('nobody makes an execution run that they may not run', async () => {
  const { admin, author, grant, schedules, writing, texts, pass } = await automationAt()
  const [ana, otto] = [await author('ana'), await admin.createUser({ login: 'otto' })]
  const executions = [await writing('secret')]
  const hers = ana.data('automation/schedule')
  const his = otto.data('automation/schedule')
  await expect(his.create(EACH_MINUTE)).rejects.toMatchObject({ status: 403 })
  await grant(ana, 'read', { model: 'core/execution', record: executions[0] })
  expect(await refusalOf(hers.create({ ...EACH_MINUTE, executions }))).toMatch(/cannot run/)

  const { id } = await schedules.create({ name: 'Yearly', cron: '0 0 1 1 *', executions })
  await grant(ana, '*', { model: 'automation/schedule', record: id })
  expect(await refusalOf(hers.update(id, { cron: '* * * * *' }))).toMatch(/cannot run/)
  expect(await refusalOf(hers.update(id, { passedAt: '2020-01-01T00:00:00Z' }))).toMatch(/kept by/)
  await ana.call('automation/runNow', { schedule: id })
  await pass(60)
  expect(await texts()).toEqual([])
  expect(await otto.data('automation/run').list()).toEqual([])
})

test('an API key cannot set a schedule, and nobody writes history', async () => {
  const { admin, robot } = await automationAt()
  const byKey = (await robot()).data('automation/schedule')
  expect(await refusalOf(byKey.create(EACH_MINUTE))).toMatch(/sign-in of your own/)
  const forged = { state: 'done', dueAt: '2027-01-01T00:00:00Z' }
  expect(await refusalOf(admin.data('automation/run').create(forged))).toMatch(/Only the server/)
})

test("each tenant's schedules run in it", async () => {
  const { admin, writing, texts, pass } = await automationAt()
  const other = await admin.createTenant('other')
  const executions = [await writing('theirs', other)]
  await other.data('automation/schedule').create({ ...EACH_MINUTE, executions })
  await pass(30)
  expect([await texts(), await texts(other)]).toEqual([[], ['theirs']])
})

test('a schedule whose job was deleted goes on within the hour, and old history is deleted', async () => {
  const { admin, schedules, runs, pass } = await automationAt()
  await schedules.create({ name: 'Once a year', cron: '1 8 4 1 *' })
  const [job] = await admin.data('core/job').list({ where: { name: 'automation/occur' } })
  await admin.data('core/job').delete(job.id)
  await pass(60)
  expect(await runs()).toEqual([])
  await pass(3600)
  await pass(29 * 86_400)
  expect(await runs()).toHaveLength(1)
  await pass(2 * 86_400)
  expect(await runs()).toEqual([])
})
