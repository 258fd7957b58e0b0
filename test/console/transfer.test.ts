import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { consoleForTest, useBrowser } from './support.js'

const PART = 'depot/part'
const STOCK_LIST = [
  'Stock list;;;;;',
  'Article;CODE;Price;Best before;Counted at;Remarks',
  'Rohr für Öl;R-1;1.234,50;03/04/2026;2026-07-01 12:00;<b>new</b>',
  'Fuse;F-1;0,20;;;',
].join('\r\n')

describe.skipIf(!chromiumPath)("the console's import and export", () => {
  useBrowser()

  test('a file is mapped, tried and imported, and the grid is exported as it is shown', async () => {
    const where = encodeURIComponent('{"price":{"$gt":"0"}}')
    const ui = await consoleForTest(`/data/${PART}?where=${where}&sort=-price&columns=code,price`, {
      async prepare(admin) {
        await admin.data(PART).create({ name: 'Old fuse', code: 'F-1' })
        await admin.data(PART).create({ name: 'Free sample', code: 'S-1' })
      },
    })
    const { page, admin, button, input, sees, dialog } = ui
    const choose = (name, buffer) =>
      dialog().locator('input[type=file]').setInputFiles({ name, mimeType: 'text/csv', buffer })

    await button('Import').click()
    ui.expectRefusal(400)
    await choose('stock.xls', Buffer.from('d0cf11e0a1b11ae1', 'hex'))
    await sees('Save it as .xlsx')
    await choose('stock.csv', Buffer.from(STOCK_LIST, 'latin1'))
    await sees('Read as CSV in windows-1252, with the header in row 2.')
    await sees('Rohr für Öl · Fuse')
    await sees('<b>new</b>')
    await sees('“Article”, “Remarks”')
    expect(await input('Field for Best before').inputValue()).toBe('bestBefore')

    await input('Field for Article').selectOption('Name')
    await button('Dry run').click()
    await sees('The file has 2 errors, so nothing would be imported.')
    const errors = page.getByRole('region', { name: 'Errors' }).locator('tbody td')
    expect(await errors.allInnerTexts()).toEqual([
      ...['3', 'Best before', expect.stringContaining('Choose under “Date order”')],
      ...['4', 'CODE', 'CODE is already taken'],
    ])
    await ui.checkAccessibility()

    await input('Date order').selectOption('Day first')
    await input('Update records by').selectOption('Code')
    await button('Dry run').click()
    await sees('An import would give: 1 record created, 1 record updated.')
    expect(await admin.data(PART).count()).toBe(2)
    await ui.submit('Import')
    await expect.poll(() => ui.column(2)).toEqual(['R-1', 'F-1'])
    expect(await admin.data(PART).list({ where: { code: 'R-1' } })).toMatchObject([
      { name: 'Rohr für Öl', bestBefore: '2026-04-03', countedAt: '2026-07-01T10:00:00.000Z' },
    ])

    await button('Export').click()
    await sees('2 records that you have filtered for')
    await ui.pick('Format', 'CSV')
    await ui.checkAccessibility()
    const [download] = await Promise.all([page.waitForEvent('download'), ui.submit('Download')])
    expect(download.suggestedFilename()).toBe('depot-part.csv')
    expect(readFileSync(await download.path(), 'utf8')).toBe(
      '\uFEFFcode,price\r\nR-1,1234.50\r\nF-1,0.20\r\n',
    )
  })
})
