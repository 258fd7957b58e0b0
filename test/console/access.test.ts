import { describe, expect, test } from 'vitest'
import { createCaller } from '../../src/testing/caller.js'
import { chromiumPath } from '../support/browser.js'
import { consoleForTest, useBrowser } from './support.js'

describe.skipIf(!chromiumPath)("the console's people and access", () => {
  useBrowser()

  test('a role, a user and a tenant are created, and a key and sessions are ended', async () => {
    const ui = await consoleForTest('/roles')
    const { page, server, button, fill, submit, follow, sees } = ui
    const password = 'long enough'
    const signIn = async (credentials) =>
      (await server.anonymous.request('POST', '/api/auth/login', credentials)).body
    const statusOf = async (token) =>
      (await createCaller(server.url, token).request('GET', '/api/data/depot/shelf')).status

    await button('New role').click()
    await fill({ Name: 'buyer' })
    await submit('Create')
    await follow('Users')
    await button('New user').click()
    await fill({ Login: 'ana', Password: password })
    await ui.pick('Roles', 'buyer')
    await submit('Create')
    const ana = await signIn({ login: 'ana', password })
    expect(ana.roles).toEqual(['buyer'])
    await ui.checkAccessibility()

    await follow('Tenants')
    await button('New tenant').click()
    await fill({
      Name: 'north',
      "Administrator's login": 'nora',
      "Administrator's password": password,
    })
    await submit('Create')
    expect((await signIn({ login: 'nora', password })).tenant.name).toBe('north')

    await follow('API keys')
    await button('New key').click()
    await fill({ Name: 'Export' })
    await ui.pick('Scope', 'depot/*')
    await button('Create').click()
    const key = (await page.getByRole('figure', { name: 'the key' }).innerText()).trim()
    await submit('Done')
    expect(await statusOf(key)).toBe(200)
    await button('Revoke').click()
    await submit('Revoke')
    expect(await statusOf(key)).toBe(401)

    await follow('Sessions')
    await sees('this one')
    await ui.checkAccessibility()
    await button('Sign out everywhere', page.getByRole('row', { name: 'ana' })).click()
    await submit('Sign out everywhere')
    expect(await statusOf(ana.token)).toBe(401)
  })

  test('the matrix and sharing change what a user can do, and explain says why', async () => {
    const ui = await consoleForTest('/permissions', {
      async prepare(admin) {
        await admin.data('depot/part').create({ id: 'fuse', name: 'Fuse' })
        return { ana: await admin.createUser({ login: 'ana', roles: ['porter'] }) }
      },
    })
    const { page, ana, button, follow, pick, submit, sees } = ui
    const readable = () => ana.data('depot/part').count()
    async function set(cell, choice) {
      await button(cell).click()
      await page.getByRole('menuitem', { name: choice }).click()
    }

    await set('porter, Read part: Some records', 'Allow')
    await button('porter, Read part: Yes').waitFor()
    expect(await readable()).toBe(1)
    await set('Every member, Update part: Some records', 'Allow')
    await button('porter, Update part: Yes').waitFor()
    await set('porter, restock: If shared', 'Allow')
    await button('porter, restock: Yes').waitFor()
    expect(await ana.call('depot/restock', { part: 'fuse' })).toEqual({ quantity: 10 })
    await set('porter, Read part: Yes', 'Deny')
    await button('porter, Read part: If shared').waitFor()
    expect(await readable()).toBe(0)
    await ui.checkAccessibility()

    await follow('Explain access')
    await pick('User', 'ana')
    await pick('Model', 'depot/part')
    await pick('Record', 'Fuse')
    await sees('ana may not read.')
    await expect
      .poll(() => page.getByRole('listitem').filter({ hasText: 'Denied here' }).innerText())
      .toMatch(/Grants to their roles on the model.*deny read to role porter/s)
    await ui.checkAccessibility()

    await follow('Part')
    await ui.openRow('Fuse')
    await page.getByRole('tab', { name: 'Sharing' }).click()
    await button('Share').click()
    await pick('User', 'ana')
    await submit('Share')
    expect(await readable()).toBe(1)
    await ui.checkAccessibility()
    await page.getByRole('row', { name: 'ana' }).getByRole('link', { name: 'Why?' }).click()
    await sees('ana may read.')
    await sees('matches, but comes too late')

    await page.goBack()
    await button('Revoke').click()
    await sees('Nobody has been given this record')
    expect(await readable()).toBe(0)
  })
})
