import { OutstationError } from 'outstation'
import { expect, test } from 'vitest'
import { setClock } from '../support/clock.js'
import { automationForTest, refusalOf } from './support.js'

const CLOSING = { where: { status: 'done' }, becomes: true }

test('a rule fires once for each committed change, however that came', async () => {
  const { admin, jobs, rule, texts } = await automationForTest()
  await rule(
    { on: ['create', 'update', 'delete'] },
    { text: '{{ event.type }} {{ record.title }}' },
  )
  const { id } = await jobs.create({ title: 'Pump', code: 'P' })
  await admin.call('fieldwork/close', { job: id })
  const create = (data) => ({ op: 'create', model: 'fieldwork/job', data })
  const undone = [create({ title: 'Undone' }), create({ title: 'Twin', code: 'P' })]
  expect((await admin.request('POST', '/api/batch', { writes: undone })).status).toBe(409)
  await admin.request('POST', '/api/batch', { writes: [create({ title: 'Mast' })] })
  await jobs.update(id, { title: 'Pump' })
  await jobs.delete(id)
  expect((await texts()).sort()).toEqual([
    'create Mast',
    'create Pump',
    'delete Pump',
    'update Pump',
  ])
})

test('changes that were made offline fire it when they arrive', async () => {
  const { admin, jobs, rule, texts } = await automationForTest()
  const ana = await admin.createUser({ login: 'ana' })
  const { id } = await jobs.create({ title: 'Pump', assignee: ana.id })
  await rule(CLOSING)
  const app = await ana.connect()
  app.pause()
  await app.model('fieldwork/job').update(id, { status: 'done' })
  await app.model('fieldwork/job').update(id, { notes: 'All well' })
  expect(await texts()).toEqual([])
  app.resume()
  await app.sync()
  expect(await texts()).toEqual(['Pump'])
})

test.each([
  [{ where: { status: 'done' } }, ['done 0', 'done 1']],
  [CLOSING, ['done 0']],
  [{ whereBefore: { status: 'done' }, where: { status: 'open' } }, ['open 1']],
  [{ on: ['create'] }, ['open 0']],
  [{ on: ['update'], condition: 'after.visits == before.visits + 1' }, ['done 1']],
  [{ enabled: false }, []],
])('%j picks its changes', async (fields, expected) => {
  const { jobs, rule, texts } = await automationForTest()
  await rule(fields, { text: '{{ record.status }} {{ record.visits }}' })
  const { id } = await jobs.create({ title: 'Pump' })
  for (const change of [{ status: 'done' }, { visits: 1 }, { status: 'open' }]) {
    await jobs.update(id, change)
  }
  expect((await texts()).sort()).toEqual(expected)
})

test('a condition reads named sources, and steps use the results of those before', async () => {
  const { admin, jobs, rules, execution, entries, runs } = await automationForTest()
  const site = await admin.data('fieldwork/site').create({ name: 'Wick' })
  await rules.create({
    name: 'Busy site',
    trigger: 'change',
    source: 'fieldwork/job',
    sources: {
      open: {
        execution: await execution('fieldwork/job.read', { where: { status: 'open' } }),
        input: { where: { site: '{{ record.site }}' } },
      },
    },
    condition: 'size(sources.open.items) >= 2',
    steps: [
      {
        name: 'asked',
        execution: await execution('journal/callOut', { fixed: true }),
        input: { titles: '{{ sources.open.items.map(job, job.title) }}' },
      },
      {
        execution: await execution('journal/entry.create'),
        input: { data: '{{ results.asked }}' },
      },
    ],
  })
  await jobs.create({ title: 'Done', site: site.id, status: 'done' })
  await jobs.create({ title: 'Pump', site: site.id })
  expect(await entries()).toEqual([])
  await jobs.create({ title: 'Mast', site: site.id })
  const [{ data }] = await entries()
  expect([data.fixed, data.titles.sort()]).toEqual([true, ['Mast', 'Pump']])
  expect((await runs()).map(({ state }) => state)).toEqual(['skipped', 'skipped', 'done'])
})

test('an event of a module fires a rule only if its transaction commits', async () => {
  const { admin, rule, texts } = await automationForTest()
  const { events } = await admin.call('automation/listTriggers')
  expect(events).toContain('journal/announced')
  await rule({ trigger: 'event', source: 'journal/announced' }, { text: '{{ payload.news }}' })
  await admin.call('journal/announce', { news: 'Kept' })
  await refusalOf(admin.call('journal/announce', { news: 'Lost', isUndone: true }))
  expect(await texts()).toEqual(['Kept'])
})

test('a schedule fires a rule', async () => {
  setClock('2027-01-04T08:00:30Z')
  const { schedules, rule, texts, pass } = await automationForTest()
  const { id } = await schedules.create({ name: 'Each minute', cron: '* * * * *' })
  await rule({ trigger: 'schedule', schedule: id }, { text: '{{ event.at }}' })
  await pass(31)
  expect(await texts()).toEqual(['2027-01-04T08:01:00.000Z'])
})

test('a debounce joins the changes of each record, from the first before to the last after', async () => {
  setClock('2027-01-04T08:00:00Z')
  const { jobs, rule, texts, pass } = await automationForTest()
  const [pump, mast] = [await jobs.create({ title: 'Pump' }), await jobs.create({ title: 'Mast' })]
  const text = '{{ record.title }} {{ before.visits }} to {{ after.visits }}'
  await rule({ debounceSeconds: 10 }, { text })
  await jobs.update(pump.id, { visits: 1 })
  await jobs.update(mast.id, { visits: 5 })
  await pass(8)
  await jobs.update(pump.id, { visits: 2 })
  await pass(8)
  expect(await texts()).toEqual(['Mast 0 to 5'])
  await pass(2)
  expect(await texts()).toEqual(['Mast 0 to 5', 'Pump 0 to 2'])
})

test('a change that is taken back within the debounce does nothing', async () => {
  setClock('2027-01-04T08:00:00Z')
  const { jobs, rule, texts, runs, pass } = await automationForTest()
  await rule({ ...CLOSING, debounceSeconds: 10 })
  const { id } = await jobs.create({ title: 'Pump' })
  await jobs.update(id, { status: 'done' })
  await jobs.update(id, { status: 'open' })
  await pass(10)
  expect([await texts(), await runs()]).toMatchObject([[], [{ state: 'skipped' }]])
})

test('a record that never rests gets its run after ten times the debounce', async () => {
  setClock('2027-01-04T08:00:00Z')
  const { jobs, rule, texts, pass } = await automationForTest()
  const { id } = await jobs.create({ title: 'Pump' })
  await rule({ debounceSeconds: 10 }, { text: 'after {{ record.visits }}' })
  for (let visits = 1; visits <= 12; visits++) {
    await jobs.update(id, { visits })
    await pass(9)
  }
  expect(await texts()).toEqual(['after 12'])
})

test('a rule that sets itself off is stopped and says so, until it is switched on again', async () => {
  const { jobs, rules, rule, execution, runs, log } = await automationForTest()
  const visit = await execution('fieldwork/job.update', { $inc: { visits: 1 } })
  const { id } = await rule({ steps: [{ execution: visit, input: { id: '{{ record.id }}' } }] })
  const job = await jobs.create({ title: 'Pump' })
  expect(await runs({ state: 'failed' })).toMatchObject([{ error: expect.stringMatching(/loops/) }])
  expect((await jobs.get(job.id)).visits).toBe(10)
  expect(await rules.get(id)).toMatchObject({
    enabled: false,
    stoppedBecause: 'It loops: it has set itself off 10 times in a row',
  })
  expect(log.lines).toContainEqual(expect.objectContaining({ level: 'warn', rule: id }))

  const mended = { enabled: true, where: { visits: { $lt: 14 } } }
  expect((await rules.update(id, mended)).stoppedBecause).toBeNull()
  await jobs.update(job.id, { visits: 11 })
  await runs()
  expect([(await jobs.get(job.id)).visits, (await rules.get(id)).enabled]).toEqual([14, true])
})

test('two rules that set each other off are stopped too', async () => {
  const { jobs, rules, rule, execution, texts } = await automationForTest()
  await rule({})
  const steps = [{ execution: await execution('fieldwork/job.create', { title: 'Again' }) }]
  await rule({ source: 'journal/entry', steps })
  await jobs.create({ title: 'Pump' })
  expect(await texts()).toHaveLength(10)
  expect(await rules.count({ where: { enabled: false } })).toBe(1)
})

test('a rule that multiplies is stopped long before it is ten deep', async () => {
  const { admin, rules, rule, execution } = await automationForTest()
  const steps = [{ execution: await execution('journal/multiply') }]
  const { id } = await rule({ source: 'journal/entry', steps })
  await admin.data('journal/entry').create({})
  const reason = async () => (await rules.get(id)).stoppedBecause
  await expect.poll(reason, { interval: 200, timeout: 50_000 }).toMatch(/1000 repeated runs/)
})

test('many changes are no loop, nor is a rule that comes to rest', async () => {
  const { admin, jobs, rule, execution, runs } = await automationForTest()
  const visit = await execution('fieldwork/job.update', { visits: 1 })
  const steps = [{ execution: visit, input: { id: '{{ record.id }}' } }]
  await rule({ condition: 'record.visits == 0', steps })
  const writes = Array(30).fill({ op: 'create', model: 'fieldwork/job', data: { title: 'Pump' } })
  await admin.request('POST', '/api/batch', { writes })
  expect(await runs({ state: 'failed' })).toEqual([])
  expect(await jobs.count({ where: { visits: 1 } })).toBe(30)
})

test("a rule can report other rules' failures", async () => {
  const { jobs, rule, texts } = await automationForTest()
  await rule({ name: 'Broken' }, { colour: 'red' })
  const failing = { source: 'automation/run', where: { state: 'failed' }, becomes: true }
  await rule(failing, { text: '{{ record.name }} has failed' })
  await jobs.create({ title: 'Pump' })
  expect(await texts()).toEqual(['Broken has failed'])
})

test('a failed run is tried again from the step that failed', async () => {
  const { admin, jobs, rule, writing, execution, outside, texts, runs } = await automationForTest()
  const executions = [
    await writing('one'),
    await execution('journal/callOut'),
    await writing('two'),
  ]
  await rule({ steps: executions.map((execution) => ({ execution })) })
  outside.handle = () => Promise.reject(new OutstationError('conflict', 'The valve is shut'))
  await jobs.create({ title: 'Pump' })
  const [run] = await runs()
  expect(run).toMatchObject({ state: 'failed', error: 'journal/callOut: The valve is shut' })
  expect(await texts()).toEqual(['one'])

  outside.handle = async () => null
  await admin.call('automation/retry', { run: run.id })
  expect([await texts(), await runs()]).toMatchObject([['one', 'two'], [{ state: 'done' }]])
  expect(await refusalOf(admin.call('automation/retry', { run: run.id }))).toMatch(/has failed/)
})

test('a dry run says what would happen, and does none of it', async () => {
  const { admin, rule, texts, runs } = await automationForTest()
  const saved = await rule({ ...CLOSING, condition: 'record.visits > 0' })
  const tryWith = (after, which = { rule: saved.id }) =>
    admin.call('automation/tryRule', { ...which, before: { status: 'open' }, after })
  const closed = { title: 'Pump', status: 'done', visits: 1 }
  expect(await tryWith(closed)).toMatchObject({
    fires: true,
    steps: [{ operation: 'journal/entry.create', input: { text: 'Pump' }, error: null }],
  })
  expect((await tryWith({ ...closed, status: 'open' })).reason).toMatch(/does not pass the filters/)
  expect((await tryWith({ ...closed, visits: 0 })).reason).toBe('The condition is false')
  expect((await tryWith({ status: 'done', visits: 1 })).steps[0].error).toMatch(/title/)
  expect((await tryWith(closed, { draft: { ...saved, condition: 'false' } })).fires).toBe(false)
  expect([await texts(), await runs()]).toEqual([[], []])
})

test('a rule that could never work is refused, with the field at fault', async () => {
  const { rule, writing } = await automationForTest()
  const execution = await writing('one')
  for (const [fields, reason] of [
    [{ source: 'fieldwork/jbo' }, /source must be a name from/],
    [{ source: 'core/audit' }, /source must be a name from/],
    [{ trigger: 'schedule' }, /schedule is required/],
    [{ trigger: 'webhook', where: { status: 'done' } }, /where has no meaning/],
    [{ where: { colour: 'red' } }, /where is wrong: .*colour/],
    [{ becomes: true }, /becomes needs where/],
    [{ on: ['read'] }, /on is wrong/],
    [{ condition: 'record.title ===' }, /condition is wrong/],
    [{ condition: 'process.exit(1)' }, /condition is wrong/],
    [{ steps: [] }, /steps is wrong/],
    [{ steps: [{ execution: 'gone' }] }, /at step 1: .*gone/],
    [{ steps: [{ execution, input: { text: '{{ recrod.id }}' } }] }, /at step 1: .*recrod/],
    [{ steps: [{ execution, input: { text: '{{ record.id' } }] }, /no }} follows/],
    [{ sources: { writes: { execution } } }, /at writes: .*cannot be a source/],
  ]) {
    expect(await refusalOf(rule(fields))).toMatch(reason)
  }
})

test('each write that a device has queued is a change of its own', async () => {
  const { admin, rule, texts } = await automationForTest()
  await rule({ ...CLOSING, on: ['update'] })
  const app = await admin.connect()
  app.pause()
  const { id } = await app.model('fieldwork/job').create({ title: 'Pump' })
  await app.model('fieldwork/job').update(id, { status: 'done' })
  app.resume()
  await app.sync()
  expect(await texts()).toEqual(['Pump'])
})

test('a debounce that ends in a delete has the record as it went', async () => {
  setClock('2027-01-04T08:00:00Z')
  const { jobs, rule, pass, texts } = await automationForTest()
  const { id } = await jobs.create({ title: 'Pump' })
  const fields = { on: ['update', 'delete'], where: { status: 'done' }, debounceSeconds: 60 }
  await rule(fields, { text: '{{ event.type }} {{ record.title }}' })
  await jobs.update(id, { status: 'done' })
  await jobs.delete(id)
  await jobs.create({ id, title: 'Another' })
  await pass(61)
  expect(await texts()).toEqual(['delete Pump'])
})

test('a result that is too large to keep reaches the next step, and bars a retry', async () => {
  const { admin, outside, jobs, rule, runs, execution } = await automationForTest()
  outside.handle = async (size) => {
    if (size) throw new OutstationError('conflict', `Got ${size}`)
    return 'a'.repeat(1_100_000)
  }
  const callOut = await execution('journal/callOut')
  const next = { execution: callOut, input: '{{ size(results.large) }}' }
  await rule({ steps: [{ execution: callOut, name: 'large' }, next] })
  await jobs.create({ title: 'Pump' })
  const [run] = await runs()
  expect(run.error).toBe('journal/callOut: Got 1100000')
  expect(await refusalOf(admin.call('automation/retry', { run: run.id }))).toMatch(/kept nothing/)
})

test('a filter that would keep writers waiting is refused', async () => {
  const { rule } = await automationForTest()
  const where = {
    $or: ['a', 'b'].map((end) => ({ notes: { $like: `%${'_'.repeat(200)}${end}` } })),
  }
  expect(await refusalOf(rule({ where }))).toMatch(/at most 300 characters in all/)
})

test('a rule hears an event in the very transaction that made it', async () => {
  const { admin, execution, texts } = await automationForTest()
  const steps = [{ execution: await execution('journal/entry.create', { text: 'Heard' }) }]
  const app = await admin.connect({ sync: { 'automation/rule': {} } })
  app.pause()
  const rule = { name: 'Rule', trigger: 'event', source: 'journal/announced', steps }
  await app.model('automation/rule').create(rule)
  await app.call('journal/announce', { news: 'At once' }, { queue: true })
  app.resume()
  await app.sync()
  expect(await texts()).toEqual(['Heard'])
})
