import { defineModule, z } from 'outstation'
import { expect, test } from 'vitest'
import { advanceClock } from '../support/clock.js'
import { recordingLog, serverForTest } from '../support/servers.js'
import { smtpForTest } from '../support/smtp.js'

const post = defineModule({ name: 'post', version: '1.0.0' }).actions((action) => ({
  send: action({
    input: z.any(),
    async run(mail, ctx) {
      await ctx.mail(mail)
      if (mail.subject === 'Never mind') throw new Error('changed my mind')
    },
  }),
  hurry: action({ run: (_input, ctx) => ctx.deliverMail({ ...HELLO, id: 'a1' }) }),
  deliver: action({
    input: z.any(),
    transaction: false,
    run({ type, ...mail }, ctx) {
      const attachments = [{ name: 'a\r\nb.txt', type, content: Buffer.from('Bcc: x') }]
      return ctx.deliverMail({ ...HELLO, id: 'a1', attachments, ...mail })
    },
  }),
}))
const HELLO = { to: 'ana@example.test', subject: 'Hello', text: 'Grüße' }

async function setUp(changes = {}) {
  const smtp = await smtpForTest()
  const log = recordingLog()
  const settings = { ...smtp.settings, mail: { ...smtp.settings.mail, ...changes } }
  const server = await serverForTest({ modules: [post], settings, log })
  const send = async (mail) => {
    const answer = await server.admin.request('POST', '/api/actions/post/send', {
      ...HELLO,
      ...mail,
    })
    await server.settleJobs()
    return answer
  }
  const jobs = () => server.admin.data('core/job').list({ where: { name: 'core/sendMail' } })
  return { ...smtp, server, log, send, jobs }
}

test("a module's mail is sent if its transaction commits", async () => {
  const { inbox, send } = await setUp()
  await send({ subject: 'Never mind' })
  await send({})

  expect(inbox).toMatchObject([{ to: ['ana@example.test'], text: 'Grüße\r\n' }])
  expect(inbox[0].head).toContain('From: Depot <depot@example.test>')
})

test('a passing refusal is tried again, and a final one is kept with its reason', async () => {
  const { server, inbox, refusals, send, jobs } = await setUp()
  refusals.push(451, 550)
  await send({ to: 'later@example.test' })
  await send({ to: 'never@example.test' })
  advanceClock(60)
  await server.settleJobs()

  expect(inbox).toMatchObject([{ to: ['later@example.test'] }])
  expect(await jobs()).toMatchObject([
    { state: 'failed', attempts: 1, error: expect.stringContaining('550') },
  ])
})

test.each([
  ['to', { to: 'a@example.test, b@example.test' }],
  ['to', { to: 'a@example.test\r\nBcc: b@example.test' }],
  ['subject', { subject: 'Hi\r\nBcc: b@example.test' }],
  ['from', { from: 'boss@example.test' }],
])('a %s that would add a recipient or a header is refused', async (field, mail) => {
  const { inbox, send } = await setUp()

  expect([(await send(mail)).body.errors, inbox]).toMatchObject([{ [field]: {} }, []])
})

test.each([
  ['a server that offers no STARTTLS', { tls: 'starttls' }],
  ['a wrong password', { password: 'a mistyped password' }],
])('%s keeps the mail waiting, and no password reaches the log', async (_name, changes) => {
  const { inbox, log, send, jobs } = await setUp(changes)
  await send({})

  expect([inbox, await jobs()]).toMatchObject([[], [{ state: 'waiting', attempts: 1 }]])
  const { err } = log.lines.find(({ job }) => job === 'core/sendMail')
  expect(err.message).toContain('could not be sent')
  expect(JSON.stringify([err.message, err, log.lines])).not.toContain(' password')
})

test('a mail is delivered at once with its attachments, and says who was refused', async () => {
  const { server, inbox, refusals } = await setUp()
  refusals.push(550)
  const to = ['gone@example.test', 'ana@example.test']

  expect(await server.admin.call('post/deliver', { to, type: 'message/rfc822' })).toEqual({
    refused: [{ to: 'gone@example.test', reason: '550 Not this one' }],
  })
  expect(inbox[0].head).toContain('Message-ID: <a1@example.test>')
  expect(inbox[0].text).toContain('application/octet-stream; name=ab.txt')
  expect(inbox[0].text).toContain(btoa('Bcc: x'))
})

test('nothing is delivered at once from a transaction, under a bad id, or when put off', async () => {
  const { server, inbox, refusals } = await setUp()
  const codeOf = (action, input) => server.admin.call(action, input).catch(({ code }) => code)
  refusals.push(451)

  expect(await codeOf('post/hurry')).toBe('internal')
  expect(await codeOf('post/deliver', { id: 'a>\r\nBcc: x' })).toBe('invalid')
  expect(await codeOf('post/deliver', {})).toBe('mail_deferred')
  expect(inbox).toEqual([])
})

test('a server without mail says so, and half a setting stops the start', async () => {
  const { admin } = await serverForTest({ modules: [post], log: recordingLog() })
  const mail = { host: '127.0.0.1', from: 'a@example.test' }

  await expect(admin.call('post/send', HELLO)).rejects.toMatchObject({ code: 'not_configured' })
  await expect(serverForTest({ settings: { mail } })).rejects.toThrow('mail: needs publicUrl')
  await expect(serverForTest({ settings: { mail: { host: 'x' } } })).rejects.toThrow(
    'both host and from',
  )
})
