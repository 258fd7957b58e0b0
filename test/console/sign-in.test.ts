import { TOTP } from 'otpauth'
import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { freePort } from '../support/cluster.js'
import { providerForTest } from '../support/identity-provider.js'
import { recordingLog, serverForTest } from '../support/servers.js'
import depot from './depot/index.js'
import { consoleForTest, openConsole, useBrowser } from './support.js'

describe.skipIf(!chromiumPath)('signing in to the console', () => {
  useBrowser()

  test('a new install says what to do next, and a second factor is asked for once it is set up', async () => {
    const server = await serverForTest()
    const { admin } = server
    const ui = await openConsole(server)
    const { page, sees, button, input, dialog } = ui
    ui.expectRefusal(401)
    await ui.signIn({ login: 'admin', password: 'wrong' })
    await sees('The login or the password is wrong')
    await ui.checkAccessibility()

    await ui.signIn(admin)
    await sees('Get a model')
    await expect
      .poll(() => page.getByRole('region', { name: 'Errors' }).innerText())
      .toContain('0 failed, and 1 refused')
    await ui.checkAccessibility()

    await button('Signed in as admin').click()
    await page.getByRole('menuitem', { name: 'Your account' }).click()
    await button('Set up').click()
    await ui.fill({ Password: admin.password })
    await button('Continue').click()
    const secret = await page.getByRole('figure', { name: 'the secret' }).innerText()
    await ui.checkAccessibility()
    await ui.fill({ Code: new TOTP({ secret: secret.trim() }).generate() })
    await button('Switch on').click()
    const [recoveryCode] = (
      await page.getByRole('figure', { name: 'the recovery codes' }).innerText()
    ).split('\n')
    await button('Close', dialog()).click()

    await admin.call('core/endUserSessions', { user: admin.id })
    await sees('Your session has ended')
    await ui.signIn(admin)
    await input('Code').fill(recoveryCode)
    await page.keyboard.press('Enter')
    await sees('On, with 9 recovery codes left')

    await button('Signed in as admin').click()
    await page.getByRole('menuitem', { name: 'Sign out' }).click()
    await sees('Sign in to Outstation')
    await page.reload()
    await sees('Sign in to Outstation')
  })

  test('an identity provider signs a user in, who ends up at the link that they opened', async () => {
    const port = await freePort()
    const redirectUri = `http://127.0.0.1:${port}/console/signed-in`
    const { settings: company } = await providerForTest(
      { ana: { name: 'Ana of the company' } },
      redirectUri,
    )
    const server = await serverForTest({
      modules: [depot],
      log: recordingLog(),
      settings: { port, oidc: { company } },
    })
    await server.admin.data('depot/shelf').create({ name: 'Aisle 7' })
    const ui = await openConsole(server, '/data/depot/shelf?search=7', {
      otherOrigin: company.issuer,
      extraHTTPHeaders: { 'x-subject': 'ana' },
    })

    await ui.button('Continue with company').click()
    await ui.sees('Aisle 7')
    await ui.sees('Ana of the company')
    expect(ui.page.url()).toBe(`${server.url}/console/t/default/data/depot/shelf?search=7`)
  })

  test('a user switches tenants without signing in again, and each shows only its own', async () => {
    const name = "Süd/West & 50% 'Co'"
    const { server, page, sees, button, follow, column, host, expectRefusal } =
      await consoleForTest('/data/depot/shelf', {
        async prepare(admin) {
          const host = await admin.createTenant(name)
          await admin.call(
            'core/join',
            await host
              .call('core/invite', { email: 'a@example.test' })
              .then(({ token }) => ({ token })),
          )
          await admin.data('depot/shelf').create({ name: 'At home' })
          return { host }
        },
      })
    await sees('At home')
    await button('Tenant: default').click()
    await page.getByRole('menuitem', { name }).click()
    await sees(`Of the tenant “${name}”.`)
    await follow('Shelf')
    await sees('No records yet')

    await host.data('depot/shelf').create({ name: 'Abroad' })
    await expect.poll(() => column(1)).toEqual(['Abroad'])
    await page.reload()
    await sees('Abroad')
    expect(await page.getByRole('link', { name: 'Backups' }).count()).toBe(0)

    expectRefusal(403)
    await page.goto(`${server.url}/console/t/elsewhere`)
    await sees('You are no member of elsewhere')
  })

  test('a member on a phone, in the dark, is offered only what they may use', async () => {
    const server = await serverForTest({ modules: [depot] })
    const ana = await server.admin.createUser({ login: 'ana' })
    await server.admin.data('depot/shelf').create({ name: 'Aisle 1' })
    await server.admin.data('depot/part').create({ name: 'Fuse', price: '9.99', keepers: [ana.id] })
    const ui = await openConsole(server, '', {
      viewport: { width: 390, height: 700 },
      colorScheme: 'dark',
    })
    const { page, button, dialog, sees } = ui
    const offered = async () => {
      await button('Menu').click()
      await sees('Overview', dialog())
      return page.getByRole('navigation', { name: 'Main' }).getByRole('link').allInnerTexts()
    }
    await ui.signIn(ana)
    expect(await offered()).toEqual(['Overview', 'Shelf', 'Part', 'Stock report', 'Actions'])
    await ui.checkAccessibility()

    await ui.follow('Part')
    await ui.openRow('Fuse')
    await ui.input('Quantity').waitFor()
    expect(await dialog().getByRole('tab').allInnerTexts()).toEqual(['Fields', 'JSON'])
    expect(await page.locator('body').innerText()).not.toMatch(/Price|Delete|New part|Restock/)
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390)
    await ui.checkAccessibility()

    const { id: record } = await server.admin.data('depot/memo').create({ title: 'For Ana' })
    await server.admin
      .data('core/grant')
      .create({ subject: `user:${ana.id}`, operation: 'read', model: 'depot/memo', record })
    await page.goto(`${server.url}/console/users`)
    await sees('There is no such page for you')
    expect(await offered()).toContain('Memo')
  })
})
