import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { consoleForTest, useBrowser } from './support.js'

describe.skipIf(!chromiumPath)("the console's sync pages", () => {
  useBrowser()

  test('the playground has a conflict, a merge and a rejection, which the list of clients shows', async () => {
    const ui = await consoleForTest('/playground')
    const { page, admin, button, input, sees } = ui
    const [a, b, server] = ['Device A', 'Device B', 'Server'].map((name) =>
      page.getByRole('region', { name }),
    )
    const panel = (column, name) => column.getByRole('group', { name }).innerText()
    const toggle = (device) =>
      device.getByRole('switch', { name: 'Offline' }).click({ force: true })

    for (const [device, text] of [
      [a, 'From A'],
      [b, 'From B'],
    ]) {
      await input('Text', device).waitFor()
      await toggle(device)
      await input('Text', device).fill(text)
      await page.keyboard.press('Enter')
      for (const votes of [0, 1, 2]) await button(`Vote, now ${votes}`, device).click()
    }
    await input('Colour', b).selectOption('blue')
    await expect.poll(() => panel(b, 'Queue')).toMatch(/1\. update .*From B.*5\. update .*blue/s)
    expect(await panel(b, 'Confirmed store')).toContain('Check the harbour pump')
    expect(await panel(server, 'Records')).toContain('Check the harbour pump')

    await toggle(a)
    await sees('3 votes', server)
    await toggle(b)
    await sees('This device set text to “From B”, but the server has “From A” by now.')
    await sees('The server refused a write: votes must be at most 5')
    await ui.checkAccessibility()
    await button('Keep mine').click()

    await expect.poll(() => input('Text', a).inputValue()).toBe('From B')
    await expect.poll(() => panel(b, 'Queue')).toContain('Empty')
    expect(await admin.data('console/note').list()).toMatchObject([
      { text: 'From B', colour: 'blue', votes: 5 },
    ])
    expect(await panel(b, 'Log')).toContain('Conflict: both sides changed text')
    expect(await panel(server, 'Requests')).toContain('Device B: push of 5 writes, answered 200')

    await ui.follow('Clients')
    await page.getByRole('switch', { name: 'Only with a rejection' }).click({ force: true })
    await expect
      .poll(() => page.locator('tbody tr').allInnerTexts())
      .toEqual([expect.stringMatching(/^admin.*votes must be at most 5.*console\/note\.update/s)])
    await ui.checkAccessibility()
    expect(await admin.call('core/listApiKeys')).toEqual({ items: [] })
  })
})
