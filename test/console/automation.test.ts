// biome-ignore-all lint/suspicious/noTemplateCurlyInString: this is a FreeMarker template
import { describe, expect, onTestFinished, test } from 'vitest'
import { startSite } from '../pdf/support.js'
import { chromiumPath } from '../support/browser.js'
import { smtpForTest } from '../support/smtp.js'
import { consoleForTest, openConsole, useBrowser } from './support.js'

const settings = { modules: ['automation'] }

const saveExecution = (admin, name, operation, input) =>
  admin.data('core/execution').create({ name, operation, input })

/** It refuses the first message, in markup that must be shown as text. */
async function receiverBusyOnce() {
  const ids = []
  const site = await startSite({
    '/'(response) {
      ids.push(response.req.headers['webhook-id'])
      if (ids.length === 1) response.writeHead(503, { 'retry-after': '3600' }).end('<b>Busy</b>')
      else response.end()
    },
  })
  onTestFinished(site.close)
  return { url: site.url, ids }
}

describe.skipIf(!chromiumPath)("the console's automation pages", () => {
  useBrowser()

  test('a schedule is previewed as it is typed, saved, run and switched off', async () => {
    const prepare = async (admin) =>
      void (await saveExecution(admin, 'Add a shelf', 'depot/shelf.create', { name: 'New' }))
    const ui = await consoleForTest('/schedules/new?month=2099-03', { settings, prepare })
    const { page, admin, button, input, fill, pick, sees } = ui
    const stored = async () => (await admin.data('automation/schedule').list())[0]
    const markedDays = () => page.locator('.calendar td[data-tone] time').allInnerTexts()

    await fill({ Name: 'Lights' }, page)
    await pick('Saved executions', 'Add a shelf')
    await input('Start').selectOption('Before sunset')
    await sees('Enter the place')
    await fill({ 'Place: Latitude': '52.5', 'Place: Longitude': '13.4', Holidays: '03-09' }, page)
    await page.keyboard.press('Enter')
    await pick('Weekdays', 'Mon')
    await fill({ 'Valid from': '2099-01-01T00:00' }, page)
    await expect.poll(markedDays).toEqual(['2', '16', '23', '30'])
    await expect.poll(() => page.locator('.next-runs li').count()).toBe(5)
    await ui.checkAccessibility()
    await button('Create').click()
    await button('Run now').click()
    await sees(/^done$/)
    expect(await stored()).toMatchObject({
      slots: [{ from: 'sunset-30' }],
      timeZone: 'Europe/Berlin',
    })
    expect(await admin.data('depot/shelf').count()).toBe(1)

    await input('Saved executions').press('Backspace')
    await page.keyboard.press('Escape')
    await pick('Set by', 'A cron expression')
    await fill({ 'Cron expression': '0 6 * * *' }, page)
    await ui.follow('Schedules')
    await ui.submit('Cancel')
    await button('Save').click()
    await sees(/^Saved$/)
    expect(await stored()).toMatchObject({
      cron: '0 6 * * *',
      slots: null,
      weekdays: ['mon'],
      executions: [],
    })

    await ui.follow('Schedules')
    await sees('0 6 * * * · Mon')
    await sees(/^done$/)
    await input('Lights is on').click({ force: true })
    await sees('Switched off')
  })

  test('a rule that mails a document is made without typing an expression', async () => {
    const smtp = await smtpForTest()
    async function prepare(admin) {
      await admin.data('pdf/template').create({ name: 'Notice', content: '<h1>${name}</h1>' })
      await admin.data('depot/part').create({ name: 'Valve', state: 'retired' })
      return { fuse: await admin.data('depot/part').create({ name: 'Fuse' }) }
    }
    const modules = ['automation', 'pdf', 'messaging']
    const ui = await consoleForTest('/rules/new', {
      settings: { ...smtp.settings, modules },
      prepare,
    })
    const { page, admin, button, dialog, input, fill, pick, submit, sees } = ui
    async function insert(label, value) {
      await button(`Insert into ${label}`).click()
      await page.getByRole('menuitem', { name: value, exact: true }).click()
    }

    await fill({ Name: 'Tell the buyer' }, page)
    await pick('Model', 'Part (Depot)')
    await button('Filter').click()
    await input('Field').selectOption('State')
    await pick('Value', 'retired')
    await submit('Apply')
    await page.getByRole('switch', { name: 'Only when it becomes so' }).check()

    await button('Add a step').click()
    await pick('Action', 'Store a document', { search: 'store' })
    await pick('Stored template', 'Notice')
    await insert('Variables', 'The whole record')
    await submit('Apply')
    await button('Add a step').click()
    await pick('Action', 'Send a mail', { search: 'mail' })
    await fill({ To: 'ana@example.test', Subject: 'Retired: .', Text: 'See the notice.' })
    await input('Subject').press('End')
    await input('Subject').press('ArrowLeft')
    await insert('Subject', 'Name')
    await insert('Attachments', 'The result of step 1')
    await ui.checkAccessibility()
    await submit('Apply')
    await button('Add a step').click()
    await pick('Action', 'Update part', { search: 'update part' })
    await insert('Record', 'ID')
    await fill({ Quantity: '7' })
    await submit('Apply')

    await sees('Stored template Notice')

    await pick('Sample record', 'Valve')
    await button('Try it').click()
    await sees('"subject": "Retired: Valve."')
    await ui.checkAccessibility()
    await button('Create').click()
    await sees('None yet.')
    await admin.data('depot/part').update(ui.fuse.id, { state: 'retired' })
    await sees(/^done$/)
    await ui.server.settleJobs()
    expect(smtp.inbox).toMatchObject([{ to: ['ana@example.test'] }])
    expect(await admin.data('messaging/message').list()).toMatchObject([
      { subject: 'Retired: Fuse.', attachments: [{ name: 'Notice.pdf' }] },
    ])
    expect(await admin.data('depot/part').get(ui.fuse.id)).toMatchObject({ quantity: 7 })

    await button('Edit step 3').click()
    expect(await input('Record', dialog()).inputValue()).toBe('{{ record.id }}')
    await submit('Apply')
    expect(await admin.data('core/execution').count()).toBe(3)
    await ui.follow('Rules')
    await sees('Part created or changed, so that now State is retired')
  })

  test('a rule gets a token and a data source, is retried, and says why it was stopped', async () => {
    async function prepare(admin) {
      const { id } = await saveExecution(admin, 'Count', 'depot/shelf.update', {
        id: 'top',
        name: 'Counted',
      })
      const rule = {
        name: 'Scanner',
        trigger: 'change',
        source: 'depot/part',
        steps: [{ execution: id }],
      }
      await admin
        .data('automation/rule')
        .create({ ...rule, where: { fragile: true }, becomes: true })
    }
    const ui = await consoleForTest('/rules', { settings, prepare })
    const { page, admin, button, dialog, pick, submit, sees } = ui

    await ui.follow('Scanner')
    await pick('Trigger', 'A webhook comes in')
    await button('Add a data source').click()
    await pick('Records', 'Read shelf')
    await submit('Apply')
    await ui.fill({ Condition: 'size(' }, page)
    ui.expectRefusal(400)
    await button('Save').click()
    await sees('Condition is wrong')
    await ui.fill({ Condition: 'size(sources.shelf.items) < 5' }, page)
    await button('Save').click()
    await button('New token').click()
    await button('Make the token').click()
    await sees('It is not shown again')
    const [token, address] = await dialog().locator('pre').allInnerTexts()
    await submit('Done')
    const answer = await fetch(address, { method: 'POST', headers: { 'x-token': token } })
    expect(answer.status).toBe(202)

    await ui.follow('All runs')
    await ui.openRow('failed')
    await sees(/^Count: /, dialog())
    await admin.data('depot/shelf').create({ id: 'top', name: 'Top' })
    await button('Retry').click()
    await sees(/^done$/, dialog())
    expect(await admin.data('depot/shelf').get('top')).toMatchObject({ name: 'Counted' })

    const again = await saveExecution(admin, 'Again', 'depot/shelf.create', { name: 'More' })
    const loop = { trigger: 'change', source: 'depot/shelf', steps: [{ execution: again.id }] }
    await admin.data('automation/rule').create({ name: 'Loop', ...loop })
    await admin.data('depot/shelf').create({ name: 'First' })
    await page.keyboard.press('Escape')
    await ui.follow('Rules')
    await sees('The server has switched it off. It loops')

    const member = await openConsole(ui.server, '/rules')
    await member.signIn(await admin.createUser({ login: 'ana' }))
    await member.page.getByRole('link', { name: 'Actions' }).first().waitFor()
    const links = member.page.getByRole('link', { name: /^(Schedules|Rules|Runs|Webhooks)$/ })
    expect(await links.count()).toBe(0)
  })

  test('a webhook shows its secret once, and a test message is followed and replayed', async () => {
    const receiver = await receiverBusyOnce()
    const ui = await consoleForTest('/webhooks', {
      settings: { ...settings, outbound: { allow: ['loopback'] } },
    })
    const { button, dialog, sees } = ui

    await button('New webhook').click()
    await ui.fill({ Name: 'Accounts', URL: receiver.url })
    await button('Create').click()
    await sees(/^whsec_/)
    await ui.submit('Done')
    await ui.openRow('Accounts')
    await button('Send a test').click()
    await button('Send').click()
    await sees('<b>Busy</b>', dialog())
    await button('Replay').click()
    await sees(/^delivered$/, dialog())
    await ui.checkAccessibility()
    const [{ id }] = await ui.admin.data('automation/delivery').list()
    expect(receiver.ids).toEqual([id, id])
  })
})
