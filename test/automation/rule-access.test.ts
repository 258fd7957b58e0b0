import { expect, test } from 'vitest'
import { setClock } from '../support/clock.js'
import { automationForTest, refusalOf } from './support.js'

test('a rule hears only of the records and fields that its creator can read', async () => {
  const { admin, author, rule, entries, runs } = await automationForTest()
  const ana = await author('ana')
  const jobs = (await admin.createUser({ login: 'dora', roles: ['dispatcher'] })).data(
    'fieldwork/job',
  )
  await rule({}, { data: { before: '{{ before }}', after: '{{ after }}' } }, ana)

  const { id } = await jobs.create({ title: 'Not hers yet', rate: '10.00' })
  await jobs.update(id, { title: 'Hers', assignee: ana.id })
  await jobs.update(id, { rate: '20.00' })
  await jobs.update(id, { title: 'No longer hers', assignee: null })
  const [{ data }, ...more] = await entries()
  expect([data.before, data.after.title, 'rate' in data.after]).toEqual([null, 'Hers', false])
  expect([more, (await runs()).length]).toEqual([[], 1])
  expect(await refusalOf(rule({ where: { rate: '20.00' } }, {}, ana))).toMatch(/rate/)
})

test("another tenant's changes and events are not heard", async () => {
  const { admin, rule, runs } = await automationForTest()
  const other = await admin.createTenant('other')
  await rule({})
  await rule({ trigger: 'event', source: 'journal/announced' }, {})
  await other.data('fieldwork/job').create({ title: 'Theirs' })
  await other.call('journal/announce', { news: 'Theirs' })
  expect([await runs(), await other.data('automation/run').list()]).toEqual([[], []])
})

test('secrets reach no rule, and the history shows no record', async () => {
  const { admin, rule, entries, runs } = await automationForTest()
  await rule({ source: 'core/user' }, { data: '{{ record }}' })
  await rule({ source: 'core/user' }, { text: '{{ record.nothing }}' })
  await admin.createUser({ login: 'ana', name: 'Ana Visible' })
  const [{ data }] = await entries()
  expect([data.name, 'password' in data]).toEqual(['Ana Visible', false])
  expect(await runs({ state: 'failed' })).toHaveLength(1)
  expect(JSON.stringify(await runs())).not.toContain('Ana Visible')
})

test('a rule falls silent with its creator, and stops if its filter is no longer theirs to use', async () => {
  const { admin, author, jobs, rules, rule, texts } = await automationForTest()
  const [dora, ben] = [await author('dora', ['dispatcher']), await author('ben', ['dispatcher'])]
  const { id } = await rule({ where: { rate: null } }, { text: 'dora' }, dora)
  await rule({}, { text: 'ben' }, ben)
  await admin.data('core/user').update(dora.id, { roles: [] })
  await admin.data('core/user').update(ben.id, { disabled: true })
  await jobs.create({ title: 'Pump', assignee: dora.id })
  expect(await texts()).toEqual([])
  expect((await rules.get(id)).stoppedBecause).toMatch(/filters no longer fit/)
})

test('only its creator changes what a rule does, and others can stop it', async () => {
  const { robot, author, rules, rule } = await automationForTest()
  const { id } = await rule({}, {}, await author('ana'))
  expect(await refusalOf(rules.update(id, { condition: 'true' }))).toMatch(/Only its creator/)
  await rules.update(id, { name: 'Renamed', enabled: false })
  expect(await refusalOf(rules.update(id, { enabled: true }))).toMatch(/Only its creator/)

  const own = await rule({})
  const byKey = (await robot()).data('automation/rule')
  expect(await refusalOf(byKey.update(own.id, { condition: 'true' }))).toMatch(
    /sign-in of your own/,
  )
  expect(await refusalOf(rules.update(own.id, { tokenHash: '00' }))).toMatch(/kept by the server/)
})

test("someone else's execution runs only while it is shared, and only with its own input", async () => {
  const { admin, author, grant, rule, writing, texts, runs } = await automationForTest()
  const ana = await author('ana')
  const execution = await writing('fixed')
  const target = { model: 'core/execution', record: execution }
  const withStep = (step) => rule({ steps: [{ execution, ...step }] }, {}, ana)
  await grant(ana, 'read', target)
  expect(await refusalOf(withStep({}))).toMatch(/cannot run/)
  const share = await grant(ana, 'core/runExecution', target)
  expect(await refusalOf(withStep({ input: { text: 'hers' } }))).toMatch(/Only the creator/)

  await withStep({})
  await ana.data('fieldwork/job').create({ title: 'One' })
  await texts()
  await admin.data('core/grant').delete(share.id)
  await ana.data('fieldwork/job').create({ title: 'Two' })
  expect(await texts()).toEqual(['fixed'])
  expect((await runs()).map(({ state }) => state)).toEqual(['done', 'failed'])
})

test('events are for administrators, and rules for those who were allowed to make them', async () => {
  const { admin, author, rule } = await automationForTest()
  const onEvent = { trigger: 'event', source: 'journal/announced' }
  expect(await refusalOf(rule(onEvent, {}, await author('ana')))).toMatch(/only for administrators/)
  const otto = await admin.createUser({ login: 'otto' })
  await expect(rule({}, {}, otto)).rejects.toMatchObject({ status: 403 })
})

test('states in the middle of a transaction are not heard', async () => {
  const { admin, author, rule, texts } = await automationForTest()
  const ana = await author('ana')
  await rule({ on: ['create', 'update', 'delete'] }, undefined, ana)
  const model = 'fieldwork/job'
  const writes = [
    { op: 'create', model, data: { id: 'moved', title: 'Moved', assignee: ana.id } },
    { op: 'update', model, id: 'moved', data: { assignee: null } },
    { op: 'create', model, data: { id: 'gone', title: 'Gone', assignee: ana.id } },
    { op: 'delete', model, id: 'gone' },
    { op: 'create', model, data: { id: 'kept', title: 'Draft', assignee: ana.id } },
    { op: 'update', model, id: 'kept', data: { title: 'Kept' } },
  ]
  expect((await admin.request('POST', '/api/batch', { writes })).status).toBe(200)
  expect(await texts()).toEqual(['Kept'])
})

test("a rule that takes a deleted one's id does not get its runs", async () => {
  setClock('2027-01-04T08:00:00Z')
  const { author, jobs, rule, rules, runs, pass, texts } = await automationForTest()
  await rule({ id: 'report', debounceSeconds: 60 })
  await jobs.create({ title: 'Secret' })
  await rules.delete('report')
  await rule({ id: 'report' }, undefined, await author('ana'))
  await pass(61)
  expect([await texts(), await runs()]).toMatchObject([[], [{ state: 'skipped' }]])
})

test("an execution that takes a deleted one's id is not run", async () => {
  const { admin, jobs, rule, runs, texts } = await automationForTest()
  const otto = await admin.createUser({ login: 'otto' })
  const saved = { id: 'note', name: 'Note', operation: 'journal/entry.create', input: {} }
  await admin.data('core/execution').create(saved)
  await rule({ steps: [{ execution: 'note' }] })
  await admin.data('core/execution').delete('note')
  await otto.data('core/execution').create(saved)
  await jobs.create({ title: 'Pump' })
  expect(await runs()).toMatchObject([{ error: 'The execution note is gone, or no longer shared' }])
  expect(await texts()).toEqual([])
})

test('neither an API key nor a rule can try a run again', async () => {
  const { jobs, rule, runs, robot, execution } = await automationForTest()
  const failing = await rule({ condition: 'record.absent' })
  const retry = await execution('automation/retry', {})
  await rule({
    source: 'automation/run',
    where: { rule: failing.id, state: 'failed' },
    steps: [{ execution: retry, input: { run: '{{ record.id }}' } }],
  })
  await jobs.create({ title: 'Pump' })
  const [run, retrying] = await runs()
  expect(retrying.error).toMatch(/takes a sign-in of your own/)
  const byKey = (await robot()).call('automation/retry', { run: run.id })
  expect(await refusalOf(byKey)).toMatch(/takes a sign-in of your own/)
})

test("a rule on someone else's schedule needs to read it, and does not keep it", async () => {
  setClock('2027-01-04T08:00:30Z')
  const { admin, author, grant, schedules, rule, rules, pass, texts } = await automationForTest()
  const ana = await author('ana')
  const { id: schedule } = await schedules.create({ name: 'Often', cron: '* * * * *' })
  const share = await grant(ana, 'read', { model: 'automation/schedule', record: schedule })
  const { id } = await rule({ trigger: 'schedule', schedule }, { text: 'Tick' }, ana)
  await pass(60)
  await admin.data('core/grant').delete(share.id)
  await pass(60)
  expect(await texts()).toEqual(['Tick'])
  await schedules.delete(schedule)
  expect(await rules.get(id)).toMatchObject({
    enabled: false,
    stoppedBecause: 'Its schedule is gone',
  })
})

test("a schedule's history is for whoever it runs as", async () => {
  setClock('2027-01-04T08:00:30Z')
  const { author, schedules, writing, pass, runs } = await automationForTest()
  const ana = await author('ana')
  const { id } = await ana.data('automation/schedule').create({ name: 'Often', cron: '* * * * *' })
  await schedules.update(id, { executions: [await writing('Private')] })
  await pass(60)
  expect([(await runs()).length, await ana.data('automation/run').count()]).toEqual([1, 0])
})
