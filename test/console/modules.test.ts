import { describe, expect, test } from 'vitest'
import { packageOf } from '../support/archives.js'
import { chromiumPath } from '../support/browser.js'
import { moduleSource } from '../support/cli.js'
import { serviceForTest } from '../support/service.js'
import { consoleForTest, useBrowser } from './support.js'

describe.skipIf(!chromiumPath)("the console's modules", () => {
  useBrowser()

  test('a module is made, edited, versioned and released without code', async () => {
    const ui = await consoleForTest('/modules')
    const { page, admin, button, fill, pick, submit, sees, follow } = ui
    const check = (name) => page.getByRole('switch', { name, exact: true }).check({ force: true })
    await page.getByRole('img', { name: 'Logo of depot' }).waitFor()
    await ui.checkAccessibility()

    await button('New module').click()
    await fill({ Name: 'crm' })
    await submit('Create')
    await button('New model').click()
    await fill({ Name: 'customer' })
    await submit('Create')

    ui.expectRefusal(400)
    await button('Add field').click()
    await fill({ Name: 'full name' })
    await check('Required')
    await button('Add').click()
    await sees('Name must be a letter followed by letters, digits or _')
    await ui.checkAccessibility()
    await fill({ Name: 'title' })
    await submit('Add')
    await button('Add field').click()
    await fill({ Name: 'shelf' })
    await pick('Kind', 'Reference')
    await pick('Refers to', 'depot/shelf')
    await submit('Add')
    await button('Add index').click()
    await pick('Fields', 'title', { within: ui.dialog() })
    await submit('Add')
    await button('Add rule').click()
    await submit('Add')

    await admin.data('crm/customer').create({ id: 'c', title: 'Harbour Ltd' })
    await button('Edit title').click()
    await fill({ Name: 'name', 'Most characters': '50' })
    await submit('Save')
    await ui.checkAccessibility()
    expect(await admin.call('core/getModule', { name: 'crm', version: '1.0.0' })).toMatchObject({
      uses: { depot: '^1.2.0' },
      models: {
        customer: {
          fields: {
            name: { kind: 'text', required: true, max: 50 },
            shelf: { kind: 'ref', to: 'depot/shelf' },
          },
          indexes: [['name']],
          access: [{ to: 'authenticated', allow: ['read'] }],
        },
      },
    })
    await follow('Records')
    await sees('Harbour Ltd')

    const other = await admin.createTenant('other')
    await follow('crm')
    await sees('depot@1.2.0')
    await button('New version').click()
    await submit('Create')
    await button('Release', page.getByRole('row', { name: '1.1.0' })).click()
    await submit('Release')
    expect(await other.data('crm/customer').create({ name: 'Theirs' })).toMatchObject({
      name: 'Theirs',
    })
    await ui.checkAccessibility()
  })

  test('a module is uploaded, set up, detached, and adds a page of its own', async () => {
    const ui = await consoleForTest('/modules')
    const { page, admin, button, sees, follow, input } = ui
    const choose = (buffer) =>
      page
        .locator('input[type=file]')
        .setInputFiles({ name: 'a.tgz', mimeType: 'application/gzip', buffer })

    ui.expectRefusal(400)
    await button('Upload').click()
    await choose(Buffer.from('not an archive'))
    await button('Upload', ui.dialog()).click()
    await ui.dialog().getByRole('alert').waitFor()
    await ui.checkAccessibility()
    await choose(packageOf(moduleSource('oracle', { answer: '42' })))
    await ui.submit('Upload')
    await page.getByRole('heading', { name: 'oracle' }).waitFor()
    expect(await admin.call('oracle/answer')).toEqual({ value: 42 })

    await follow('Stock report')
    await admin.data('depot/part').create({ name: 'Fuse' })
    await sees('Out of stock: Fuse')

    await page.keyboard.press('Control+k')
    await page.keyboard.type('modul')
    await page.keyboard.press('Enter')
    await page.getByRole('link', { name: 'Logo of depot' }).click()
    await input('Reorder: Below').fill('-1')
    await button('Save').click()
    await sees('Too small')
    await input('Reorder: Below').fill('9')
    await button('Save').click()
    await expect
      .poll(() => admin.call('depot/settings'))
      .toEqual({ currency: 'EUR', reorder: { below: 9 } })
    await sees('Saved')
    await ui.pick('Currency', 'GBP')
    await button('Save').click()
    await expect
      .poll(() => admin.call('depot/settings'))
      .toEqual({ currency: 'GBP', reorder: { below: 9 } })

    await page.getByRole('switch', { name: 'Attached' }).uncheck({ force: true })
    await button('Save').click()
    await sees('not attached')
    expect(await page.getByRole('link', { name: 'Shelf' }).count()).toBe(0)
  })

  test('a service is attached, and its owner requests are switched on and off', async () => {
    const { url } = await serviceForTest({ quote: { run: () => 12 } })
    const ui = await consoleForTest('/services', {
      settings: { outbound: { allow: ['loopback'] } },
    })
    const { page, server, button, sees } = ui
    const shown = async (name) => (await page.getByRole('figure', { name }).innerText()).trim()
    await sees('No services yet')
    await button('Attach a service').click()
    await ui.fill({ Name: 'pricing', URL: url })
    await button('Attach').click()
    const credentials = { service: await shown('the id'), secret: await shown('the secret') }
    await ui.submit('Done')

    const signIn = async () =>
      (await server.anonymous.request('POST', '/api/auth/service', credentials)).status
    const toggle = () => page.getByRole('switch').click({ force: true })
    expect(await signIn()).not.toBe(200)
    await toggle()
    await sees('Until')
    expect(await signIn()).toBe(200)
    await ui.checkAccessibility()
    await toggle()
    await sees('Off')
    expect(await signIn()).not.toBe(200)
  })

  test('during an outage, a definition and an added page say that the server cannot be reached', async () => {
    const ui = await consoleForTest('/actions')
    const { page, server, sees } = ui
    const failure = page.getByRole('main').getByRole('alert')
    await page.getByRole('heading', { name: 'Actions', exact: true }).waitFor()
    ui.expectOutage()
    await server.stop()

    await page.evaluate(() => history.pushState(null, '', 'modules/depot/models/part'))
    await sees('The server cannot be reached', failure)
    expect(await page.getByText("Only the server's operators").count()).toBe(0)

    await ui.follow('Stock report')
    await page.getByRole('heading', { name: 'Stock report' }).waitFor()
    await sees('The server cannot be reached', failure)
    await server.start()
    await ui.button('Try again').click()
    await sees('Out of stock:')
  })
})
