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

test('a rule whose condition takes too long is stopped, and the write stands', async () => {
  const { jobs, rules, rule, runs } = await automationForTest()
  const { id } = await rule({ condition: 'record.title.matches("^(a+)+$")' })
  await jobs.create({ title: `${'a'.repeat(60)}!` })
  await runs()
  expect((await rules.get(id)).stoppedBecause).toMatch(/took more than 250 ms/)
  expect(await jobs.count()).toBe(1)
})
