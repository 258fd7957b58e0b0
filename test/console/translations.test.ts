import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import geo from '../translations/geo.js'
import { consoleForTest, useBrowser } from './support.js'

useBrowser()

test('texts are imported, completed in place and exported, and a record is translated', async () => {
  const ui = await consoleForTest('/translations', {
    modules: [geo],
    settings: { modules: ['translations'] },
    async prepare(admin) {
      const english = { menu: { save: 'Save', quit: 'Quit' }, job_one: 'a job', job_other: 'jobs' }
      await admin.request('POST', '/api/routes/translations/locales/en.json', english)
      for (const tag of ['de-AT', 'ja', 'pl'])
        await admin.data('translations/language').create({ tag })
      await admin.data('geo/country').create({ id: 'es', name: 'Spain' })
    },
  })
  const { page, admin, button, dialog, sees } = ui
  const cell = (name) => page.getByLabel(name, { exact: true })
  const german = async () =>
    (await admin.request('GET', '/api/routes/translations/locales/de.json?flat=true')).body

  await button('Import').click()
  const file = { menu: { save: 'Speichern' }, job_one: 'ein Auftrag', job_other: 'Aufträge' }
  const buffer = Buffer.from(`\ufeff${JSON.stringify(file)}`, 'utf16le')
  await page.locator('[type=file]').setInputFiles({ name: 'DE.json', mimeType: '', buffer })
  await ui.submit('Import')
  await sees('3 added')
  await sees('1 missing', page.getByRole('columnheader', { name: /^German de/ }))
  const hints = ['menu.quit in de', 'menu.save in de-AT', 'job_one in ja', 'job_few in pl'].map(
    (name) => cell(name).getAttribute('placeholder'),
  )
  expect(await Promise.all(hints)).toEqual([
    'Missing',
    'From de: Speichern',
    'Not needed',
    'Missing',
  ])
  await ui.checkAccessibility()

  ui.expectRefusal(400)
  await cell('menu.quit in de').fill('Been\0den')
  await page.keyboard.press('Enter')
  await sees('Not saved')
  await cell('menu.quit in de').fill('Beenden')
  await cell('job_one in de').fill('')
  await page.keyboard.press('Enter')
  const edited = { 'menu.save': 'Speichern', 'menu.quit': 'Beenden', job_other: 'Aufträge' }
  await expect.poll(german).toEqual(edited)

  await button('Export').click()
  const downloading = page.waitForEvent('download')
  await ui.submit('Export')
  const download = await downloading
  expect(download.suggestedFilename()).toBe('de.json')
  expect(JSON.parse(readFileSync(await download.path(), 'utf8')).menu.quit).toBe('Beenden')

  await ui.follow('Country')
  await ui.openRow('Spain')
  await page.getByRole('tab', { name: 'Translations' }).click()
  await ui.fill({ 'Name in German': 'Spanien' })
  await button('Save', dialog()).click()
  await expect
    .poll(() => admin.data('geo/country').get('es'))
    .toMatchObject({ names: { de: 'Spanien' } })

  await admin.data('core/attachment').create({ module: 'translations', enabled: false })
  await page.reload()
  await page.getByRole('tab', { name: 'JSON' }).waitFor()
  expect(await page.getByText('Translations', { exact: true }).count()).toBe(0)
})
