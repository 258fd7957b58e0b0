import { inspect } from 'node:util'
import { expect, test } from 'vitest'
import { advanceClock } from '../support/clock.js'
import { filesOf, MiB } from '../support/files.js'
import { API_KEY, dynamicTemplate } from './providers.js'
import { messagingForTest, SENDGRID } from './support.js'

async function setUp(changes = {}) {
  const test = await messagingForTest()
  const accounts = test.admin.data('messaging/sendgridAccount')
  const templates = test.admin.data('messaging/sendgridTemplate')
  const { id: account } = await accounts.create({ ...SENDGRID, ...changes })
  const importAll = () => test.admin.call('messaging/importTemplates', { account })
  await importAll()
  const [{ id: template }] = await templates.list()
  return {
    ...test,
    accounts,
    templates,
    account,
    importAll,
    mail: { template, to: 'ana@example.test' },
  }
}

test("importing goes through all pages, at the operator's address alone", async () => {
  const { sendgrid, templates, importAll, mail } = await setUp()
  for (let number = 1; number < 205; number++) sendgrid.templates.push(dynamicTemplate(number))
  expect(await importAll()).toEqual({ created: 204, updated: 0, deleted: 0 })

  sendgrid.templates[0].name = 'Welcome back'
  sendgrid.templates.pop()
  expect(await importAll()).toEqual({ created: 0, updated: 1, deleted: 1 })
  expect(await templates.get(mail.template)).toMatchObject({
    name: 'Welcome back',
    subject: 'Subject 0',
  })
  expect(sendgrid.elsewhere.requests).toEqual([])
})

test('an import that fails says why, and changes nothing', async () => {
  const { sendgrid, templates, importAll } = await setUp()
  const next = `${sendgrid.url}/v3/templates?page_token=again`
  const firstPage = [200, { result: [dynamicTemplate(1)], _metadata: { next } }]
  const cases = [
    [[firstPage, [500, 'Oops']], { code: 'provider_failed', message: 'SendGrid answered 500' }],
    [[[429, '', { 'retry-after': '7' }]], { status: 429, retryAfter: 7 }],
    [[[200, '<html>']], { message: expect.stringContaining('no list of templates') }],
    [Array(20).fill(firstPage), { message: expect.stringContaining('more than 20 pages') }],
    [[[307, '', { location: sendgrid.elsewhere.url }]], { code: 'provider_refused' }],
  ]
  for (const [answers, error] of cases) {
    sendgrid.scripted.push(...answers)
    await expect(importAll()).rejects.toMatchObject(error)
  }

  expect(await templates.list()).toMatchObject([{ name: 'Welcome' }])
  expect(sendgrid.elsewhere.requests).toEqual([])
})

test("each recipient gets a mail of their own, from the account's region", async () => {
  const { sendgrid, sendgridEu, send, mail } = await setUp({ region: 'eu', fromName: 'The depot' })
  const data = { name: 'Jörg', items: [{ count: 2 }] }
  const attachment = { name: 'a.csv', type: 'text/csv', base64: btoa('1,2') }
  const to = ['ana@example.test', 'ben@example.test']
  const replyTo = 'help@depot.test'
  const message = await send('sendTemplate', {
    ...mail,
    to,
    data,
    replyTo,
    attachments: [attachment],
  })

  expect(message).toMatchObject({ state: 'sent', subject: 'Welcome', providerId: 'mail-1' })
  expect(sendgridEu.mails).toEqual([
    {
      personalizations: to.map((email) => ({ to: [{ email }], dynamic_template_data: data })),
      from: { email: 'office@depot.test', name: 'The depot' },
      reply_to: { email: replyTo },
      template_id: dynamicTemplate(0).id,
      attachments: [{ filename: 'a.csv', type: 'text/csv', content: attachment.base64 }],
    },
  ])
  expect(sendgrid.requests).toEqual([])
})

test('the largest mail that is accepted is within the limits of SendGrid', async () => {
  const { server, admin, send, refusal, mail } = await setUp()
  const to = Array.from({ length: 1000 }, (_, number) =>
    `${number}@example.test`.padStart(320, 'x'),
  )
  const inline = { name: 'large', base64: Buffer.alloc(10 * MiB).toString('base64') }
  const uploaded = await filesOf(server, admin).upload(Buffer.alloc(MiB))
  const attachments = [inline, ...Array(10).fill(uploaded)]
  const largest = { ...mail, to, data: { a: 'x'.repeat(992) }, attachments }

  expect(await send('sendTemplate', largest)).toMatchObject({ state: 'sent' })
  expect(await refusal('sendTemplate', { ...largest, data: { a: 'x'.repeat(993) } })).toBe('data')
  expect(await refusal('sendTemplate', { ...mail, to: [...to, mail.to] })).toBe('to')
  expect(await refusal('sendTemplate', { ...mail, from: 'jörg@depot.test' })).toBe('from')
})

test('429 waits as long as it is told, and 5xx or a broken connection is tried again', async () => {
  const { sendgrid, send, after, mail } = await setUp()
  advanceClock(0)
  const tooMany = { errors: [{ field: null, message: 'too many requests' }] }
  const inSeconds = (seconds) => new Date(Date.now() + seconds * 1000)
  const waits = [
    () => ({ 'retry-after': '600' }),
    () => ({ 'retry-after': inSeconds(600).toUTCString() }),
    () => ({ 'x-ratelimit-reset': String(Math.floor(inSeconds(600) / 1000)) }),
  ]
  for (const headers of waits) {
    sendgrid.scripted.push([429, tooMany, headers()])
    const message = await send('sendTemplate', mail)
    expect(await after(590, message)).toMatchObject({
      state: 'retrying',
      reason: 'SendGrid answered 429: too many requests',
    })
    expect(await after(170, message)).toMatchObject({ state: 'sent', attempts: 2 })
  }

  sendgrid.scripted.push([503, '<html>Busy'], ['hang up'])
  const message = await send('sendTemplate', mail)
  expect(await after(15, message)).toMatchObject({ state: 'retrying', attempts: 2 })
  expect(await after(30, message)).toMatchObject({ state: 'sent', attempts: 3 })
  expect(sendgrid.mails).toHaveLength(4)
})

test('an outage that does not end fails the message, and leaves no job', async () => {
  const { admin, sendgrid, send, after, mail } = await setUp()
  sendgrid.scripted.push(...Array(40).fill([500, '']))
  let message = await send('sendTemplate', mail)
  while (message.state === 'retrying') message = await after(2 * 3600, message)

  expect(message).toMatchObject({ state: 'failed', attempts: 32, reason: 'SendGrid answered 500' })
  expect(await admin.data('core/job').count({ where: { name: 'messaging/deliver' } })).toBe(0)
})

test('any other error is kept with its reason, and the key shows nowhere', async () => {
  const { server, admin, log, sendgrid, accounts, account, send, after, mail } = await setUp()
  const refused = await send('sendTemplate', { ...mail, from: 'boss@example.test' })
  expect(await after(3600, refused)).toMatchObject({
    state: 'failed',
    attempts: 1,
    reason: 'SendGrid answered 403: unverified sender',
  })

  sendgrid.scripted.push([502, { errors: [{ message: `No route for Bearer ${API_KEY}\0` }] }])
  const echoed = await send('sendTemplate', mail)
  expect(echoed.reason).toContain('No route for Bearer [secret]')
  const app = await admin.connect({ sync: { 'messaging/sendgridAccount': {} } })
  const onDevice = await app.model('messaging/sendgridAccount').list()
  expect(onDevice).toHaveLength(1)
  const seen = inspect([log.lines, onDevice, await accounts.list()], { depth: null })
  expect(seen + (await server.storedText())).not.toContain(API_KEY)

  await expect(accounts.update(account, { apiKey: `${API_KEY}\n` })).rejects.toThrow('no spaces')
  await accounts.delete(account)
  expect(await after(15, echoed)).toMatchObject({
    state: 'failed',
    reason: 'Its account has been deleted',
  })
})

test('sending needs the action and the account, in its own tenant', async () => {
  const { admin, account, send, refusal, grant, mail } = await setUp()
  const ana = await admin.createUser({ login: 'ana' })
  const other = await admin.createTenant('other')
  const target = { model: 'messaging/sendgridAccount', record: account }
  await grant(ana, 'messaging/sendTemplate')
  expect(await refusal('sendTemplate', mail, ana)).toBe('template')

  await grant(ana, 'read', target)
  expect(await send('sendTemplate', mail, ana)).toMatchObject({ state: 'sent', sentBy: ana.id })

  await admin
    .data('core/grant')
    .create({ subject: `tenant:${other.tenant.id}`, operation: 'read', ...target })
  await expect(other.call('messaging/sendTemplate', mail)).rejects.toThrow('another tenant')
  await expect(other.call('messaging/importTemplates', { account })).rejects.toThrow(
    'another tenant',
  )
})
