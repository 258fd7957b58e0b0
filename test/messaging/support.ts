import { advanceClock } from '../support/clock.js'
import { recordingLog, serverForTest } from '../support/servers.js'
import { smtpForTest } from '../support/smtp.js'
import { ACCOUNT_SID, API_KEY, AUTH_TOKEN, sendGridForTest, twilioForTest } from './providers.js'

export const SENDGRID = { name: 'Depot', apiKey: API_KEY, from: 'office@depot.test' }
export const TWILIO = {
  name: 'Depot',
  accountSid: ACCOUNT_SID,
  authToken: AUTH_TOKEN,
  from: '+14155550100',
}

/** Local servers in place of all providers, and the settings that lead to them. */
export async function providersForTest() {
  const [smtp, sendgrid, sendgridEu, twilio] = await Promise.all([
    smtpForTest(),
    sendGridForTest(),
    sendGridForTest(),
    twilioForTest(),
  ])
  const settings = {
    ...smtp.settings,
    modules: ['messaging'],
    outbound: { allow: ['loopback'] },
    messaging: {
      sendgridUrl: sendgrid.url,
      sendgridEuUrl: sendgridEu.url,
      twilioUrl: `${twilio.url}/`,
    },
  }
  return { smtp, sendgrid, sendgridEu, twilio, settings }
}

export async function messagingForTest({ modules = [], settings: changes = {} } = {}) {
  const { settings, ...providers } = await providersForTest()
  const log = recordingLog()
  const sessions = { tokenMinutes: 525_600 }
  const server = await serverForTest({
    modules,
    log,
    settings: { ...settings, sessions, ...changes },
  })
  const { admin } = server
  const messages = admin.data('messaging/message')

  return {
    ...providers,
    server,
    admin,
    log,
    messages,
    /** Resolves with the message as its first attempt has left it. */
    async send(action, input, caller = admin) {
      const { message } = await caller.call(`messaging/${action}`, input)
      await server.settleJobs()
      return messages.get(message)
    },
    /** Resolves with the message as it is once the clock has moved on. */
    async after(seconds, { id }) {
      advanceClock(seconds)
      await server.settleJobs()
      return messages.get(id)
    },
    /** Resolves with the names of the fields that were refused, or else with the error's code. */
    async refusal(action, input, caller = admin) {
      const { body } = await caller.request('POST', `/api/actions/messaging/${action}`, input)
      return body.errors ? Object.keys(body.errors).join() : body.code
    },
    grant: (user, operation, target = {}) =>
      admin.data('core/grant').create({ subject: `user:${user.id}`, operation, ...target }),
  }
}
