import { defineModule, OutstationError, z } from 'outstation'
import { expect, test } from 'vitest'
import { textsOf } from '../pdf/support.js'
import { filesOf, MiB, survey, VISIT } from '../support/files.js'
import { smtpForTest } from '../support/smtp.js'
import { messagingForTest } from './support.js'

const HELLO = { to: 'ana@example.test', subject: 'Hello', text: 'Grüße' }

/** The decoded attachments of a mail, by name. */
function attachmentsOf({ text }) {
  const parts = text.matchAll(/attachment; filename="?([^"\r\n]+)"?\n\n([\w+/=\r\n]+)/g)
  return Object.fromEntries(
    [...parts].map(([, name, base64]) => [name, Buffer.from(base64, 'base64')]),
  )
}

const shop = defineModule({ name: 'shop', version: '1.0.0', uses: { messaging: '^1' } }).actions(
  (action) => ({
    order: action({
      access: 'authenticated',
      input: z.object({ subject: z.string() }),
      async run({ subject }, ctx) {
        const attachments = [{ name: 'a.txt', base64: btoa('A') }]
        await ctx.asOwner().call('messaging/sendMail', { ...HELLO, subject, attachments })
        if (subject === 'Never mind') throw new OutstationError('conflict', 'Sold out')
      },
    }),
  }),
)

test('a mail goes to each recipient once, and its subject stays one header', async () => {
  const { smtp, send, admin } = await messagingForTest()
  const message = await send('sendMail', {
    to: ['ana@example.test', 'ben@example.test', 'ben@example.test'],
    subject: 'Pump 3\r\nBcc: eve@example.test',
    text: 'Plain',
    html: '<b>Bold</b>',
    replyTo: 'office@example.test',
  })

  expect(message).toMatchObject({ state: 'sent', attempts: 1, reason: null, sentBy: admin.id })
  expect(smtp.inbox).toMatchObject([{ to: ['ana@example.test', 'ben@example.test'] }])
  expect(smtp.inbox[0].head).toContain('Subject: Pump 3 Bcc: eve@example.test\r\n')
  expect(smtp.inbox[0].head).toContain('Reply-To: office@example.test')
  expect(smtp.inbox[0].text).toMatch(/Plain.*<b>Bold<\/b>/s)
})

test('a call that is rolled back sends nothing, and leaves no message', async () => {
  const { server, smtp, admin, messages } = await messagingForTest({ modules: [shop] })
  const ana = await admin.createUser({ login: 'ana' })
  await expect(ana.call('shop/order', { subject: 'Never mind' })).rejects.toThrow('Sold out')
  await ana.call('shop/order', { subject: 'Thanks' })
  await server.settleJobs()

  expect(await messages.list()).toMatchObject([{ subject: 'Thanks', state: 'sent' }])
  expect(smtp.inbox).toHaveLength(1)
  // It went out with the owner's rights.
  expect(await ana.data('messaging/message').list()).toEqual([])
})

test('the answers of pdf/render and pdf/store can be attached as they are', async () => {
  const settings = { modules: ['messaging', 'pdf'] }
  const { smtp, admin, send } = await messagingForTest({ settings })
  const input = { template: 'Rendered', name: 'one' }
  const { results } = await admin.call('core/invoke', { action: 'render', input })
  const stored = await admin.call('pdf/store', { template: 'Stored', name: 'two' })
  await send('sendMail', { ...HELLO, attachments: [results[0].result, null, stored] })

  const files = attachmentsOf(smtp.inbox[0])
  expect(await textsOf(new Blob([files['one.pdf']]))).toEqual(['Rendered'])
  expect(await textsOf(new Blob([files['two.pdf']]))).toEqual(['Stored'])
  expect(smtp.inbox[0].text).toContain('Content-Type: application/pdf')
})

test("a record's file is attached only for its readers, and waited for", async () => {
  const { server, smtp, admin, send, after, refusal, grant } = await messagingForTest({
    modules: [survey],
  })
  const [ana, ben] = await Promise.all(['ana', 'ben'].map((login) => admin.createUser({ login })))
  for (const user of [ana, ben]) await grant(user, 'messaging/sendMail')
  const scan = { id: 'from-a-device', name: 'scan.txt', type: 'text/plain', size: 5 }
  const visit = await ana.data(VISIT).create({ crew: [ana.id], scan })
  const mail = { ...HELLO, attachments: [visit.scan, { id: scan.id, name: '12/2026\n.txt' }] }

  expect(await refusal('sendMail', mail, ben)).toBe('attachments.0')
  const waiting = await send('sendMail', mail, ana)
  expect(waiting).toMatchObject({
    state: 'retrying',
    reason: expect.stringContaining('not been uploaded'),
  })

  await filesOf(server, ana).patch(scan.id, 0, 'Leaks')
  expect(await after(15, waiting)).toMatchObject({ state: 'sent', reason: null })
  const content = Buffer.from('Leaks')
  expect(attachmentsOf(smtp.inbox[0])).toEqual({ 'scan.txt': content, '12_2026_.txt': content })

  smtp.refusals.push(451)
  const putOff = await send('sendMail', mail, ana)
  await ana.data(VISIT).delete(visit.id)
  expect(await after(15, putOff)).toMatchObject({
    state: 'failed',
    reason: 'The attachment scan.txt is no longer kept',
  })
})

test("the SMTP server's refusals are kept, and a failed mail can be sent again", async () => {
  const { smtp, send, after, refusal } = await messagingForTest()
  smtp.refusals.push(451, 550)
  const putOff = await send('sendMail', HELLO)
  expect(putOff).toMatchObject({ state: 'retrying', reason: expect.stringContaining('451') })
  const failed = await after(15, putOff)
  expect(failed).toMatchObject({
    state: 'failed',
    attempts: 2,
    reason: expect.stringContaining('550'),
  })

  expect(await send('sendAgain', { message: failed.id })).toMatchObject({
    state: 'sent',
    attempts: 3,
  })
  expect(await refusal('sendAgain', { message: failed.id })).toBe('conflict')
  expect(smtp.inbox).toHaveLength(1)

  smtp.refusals.push(550)
  expect(await send('sendMail', { ...HELLO, to: ['gone@example.test', HELLO.to] })).toMatchObject({
    state: 'sent',
    reason: 'Not sent to gone@example.test: 550 Not this one',
  })
})

test("the operator's trouble with the SMTP server is for the log", async () => {
  const smtp = await smtpForTest()
  const mail = { ...smtp.settings.mail, password: 'mistyped' }
  const { log, send } = await messagingForTest({ settings: { mail } })

  expect(await send('sendMail', HELLO)).toMatchObject({
    state: 'retrying',
    reason: expect.stringContaining('log has the cause'),
  })
  expect(log.lines.at(-1).err.message).toContain('could not be sent')
})

test('input past a limit is refused by its name', async () => {
  const { server, admin, messages, refusal } = await messagingForTest()
  const large = await filesOf(server, admin).upload(Buffer.alloc(MiB + 1))
  const cases = [
    ['to', { to: 'a@example.test\r\nBcc: b@example.test' }],
    ['to', { to: [] }],
    ['to', { to: Array(101).fill(HELLO.to) }],
    ['from', { from: 'boss@example.test' }],
    ['replyTo', { replyTo: 'a@example.test, b@example.test' }],
    ['subject', { subject: 'x'.repeat(501) }],
    ['text', { text: null }],
    ['html', { html: 'x'.repeat(500_001) }],
    ['attachments', { attachments: Array(21).fill(null) }],
    ['attachments', { attachments: Array(20).fill(large) }],
    ['attachments.0', { attachments: [{ path: 'report.pdf' }] }],
    ['attachments.0', { attachments: [{ id: 'absent' }] }],
    ['attachments.0.base64', { attachments: [{ name: 'a', base64: '%%' }] }],
  ]
  const refused = []
  for (const [, input] of cases) refused.push(await refusal('sendMail', { ...HELLO, ...input }))

  expect(refused).toEqual(cases.map(([field]) => field))
  expect(await messages.count()).toBe(0)
})

test('without an SMTP server, the call says so', async () => {
  const { refusal } = await messagingForTest({ settings: { mail: {} } })

  expect(await refusal('sendMail', HELLO)).toBe('not_configured')
})

test('members neither send nor read the messages of others, and nobody rewrites one', async () => {
  const { admin, messages, send, refusal, grant } = await messagingForTest()
  const ana = await admin.createUser({ login: 'ana' })
  const actions = ['sendMail', 'sendTemplate', 'sendWhatsApp', 'sendAgain', 'importTemplates']
  for (const action of actions) expect(await refusal(action, {}, ana)).toBe('forbidden')

  await grant(ana, 'messaging/sendMail')
  await send('sendMail', HELLO)
  const { id } = await send('sendMail', HELLO, ana)
  const hers = ana.data('messaging/message')
  expect(await hers.list()).toMatchObject([{ id }])
  await expect(hers.update(id, { state: 'failed' })).rejects.toMatchObject({ status: 403 })

  await grant(ana, '*', { model: 'messaging/message' })
  await expect(hers.create({ channel: 'mail', to: HELLO.to })).rejects.toThrow('made by an action')
  await expect(hers.update(id, { attachments: [{ id: 'any' }] })).rejects.toThrow(
    'cannot be changed',
  )
  await admin.data('core/user').delete(ana.id)
  expect(await messages.get(id)).toMatchObject({ sentBy: null })
})

test('a deleted message is not sent, and old ones are deleted', async () => {
  const { smtp, messages, send, after } = await messagingForTest()
  const sent = await send('sendMail', HELLO)
  smtp.refusals.push(451)
  await messages.delete((await send('sendMail', HELLO)).id)

  expect(await after(88 * 86_400, sent)).toMatchObject({ state: 'sent' })
  expect(await after(3 * 86_400, sent)).toBeUndefined()
  expect(smtp.inbox).toHaveLength(1)
})
