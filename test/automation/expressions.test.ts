import { afterAll, beforeAll, expect, test } from 'vitest'
import { startServer } from '../support/servers.js'
import { automationForTest, refusalOf } from './support.js'

let server
let steps
beforeAll(async () => {
  server = await startServer({ settings: { modules: ['automation'] } })
  const executions = server.admin.data('core/execution')
  const { id } = await executions.create({ name: 'Roles', operation: 'core/role.read' })
  steps = (input) => [{ execution: id, input }]
})
afterAll(() => server.close())

/** The filled input, or why there is none. */
async function filled(input, payload = null) {
  const draft = { trigger: 'webhook', steps: steps(input) }
  const trial = await server.admin.call('automation/tryRule', { draft, payload })
  return trial.reason ?? trial.steps[0].error ?? trial.steps[0].input
}

test.each([
  ['{{ payload.count + 1 }}', 3],
  ['{{ payload.count / 4 }}', 0.5],
  ['{{ payload.count % 2 == 0 }}', true],
  ['{{ payload.tags }}', ['a', 'b']],
  ['{{ payload.count }} of {{ payload.tags }}{{ payload.none }}', '2 of ["a","b"]'],
  ['{{ {"outer": {"inner": 1}} }}', { outer: { inner: 1 } }],
  ['{{ "{{" }} stays', '{{ stays'],
  ['{{ payload.?absent.orValue("default") }}', 'default'],
  ['{{ has(payload.absent) }}', false],
  ['{{ payload.tags.join(", ") + payload.tags.join() }}', 'a, bab'],
  ['{{ "count" in payload && payload.all(key, size(key) > 2) }}', true],
  ['{{ timestamp(payload.due) + duration("24h") }}', '2020-01-02T00:00:00.000Z'],
  ['{{ timestamp(payload.due) < now }}', true],
  ['{{ payload.tags.exists(tag, tag.matches("^b")) }}', true],
])('%s', async (text, expected) => {
  const payload = { count: 2, tags: ['a', 'b'], none: null, due: '2020-01-01T00:00:00Z' }
  expect(await filled({ value: text }, payload)).toEqual({ value: expected })
})

test("users' text stays text", async () => {
  const payload = '<b>{{ 1 + 1 }}</b>'
  expect(await filled({ text: '{{ payload }}', html: '<p>{{ payload }}</p>' }, payload)).toEqual({
    text: payload,
    html: '<p>&#60;b&#62;{{ 1 + 1 }}&#60;/b&#62;</p>',
  })
  const where = { name: '{{ payload }}' }
  expect(await filled({ where }, { $ne: null })).toMatch(/could pass for an operator/)
})

test('an expression reaches nothing of JavaScript', async () => {
  for (const text of ['payload.constructor', 'payload["__proto__"]', 'payload.tags.length']) {
    expect(await filled(`{{ ${text} }}`, { tags: [] })).toMatch(/^Cannot work out/)
  }
})

test('an expression is limited in size, depth and time', async () => {
  expect(await refusalOf(filled(`{{ ${'('.repeat(60)}1${')'.repeat(60)} }}`))).toMatch(/maxDepth/)
  expect(await refusalOf(filled(`{{ [${'1,'.repeat(1000)}1] }}`))).toMatch(/Exceeded/)
  const nested = '{{ payload.all(a, payload.all(b, payload.all(c, payload.all(d, true)))) }}'
  expect(await filled(nested, Array(1000).fill(0))).toMatch(/took more than 250 ms/)
  expect(await filled('{{ payload.matches("^(a+)+$") }}', `${'a'.repeat(60)}!`)).toMatch(/250 ms/)
})

test('a key named constructor is a key like any other', async () => {
  const payload = { maker: { constructor: 'Acme', since: 1 } }
  expect(await filled(['{{ payload.maker.since }}', '{{ payload }}'], payload)).toEqual([
    1,
    payload,
  ])
})

test.each([
  ['texts', `"ab"${'.split("-").map(v, v + v + v + v)[0]'.repeat(14)}.split("")`],
  ['lists', `[[1]]${'.map(v, v + v + v + v)'.repeat(14)}`],
  ['bytes', `[payload]${'.map(v, bytes(v).hex())'.repeat(20)}`],
  ['a join', 'payload.split("").join(payload)'],
  [
    'a binding',
    `${'cel.bind(payload, payload + payload, '.repeat(20)}size(payload)${')'.repeat(20)}`,
  ],
])('an expression that multiplies %s is stopped before memory runs out', async (_, expression) => {
  const error = await filled(`{{ ${expression} }}`, 'a'.repeat(20_000))
  expect(error).toMatch(/builds over 10000000|took more than/)
})

test('a result that repeats a long text is refused', async () => {
  const error = await filled('{{ payload.split("").map(v, payload) }}', 'a'.repeat(20_000))
  expect(error).toMatch(/gives over 4000000/)
})

test('a condition that takes too long fails its run, and stops the rule only if it often does', async () => {
  const { admin, server, jobs, rules, rule, runs, texts } = await automationForTest({
    settings: { jobs: { concurrency: 1 } },
  })
  const { id } = await rule({ condition: 'record.title.matches("^(a+)+$")' })
  const costly = `${'a'.repeat(60)}!`
  await jobs.create({ title: costly })
  expect(await runs()).toMatchObject([{ state: 'failed', error: expect.stringMatching(/250 ms/) }])
  expect((await rules.get(id)).enabled).toBe(true)

  const writes = [costly, costly, costly, costly, 'aaa'].map((title) => ({
    op: 'create',
    model: 'fieldwork/job',
    data: { title },
  }))
  await admin.request('POST', '/api/batch', { writes })
  await server.settleJobs()
  expect((await rules.get(id)).stoppedBecause).toMatch(/250 ms, 5 times/)
  const [waited] = await runs({ error: 'The rule was switched off first' })
  await rules.update(id, { enabled: true })
  await admin.call('automation/retry', { run: waited.id })
  expect([await texts(), await jobs.count()]).toEqual([['aaa'], 6])
})
