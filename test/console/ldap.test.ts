import { describe, expect, test } from 'vitest'
import {
  directoryForTest,
  EVERYONE,
  group,
  keysFor,
  ldapForTest,
  passwordOf,
  people,
  person,
  serverWith,
  slapdPath,
  userDn,
} from '../ldap/support.js'
import { chromiumPath } from '../support/browser.js'
import { openConsole, useBrowser } from './support.js'

const MARKUP = '<img src=x> Lovelace'
const PHONE = { viewport: { width: 390, height: 700 }, colorScheme: 'dark' }

async function signedIn(server, path, { user = server.admin, ...profile } = {}) {
  const ui = await openConsole(server, path, profile)
  await ui.signIn(user)
  const table = (name) => ui.page.getByRole('region', { name, exact: true })
  return { ...ui, table }
}

describe.skipIf(!chromiumPath || !slapdPath)("the console's directory pages", () => {
  useBrowser()

  test('a directory is tested, searched, previewed and synced', async () => {
    const entries = [person('ada', { cn: MARKUP }), person('admin'), group('crew', ['ada'])]
    const ldap = await ldapForTest(entries)
    const ui = await signedIn(ldap.server, '/directory')
    const { page, button, follow, sees, table } = ui

    await sees('None yet')
    await sees('Users: every day')
    await follow('Test the connection')
    await sees('Every check has passed')
    await sees('is not encrypted')

    await follow('Directory')
    await follow('Search')
    await ui.input('Part of a name').fill('da')
    await page.keyboard.press('Enter')
    await expect.poll(() => table('Entries').locator('tbody tr').count()).toBe(1)
    await sees(MARKUP)
    await sees('Not imported')
    await ui.checkAccessibility()
    expect(page.url()).toMatch(/\/directory\/search\?term=da$/)
    await page.getByRole('radiogroup').getByText('Groups').click()
    await sees('Nothing matches')

    await follow('Directory')
    const dryRuns = []
    page.on('request', (request) => request.postData()?.includes('dryRun') && dryRuns.push(request))
    await follow('Preview a sync')
    await sees('Create user', table('Changes'))
    await sees(userDn('admin'), table('Problems'))
    expect(await ldap.logins()).toEqual([])
    await button('Sync now').click()
    await sees('Created user')
    expect(await ldap.logins()).toEqual(['ada'])
    // A change reads again all else that is shown.
    expect(dryRuns).toHaveLength(1)

    await ldap.directory.leave('crew', 'ada')
    await ldap.directory.set(userDn('ada'), { mail: 'ada@example.org' })
    const { id } = await ldap.sync()
    await follow('Reports')
    await expect.poll(() => table('Runs').getByRole('link').count()).toBe(2)
    await table('Runs').getByRole('link').first().click()
    await sees('Updated user')
    expect(page.url()).toContain(`/directory/reports/${id}`)
    expect(await page.locator('del').allTextContents()).toEqual([expect.stringMatching(/crew$/)])
    expect(await page.locator('ins').allTextContents()).toEqual(['Added: ada@example.org'])
    await ui.checkAccessibility()
  })

  test('on a phone, a large removal is confirmed and the keys are reset', async () => {
    const keys = { syncUsersActionWhenMissing: 'delete' }
    const ldap = await ldapForTest([person('ada'), ...people(6)], keys)
    await ldap.sync()
    await ldap.directory.delete(...people(6).map(({ dn }) => dn))
    await ldap.sync()
    const ui = await signedIn(ldap.server, '/directory', PHONE)
    const { page, button, sees } = ui

    await sees('The removal of 6 records waits for confirmation')
    await ui.checkAccessibility()
    await ui.follow('Review it')
    await sees(userDn('user5'), ui.table('Missing records'))
    await button('Confirm the removal').click()
    expect(await ldap.user('user5')).toMatchObject({ disabled: false })
    await ui.submit('Sync and remove')
    await sees('Disabled user')
    expect(await ldap.user('user5')).toMatchObject({ disabled: true })
    expect(await page.locator('.page').evaluate((one) => one.scrollWidth)).toBe(390)

    await ui.follow('Directory')
    await button('Reset keys').click()
    await sees('If a login now belongs to someone else')
    await ui.submit('Reset keys')
    expect(await ldap.user('ada')).toMatchObject({ ldapKey: null })
  })

  test('a provider that fails says why, in its test and in its report', async () => {
    const directory = await directoryForTest([person('ada')])
    const broken = keysFor(directory, { _ldapPassword: 'wrong' })
    const { server } = await serverWith({ good: keysFor(directory), broken })
    const ui = await signedIn(server, '/directory/test?provider=broken')
    const { page, sees } = ui
    await sees('Not every check has passed')

    ui.expectRefusal(502)
    await ui.follow('Directory')
    await ui.button('Sync now').last().click()
    await sees('The sync of broken failed')
    await ui.follow('Reports')
    await ui.table('Runs').getByRole('link').click()
    await page.getByRole('main').getByRole('alert').waitFor()
    await ui.follow('Reports')
    await ui.pick('Provider', 'good')
    await sees('No runs yet')
    expect(page.url()).toMatch(/\/directory\/reports\?provider=good$/)
  })

  test('imported users and roles are marked, and offer no password', async () => {
    const ldap = await ldapForTest([person('ada'), group('crew', ['ada'])])
    await ldap.sync()
    await ldap.admin.data('core/role').create({ name: 'local' })
    const ui = await signedIn(ldap.server, '/users')
    const { dialog, input, sees } = ui

    await ui.openRow('ada Directory')
    await sees('signs in with the password in their directory')
    await sees(userDn('ada'), dialog())
    await sees(/^(crew, default LDAP_Users|default LDAP_Users, crew)$/, dialog().locator('dl'))
    expect(await input('(Password|DN|Key)', dialog()).count()).toBe(0)
    await ui.pick('Roles', 'local', { within: dialog() })
    await ui.submit('Save')
    expect(await ldap.rolesOf('ada')).toEqual(['crew', EVERYONE, 'local'])
    await ui.follow('Roles')
    await ui.page.getByRole('gridcell', { name: /crew Directory$/ }).click()
    await sees('This role is a group in a directory')
  })

  test('an administrator who is no operator is offered only the classes', async () => {
    const ldap = await ldapForTest([person('ada')])
    const other = await ldap.admin.createTenant('north')
    const ui = await signedIn(ldap.server, '/t/north/directory/reports', { user: other })
    await ui.sees('There is no such page for you')
    const links = ui.page.getByRole('navigation', { name: 'Main' }).getByRole('link')
    expect(await links.allInnerTexts()).not.toContain('Directory')
    await ui.follow('Classes')
    await ui.sees('A provider that syncs classes imports them here')
  })

  test("a directory's user is sent there to change their password", async () => {
    const ldap = await ldapForTest([person('ada')])
    const user = { login: 'ada', password: passwordOf('ada') }
    const ui = await signedIn(ldap.server, '/account', { user })
    await ui.sees('Your directory keeps it')
    const links = ui.page.getByRole('navigation', { name: 'Main' }).getByRole('link')
    expect(await links.allInnerTexts()).toEqual(['Overview', 'Actions'])
  })
})
