import { expect, test } from 'vitest'
import { setClock } from '../support/clock.js'
import { automationForTest, refusalOf } from './support.js'

async function hookForTest(fields = {}) {
  const automation = await automationForTest()
  const { admin, server } = automation
  const rule = await automation.rule({ trigger: 'webhook', ...fields }, { data: '{{ payload }}' })
  const { path, token } = await admin.call('automation/newToken', { rule: rule.id })
  return {
    ...automation,
    id: rule.id,
    path,
    token,
    post: (body, headers = {}) =>
      server.anonymous.request('POST', path, body, { 'x-token': token, ...headers }),
    payloads: async () => (await automation.entries()).map(({ data }) => data),
  }
}

test('JSON, a form and plain text each become the payload', async () => {
  const { server, path, token, post, payloads } = await hookForTest()
  const answer = await server.anonymous.request('POST', `${path}&token=${token}`, { level: 3 })
  expect([answer.status, answer.body]).toEqual([202, { run: expect.any(String) }])
  await payloads()
  await post('a=1&b=x+y', { 'content-type': 'application/x-www-form-urlencoded' })
  await payloads()
  await post('hello', { 'content-type': 'text/plain' })
  expect(await payloads()).toEqual([{ level: 3 }, { a: '1', b: 'x y' }, 'hello'])
})

test('a message that is sent again under its id fires once', async () => {
  const { post, payloads } = await hookForTest()
  const answers = await Promise.all([1, 1, 2].map((n) => post(n, { 'webhook-id': `message-${n}` })))
  expect(answers[0].body).toEqual(answers[1].body)
  expect((await payloads()).sort()).toEqual([1, 2])
})

test('a debounce keeps the last of several messages', async () => {
  setClock('2027-01-04T08:00:00Z')
  const { post, payloads, pass } = await hookForTest({ debounceSeconds: 5 })
  for (const level of [1, 2, 3]) await post(level)
  await pass(5)
  expect(await payloads()).toEqual([3])
})

test('without the current token, or when switched off, there is no such address', async () => {
  const { server, admin, id, path, token, rules, post, payloads, log } = await hookForTest()
  const statuses = [
    (await server.anonymous.request('POST', path, {})).status,
    (await post({}, { 'x-token': 'wrong' })).status,
  ]
  const renewed = await admin.call('automation/newToken', { rule: id })
  statuses.push((await post({})).status)
  await rules.update(id, { enabled: false })
  statuses.push((await post({}, { 'x-token': renewed.token })).status)
  expect([statuses, await payloads()]).toEqual([[404, 404, 404, 404], []])
  expect(JSON.stringify([log.lines, await rules.get(id)])).not.toContain(token)
})

test('a rule of another tenant has its own address, and only its creator gets a token', async () => {
  const { server, admin, author, rule, texts } = await automationForTest()
  const other = await admin.createTenant('other')
  const theirs = await rule({ trigger: 'webhook' }, { text: 'theirs' }, other)
  const { path, token } = await other.call('automation/newToken', { rule: theirs.id })
  await server.anonymous.request('POST', path, {}, { 'x-token': token })
  expect([await texts(), await texts(other)]).toEqual([[], ['theirs']])

  const hers = await rule({ trigger: 'webhook' }, {}, await author('ana'))
  expect(await refusalOf(admin.call('automation/newToken', { rule: hers.id }))).toMatch(/creator/)
})

test('a broken or oversized message is refused', async () => {
  const { post, runs } = await hookForTest()
  expect((await post('{"open')).body.detail).toMatch(/not JSON/)
  expect((await post({ text: 'x'.repeat(256 * 1024) })).status).toBe(413)
  expect((await post({}, { 'webhook-id': 'x'.repeat(301) })).status).toBe(400)
  expect(await runs()).toEqual([])
})

test('JSON that is nested too deep is refused', async () => {
  const { post } = await hookForTest()
  const nested = '['.repeat(100_000) + ']'.repeat(100_000)
  const { status, body } = await post(nested, { 'content-type': 'application/json' })
  expect([status, body.detail]).toEqual([400, 'A message is nested at most 32 deep'])
})
