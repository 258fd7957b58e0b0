import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { Webhook } from 'standardwebhooks'
import { expect, onTestFinished, test } from 'vitest'
import { setClock } from '../support/clock.js'
import { automationForTest, refusalOf } from './support.js'

/** It gives each of `answers` once, and then 204. */
async function receiverForTest(host = '127.0.0.1') {
  const [received, answers] = [[], []]
  const server = createServer(async (request, response) => {
    received.push({ path: request.url, headers: request.headers, body: await text(request) })
    const { status = 204, headers, body } = answers.shift() ?? {}
    response.writeHead(status, headers).end(body)
  })
  await once(server.listen(0, host), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return { url: `http://${host}:${server.address().port}/`, received, answers }
}

async function webhookForTest(allow = ['127.0.0.1']) {
  setClock('2027-01-04T08:00:00Z')
  const automation = await automationForTest({ settings: { outbound: { allow } } })
  const { admin, server } = automation
  const receiver = await receiverForTest()
  const webhooks = admin.data('automation/webhook')
  const secret = `whsec_${Buffer.alloc(32, 7).toString('base64')}`
  const { id } = await webhooks.create({ name: 'ERP', url: receiver.url, secret })
  async function delivery({ id }) {
    await server.settleJobs()
    return admin.data('automation/delivery').get(id)
  }
  async function send(data = null) {
    const sent = await admin.call('automation/sendWebhook', { webhook: id, type: 'test', data })
    return delivery({ id: sent.delivery })
  }
  return { ...automation, ...receiver, webhooks, id, secret, send, delivery }
}

const verified = (secret, { body, headers }) => new Webhook(secret).verify(body, headers)
const statusesOf = ({ attempts }) => attempts.map(({ status }) => status)

test("a rule posts a message that the standard's own library verifies", async () => {
  const { id, secret, received, jobs, rule, execution, runs, webhooks, log } =
    await webhookForTest()
  const post = await execution('automation/sendWebhook', { webhook: id, type: 'job.created' })
  await rule({ steps: [{ execution: post, input: { data: { title: '{{ record.title }}' } } }] })
  await jobs.create({ title: 'Pümp ✓' })
  await runs()
  expect(received.map((message) => verified(secret, message))).toEqual([
    { type: 'job.created', timestamp: '2027-01-04T08:00:00.000Z', data: { title: 'Pümp ✓' } },
  ])
  expect(JSON.stringify([await webhooks.get(id), log.lines])).not.toContain(secret)
})

test('a message is tried again under its id, with a fresh signature and a log', async () => {
  const { secret, received, answers, send, delivery, pass } = await webhookForTest()
  answers.push(
    { status: 500, body: 'Out of order' },
    { status: 429, headers: { 'retry-after': 900 } },
  )
  const sent = await send()
  expect(sent).toMatchObject({ state: 'waiting', attempts: [{ detail: 'Out of order' }] })
  await pass(10)
  await pass(890)
  expect(received).toHaveLength(2)
  await pass(300)
  const ended = await delivery(sent)
  expect([ended.state, statusesOf(ended)]).toEqual(['delivered', [500, 429, 204]])
  expect(new Set(received.map(({ headers }) => headers['webhook-id']))).toEqual(new Set([sent.id]))
  expect(verified(secret, received[2]).type).toBe('test')
})

test('one that is never taken fails in the end, and can be replayed', async () => {
  const { admin, received, answers, send, delivery, pass } = await webhookForTest()
  answers.push(...Array(32).fill({ status: 503 }))
  const sent = await send({ n: 1 })
  for (let attempt = 0; attempt < 33; attempt++) await pass(5000)
  expect([(await delivery(sent)).state, received.length]).toEqual(['failed', 32])
  await admin.call('automation/replay', { delivery: sent.id })
  expect((await delivery(sent)).state).toBe('delivered')
  expect([received[32].body, received[32].headers['webhook-id']]).toEqual([
    received[0].body,
    sent.id,
  ])
})

test('410 switches the webhook off', async () => {
  const { id, webhooks, answers, send } = await webhookForTest()
  answers.push({ status: 410 })
  expect([(await send()).state, (await webhooks.get(id)).enabled]).toEqual(['failed', false])
  expect(await refusalOf(send())).toMatch(/ERP is switched off/)
})

test('a replaced secret goes on signing for a day', async () => {
  const { admin, id, secret, received, send, pass } = await webhookForTest()
  const renewed = await admin.call('automation/newSecret', { webhook: id })
  await send()
  expect(verified(secret, received[0])).toEqual(verified(renewed.secret, received[0]))
  await pass(24 * 3600)
  await send()
  expect(verified(renewed.secret, received[1]).type).toBe('test')
  expect(() => verified(secret, received[1])).toThrow(/No matching signature/)
})

test('a private address is refused, also behind a name', async () => {
  const { id, url, webhooks, received, send } = await webhookForTest([])
  for (const address of [url, url.replace('127.0.0.1', 'localhost')]) {
    await webhooks.update(id, { url: address })
    expect((await send()).attempts).toMatchObject([{ detail: expect.stringMatching(/private/) }])
  }
  expect(received).toEqual([])
})

test('a redirect is followed only as a POST, a few times, and to an address that is allowed', async () => {
  const { received, answers, send } = await webhookForTest()
  const inside = await receiverForTest('127.0.0.2')
  const to = (location, status = 307) => ({ status, headers: { location } })
  answers.push(to('/moved', 308))
  expect([(await send()).state, received[1].path]).toEqual(['delivered', '/moved'])
  answers.push(to(inside.url))
  expect([(await send()).attempts[0].detail, inside.received]).toEqual([
    expect.stringMatching(/private/),
    [],
  ])
  answers.push(to('/login', 302))
  expect(statusesOf(await send())).toEqual([302])
  answers.push(...Array(4).fill(to('/again')))
  expect(statusesOf(await send())).toEqual([307])
})

test('webhooks are for administrators, who can let others send to one', async () => {
  const { admin, id, url, grant, received, runs } = await webhookForTest()
  const ana = await admin.createUser({ login: 'ana' })
  const send = (user) => user.call('automation/sendWebhook', { webhook: id, type: 'test' })
  const own = ana.data('automation/webhook').create({ name: 'Hers', url })
  await expect(own).rejects.toMatchObject({ status: 403 })
  await expect(send(ana)).rejects.toMatchObject({ status: 403 })
  await expect(send(await admin.createTenant('other'))).rejects.toMatchObject({ status: 404 })
  await grant(ana, 'automation/sendWebhook', {})
  await grant(ana, '*', { model: 'automation/webhook', record: id })
  await send(ana)
  await runs()
  expect([received.length, await ana.data('automation/delivery').list()]).toEqual([1, []])
})

test('a wrong address, secret or type is refused', async () => {
  const { admin, id, url, webhooks } = await webhookForTest()
  expect(await refusalOf(webhooks.update(id, { url: 'ftp://x.test' }))).toMatch(/must start with/)
  expect(await refusalOf(webhooks.update(id, { url: 'https://a:b@x.test' }))).toMatch(/no user/)
  expect(await refusalOf(webhooks.create({ name: 'x', url, secret: 'short' }))).toMatch(/whsec_/)
  const untyped = admin.call('automation/sendWebhook', { webhook: id, type: 'a b' })
  expect(await refusalOf(untyped)).toMatch(/job\.closed/)
})

test("a webhook that takes a deleted one's id does not get its messages", async () => {
  const { id, url, webhooks, received, answers, send, delivery, pass } = await webhookForTest()
  answers.push({ status: 500 })
  const waiting = await send()
  await webhooks.delete(id)
  await pass(1)
  await webhooks.create({ id, name: 'Other', url })
  await pass(60)
  expect([(await delivery(waiting)).state, received.length]).toEqual(['failed', 1])
})
