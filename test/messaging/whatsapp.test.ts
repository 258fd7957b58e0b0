import { inspect } from 'node:util'
import { expect, test } from 'vitest'
import { ACCOUNT_SID, AUTH_TOKEN, KEY_SECRET, KEY_SID } from './providers.js'
import { messagingForTest, TWILIO } from './support.js'

const CONTENT_SID = `HX${'c3'.repeat(16)}`

async function setUp(changes = {}) {
  const test = await messagingForTest()
  const accounts = test.admin.data('messaging/twilioAccount')
  const { id: account } = await accounts.create({ ...TWILIO, ...changes })
  return { ...test, accounts, account, hello: { account, to: '+4915155501234', text: 'Hello' } }
}

test('a text stays one parameter, and a template gets its variables', async () => {
  const { twilio, send, hello } = await setUp({ keySid: KEY_SID, authToken: KEY_SECRET })
  const text = '1+1 &To=whatsapp:+1555\n👍'
  const mediaUrl = 'https://files.example.test/a.pdf?b=1&c=2'
  const message = await send('sendWhatsApp', { ...hello, text, mediaUrl })
  const template = { text: null, contentSid: CONTENT_SID, variables: { 1: 'Jens', 2: 3 } }
  await send('sendWhatsApp', { ...hello, ...template, from: '+14155550199' })

  const To = 'whatsapp:+4915155501234'
  expect(message).toMatchObject({ state: 'sent', providerId: twilio.messages[0].sid })
  expect(twilio.messages.map(({ form }) => form)).toEqual([
    { From: 'whatsapp:+14155550100', To, Body: text, MediaUrl: mediaUrl },
    {
      From: 'whatsapp:+14155550199',
      To,
      ContentSid: CONTENT_SID,
      ContentVariables: { 1: 'Jens', 2: '3' },
    },
  ])
})

test('what becomes of a message is asked until Twilio knows, five times at most', async () => {
  const { twilio, send, after, hello } = await setUp()
  const first = await send('sendWhatsApp', hello)
  twilio.scripted.push([500, ''])
  expect(await after(11, first)).toMatchObject({ state: 'sent' })
  Object.assign(twilio.messages[0], { status: 'undelivered', error_code: 63016 })
  expect(await after(61, first)).toMatchObject({
    state: 'failed',
    reason: 'Twilio reports it as undelivered (error 63016)',
  })

  await send('sendAgain', { message: first.id })
  twilio.messages[1].status = 'read'
  expect(await after(11, first)).toMatchObject({ state: 'delivered', reason: null })

  const unheard = await send('sendWhatsApp', hello)
  twilio.requests.length = 0
  for (let day = 0; day < 7; day++) await after(86_401, unheard)
  expect(twilio.requests).toHaveLength(5)
})

test('429 is tried again, a refusal is not, and neither shows the token', async () => {
  const { twilio, log, accounts, account, send, after, hello } = await setUp()
  const credentials = btoa(`${ACCOUNT_SID}:${AUTH_TOKEN}`)
  const tooMany = { code: 20429, message: `Too many for ${credentials}, ${AUTH_TOKEN}` }
  twilio.scripted.push([429, tooMany])
  const message = await send('sendWhatsApp', hello)
  expect(message.reason).toBe('Twilio answered 429: Too many for [secret], [secret] (error 20429)')
  expect(inspect(log.lines, { depth: null })).not.toMatch(
    new RegExp(`${credentials}|${AUTH_TOKEN}`),
  )

  await accounts.update(account, { authToken: 'mistyped' })
  expect(await after(15, message)).toMatchObject({
    state: 'failed',
    attempts: 2,
    reason: 'Twilio answered 401: Authenticate (error 20003)',
  })
})

test('what Twilio would refuse is refused at once', async () => {
  const { twilio, accounts, account, refusal, hello } = await setUp()
  const template = { text: null, contentSid: CONTENT_SID }
  const tooMany = Object.fromEntries(Array.from({ length: 101 }, (_, name) => [name, 'x']))
  const cases = [
    ['to', { to: '0151 555 01234' }],
    ['text', { text: 'x'.repeat(1601) }],
    ['text', { text: null }],
    ['text', { contentSid: CONTENT_SID }],
    ['contentSid', { ...template, contentSid: 'welcome' }],
    ['variables', { variables: { 1: 'Jens' } }],
    ['variables', { ...template, variables: tooMany }],
    ['variables.1', { ...template, variables: { 1: 'x'.repeat(1601) } }],
    ['mediaUrl', { mediaUrl: 'ftp://files.example.test/a.pdf' }],
    ['account', { account: 'absent' }],
  ]
  const refused = []
  for (const [, input] of cases) refused.push(await refusal('sendWhatsApp', { ...hello, ...input }))

  expect(refused).toEqual(cases.map(([field]) => field))
  await expect(accounts.update(account, { accountSid: '../../v1' })).rejects.toThrow('accountSid')
  expect(twilio.requests).toEqual([])
})
