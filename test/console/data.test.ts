import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { startProcess } from '../support/cli.js'
import { consoleForTest, createAll, useBrowser } from './support.js'

const PART = 'depot/part'
const MARKUP = '<img src=x onerror=alert(1)><b>Fuse</b>'

describe.skipIf(!chromiumPath)("the console's records", () => {
  useBrowser()

  test('a form takes every kind of field, and shows each mistake at its field', async () => {
    const ui = await consoleForTest('/data/depot/part', {
      async prepare(admin) {
        await createAll(
          admin,
          'depot/shelf',
          Array.from({ length: 40 }, (_, n) => ({ id: `s${n + 10}`, name: `Aisle ${n + 10}` })),
        )
        await admin.data(PART).create({ name: 'Relay', code: 'TAKEN' })
        return { ana: await admin.createUser({ login: 'ana' }) }
      },
    })
    const { page, admin, ana, button, input, fill, pick, sees } = ui
    const errorAt = (label) =>
      input(label).evaluate(
        (field) =>
          field.ariaInvalid === 'true' &&
          document.getElementById(
            field
              .getAttribute('aria-describedby')
              .split(' ')
              .find((id) => id.endsWith('error')),
          ).textContent,
      )

    await button('New part').click()
    await fill({ Weight: '1,5', Specs: '{ thread' })
    await button('Create').click()
    await expect.poll(() => errorAt('Name')).toBe('Name is required')
    expect(await errorAt('Weight')).toContain('must be a number')
    expect(await errorAt('Specs')).toContain('is not valid JSON')
    await ui.checkAccessibility()

    ui.expectRefusal('40[09]')
    await fill({
      Name: MARKUP,
      Weight: '1.5',
      Specs: '{ "thread": "M8" }',
      Quantity: '-1',
      Code: 'TAKEN',
    })
    await button('Create').click()
    await expect.poll(() => errorAt('Quantity')).toBe('Quantity must be at least 0')
    await fill({ Quantity: '7' })
    await button('Create').click()
    await expect.poll(() => errorAt('Code')).toContain('already taken')

    await fill({
      Code: 'F-1',
      Price: '123456789012345678.9',
      'Best before': '2031-02-28',
      'Counted at': '2030-07-01T09:30',
      'Origin: Latitude': '58.21',
      'Origin: Longitude': '-6.39',
      Notes: 'Two\nlines ',
      'Lock code': 'open sesame',
    })
    await pick('State', 'ordered')
    await pick('Shelf', 'Aisle 49', { search: 'aisle 49' })
    await pick('Keepers', 'ana', { search: 'an' })
    await page.getByRole('switch', { name: 'Fragile' }).check({ force: true })
    await ui.submit('Create')

    const [created] = await admin.data(PART).list({ where: { code: 'F-1' } })
    expect(created).toMatchObject({
      name: MARKUP,
      number: 2,
      state: 'ordered',
      quantity: 7,
      price: '123456789012345678.90',
      shelf: 's49',
      keepers: [ana.id],
      fragile: true,
      weight: 1.5,
      bestBefore: '2031-02-28',
      countedAt: '2030-07-01T07:30:00.000Z',
      origin: { lat: 58.21, lon: -6.39 },
      specs: { thread: 'M8' },
      notes: 'Two\nlines ',
    })
    await sees('Aisle 49')
    await ui.openRow(MARKUP)
    expect(await input('Counted at').inputValue()).toBe('2030-07-01T09:30')
    expect(await input('Lock code').inputValue()).toBe('')
    expect(await page.locator('b, img[src=x]').count()).toBe(0)
    expect(
      await page.evaluate(() => {
        try {
          document.createElement('div').innerHTML = '<b>'
        } catch (error) {
          return error.name
        }
      }),
    ).toBe('TypeError')
    ui.expectLogged(/requires 'TrustedHTML'/)

    await fill({ Weight: '', Specs: '' })
    await ui.submit('Save')
    expect(await admin.data(PART).get(created.id)).toEqual({
      ...created,
      weight: null,
      specs: null,
      _rev: 2,
      updatedAt: expect.any(String),
    })
  })

  test("an open record follows someone else's change, and loses neither side's edits", async () => {
    const prepare = async (admin) =>
      void (await admin
        .data('depot/memo')
        .create({ id: 'm', title: 'Draft', colour: 'red', size: 1 }))
    const ui = await consoleForTest('/data/depot/memo?record=m', { prepare })
    const { page, admin, button, input, fill, sees } = ui
    const memos = admin.data('depot/memo')
    await fill({ Title: 'Mine' })
    await memos.update('m', { size: 2 })
    await sees(
      'This record has been changed since you opened it: Other properties. Your own edits are kept.',
    )
    expect(JSON.parse(await input('Other properties').inputValue())).toEqual({
      colour: 'red',
      size: 2,
    })

    await memos.update('m', { title: 'Theirs' })
    await sees('Their value: Theirs')
    await button('Save over theirs').waitFor()
    expect(await input('Title').inputValue()).toBe('Mine')
    await ui.checkAccessibility()

    await input('Title').press('Escape')
    await sees('Discard your changes?')
    await ui.submit('Cancel')
    await button('Use theirs').click()
    await fill({ 'Other properties': '{ "size": 2, "shape": "round" }' })
    await ui.submit('Save')
    const saved = await memos.get('m')
    expect(saved).toMatchObject({ title: 'Theirs', size: 2, shape: 'round' })
    expect(saved.colour ?? null).toBeNull()

    await ui.openRow('Theirs')
    await fill({ Title: 'Too late' })
    await memos.delete('m')
    await sees('This record has been deleted')
    expect(await input('Title').inputValue()).toBe('Too late')
    expect(await page.getByRole('button', { name: 'Save' }).isDisabled()).toBe(true)
  })

  test('the grid scrolls, sorts, filters and deletes thousands, live and by keyboard', async () => {
    const id = (n) => `p${String(n).padStart(4, '0')}`
    const parts = Array.from({ length: 1500 }, (_, n) => ({
      id: id(n),
      name: `Part ${n}`,
      quantity: n,
      state: n % 10 === 0 ? 'retired' : 'stocked',
    }))
    const ui = await consoleForTest('/data/depot/part', {
      prepare: (admin) => createAll(admin, PART, parts),
    })
    const { page, admin, button, input, sees, column } = ui
    const names = () => column(2)
    const grid = page.getByRole('grid')
    await sees('1,500 records')
    expect((await names()).length).toBeLessThan(40)

    await grid.press('End')
    await expect.poll(names).toContain('Part 0')
    await admin.data(PART).update(id(0), { name: 'The oldest' })
    await expect.poll(names).toContain('The oldest')
    await grid.press('Enter')
    await expect.poll(() => input('Name').inputValue()).toBe('The oldest')
    await page.keyboard.press('Escape')
    await expect.poll(() => page.evaluate(() => document.activeElement.role)).toBe('grid')

    await button('Quantity').click()
    await button('Filter').click()
    await input('Field').selectOption('State')
    await ui.pick('Value', 'retired')
    await button('Add condition').click()
    await input('Field').last().selectOption('Quantity')
    await input('Test').last().selectOption('≥')
    await input('Value').last().fill('1470')
    await button('Apply').click()
    await expect.poll(names).toEqual(['Part 1470', 'Part 1480', 'Part 1490'])
    await ui.checkAccessibility()
    await button('Columns').click()
    await page.getByRole('checkbox', { name: 'Code', exact: true }).uncheck()

    await page.evaluate(() => localStorage.clear())
    await page.reload()
    await expect.poll(names).toEqual(['Part 1470', 'Part 1480', 'Part 1490'])
    expect(await page.getByRole('columnheader').allInnerTexts()).not.toContain('Code')
    await grid.press('Space')
    await button('Delete selected').click()
    await ui.submit('Delete 1 record')
    await expect.poll(names).toEqual(['Part 1480', 'Part 1490'])

    await button('Filter (2)').click()
    await button('Edit as JSON').click()
    await input('Filter as JSON').fill('{ "$not": { "state": "retired" } }')
    await button('Apply').click()
    await sees('1,350 records')
    await page.getByRole('checkbox', { name: 'Select all' }).check()
    await grid.press('Space')
    await button('Delete selected').click()
    await ui.submit('Delete 1,349 records')
    await expect.poll(names).toEqual(['Part 1'])
    expect(await admin.data(PART).count()).toBe(150)

    await input('Search records').fill('100%')
    await sees('No record matches')
    await page.goto(page.url().replace(/\?.*/, '?where={broken'))
    await sees("This link's filter is not valid")
  })

  test('records too large for one answer can all be reached, and a filter comes back as its lines', async () => {
    const ui = await consoleForTest('/data/depot/memo?sort=title', {
      async prepare(admin) {
        for (const title of ['a', 'b', 'c', 'd', 'e', 'f 5%', 'g'])
          await admin.data('depot/memo').create({ title, filling: 'x'.repeat(4_000_000) })
      },
    })
    const { page, button, input, column } = ui
    await expect.poll(() => column(2)).toEqual(['a', 'b', 'c', 'd', 'e', '', ''])
    await page.getByRole('grid').press('End')
    await expect.poll(() => column(2)).toContain('g')

    await button('Filter').click()
    await input('Value').fill('5%')
    await button('Apply').click()
    await expect.poll(() => column(2)).toEqual(['f 5%'])
    await button('Filter (1)').click()
    expect([await input('Test').inputValue(), await input('Value').inputValue()]).toEqual([
      'contains',
      '5%',
    ])
  })

  test('the snippets for a model work as they are copied, and the page outlasts an outage', async () => {
    const ui = await consoleForTest('/data/depot/shelf?api=curl')
    const { page, server, admin, sees } = ui
    const snippet = (title) => page.getByRole('figure', { name: title }).innerText()
    const shelves = admin.data('depot/shelf')
    async function curl(title, ID) {
      const { stdout } = await startProcess('sh', ['-c', await snippet(title)], {
        env: { TOKEN: admin.token, ID },
      }).exited
      return stdout && JSON.parse(stdout)
    }
    const { id } = await curl('Create')
    expect(await curl('List')).toMatchObject({ total: 1, items: [{ id, name: 'Example' }] })
    await shelves.update(id, { name: 'Other' })
    expect(await curl('Update', id)).toMatchObject({ name: 'Example' })
    await curl('Delete', id)
    expect(await shelves.count()).toBe(0)
    await ui.checkAccessibility()

    await page.getByRole('tab', { name: 'Client' }).click()
    const program = [
      await snippet('Connect'),
      await snippet('Follow a list'),
      await snippet('Write'),
      'await app.sync()',
      'await app.close()',
    ]
      .join('\n')
      .replace(/^import (.*) from .*/, 'const $1 = await import("/api/client.js")')
      .replace('LOGIN', admin.login)
      .replace('PASSWORD', admin.password)
    await admin.data('core/auditRule').create({ operation: '*' })
    await page.evaluate(`(async () => { ${program} })()`)
    const writes = await admin
      .data('core/audit')
      .list({ where: { operation: { $like: 'depot/%te' }, outcome: 'succeeded' } })
    expect(writes.map(({ operation }) => operation)).toEqual(
      expect.arrayContaining(['depot/shelf.create', 'depot/shelf.delete']),
    )

    await page.keyboard.press('Escape')
    await shelves.create({ name: 'Before' })
    await sees('Before')
    ui.expectOutage()
    await server.stop()
    await sees('The server cannot be reached. What you see may be out of date')
    await sees('Before')
    await server.start()
    await shelves.create({ name: 'After' })
    await sees('After')
  })
})
