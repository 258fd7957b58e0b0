import { describe, expect, test } from 'vitest'
import { API_KEY } from '../messaging/providers.js'
import { providersForTest, TWILIO } from '../messaging/support.js'
import { chromiumPath } from '../support/browser.js'
import { consoleForTest, useBrowser } from './support.js'

describe.skipIf(!chromiumPath)("the console's messaging pages", () => {
  useBrowser()

  test('an account is set up, and tests are sent and followed', async () => {
    const { settings, smtp, sendgrid, twilio } = await providersForTest()
    const prepare = async (admin) =>
      void (await admin.data('messaging/twilioAccount').create(TWILIO))
    const ui = await consoleForTest('/sendgrid/accounts', { modules: [], settings, prepare })
    const { page, button, dialog, fill, submit, sees } = ui

    await button('New SendGrid account').click()
    await fill({ Name: 'Office', 'API key': API_KEY, From: 'office@depot.test' })
    await submit('Create')
    await ui.openRow('Office')
    await button('Import templates').click()
    await button('Import').click()
    await sees('1 new, 0 changed, 0 removed.')
    await submit('Done')
    await page.keyboard.press('Escape')

    await ui.follow('SendGrid templates')
    await ui.openRow('Welcome')
    await button('Send a test').click()
    await fill({ To: 'ana@example.test', Data: '{"name": "Ana"}' })
    sendgrid.scripted.push([403, { errors: [{ message: 'The sender is not verified' }] }])
    await button('Send').click()
    await sees('SendGrid answered 403: The sender is not verified', dialog())
    await ui.checkAccessibility()
    await submit('Send again')
    await expect.poll(() => ui.column(4)).toEqual(['sent'])

    await button('Send a test mail').click()
    await fill({ To: 'ben@example.test' })
    await button('Send').click()
    await sees(/^sent$/, page.getByRole('dialog', { name: 'A test', exact: true }))
    expect(smtp.inbox).toMatchObject([{ to: ['ben@example.test'] }])
    await page.keyboard.press('Escape')

    await ui.follow('WhatsApp accounts')
    await ui.openRow('Depot')
    await button('Send a test').click()
    await fill({ To: '+4915155501234', Text: 'Hello' })
    twilio.scripted.push([
      429,
      { code: 20429, message: 'Too many requests' },
      { 'retry-after': '3600' },
    ])
    await button('Send').click()
    await sees('Twilio answered 429', dialog())
    await page.keyboard.press('Escape')
    await expect.poll(() => ui.column(4)).toEqual(['retrying', 'sent', 'sent'])
  })
})
