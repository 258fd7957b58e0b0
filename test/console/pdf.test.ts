// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are FreeMarker templates
import { buffer } from 'node:stream/consumers'
import { describe, expect, test } from 'vitest'
import { textsOf } from '../pdf/support.js'
import { chromiumPath } from '../support/browser.js'
import { consoleForTest, useBrowser } from './support.js'

describe.skipIf(!chromiumPath)("the console's PDF pages", () => {
  useBrowser()

  test('a template is previewed as it is typed, and a result is made from it', async () => {
    const prepare = async (admin) =>
      void (await admin.data('pdf/template').create({ name: 'Letter', content: 'Saved' }))
    const settings = { modules: ['pdf'] }
    const ui = await consoleForTest('/pdf/templates', { modules: [], settings, prepare })
    const { page, button, dialog, fill, submit, sees } = ui

    await ui.openRow('Letter')
    await fill({ Content: '<h1>Dear ${name}</h1>' })
    await button('Preview').click()
    ui.expectRefusal(400)
    await button('Render').click()
    await sees('line 1: name has no value')
    await fill({ Variables: '{"name": "Jens 漢"}' })
    await button('Render').click()
    await sees('No font has 漢')
    await ui.checkAccessibility()
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('link', { name: 'Download Letter.pdf' }).click(),
    ])
    const file = new Blob([await buffer(await download.createReadStream())])
    expect(await textsOf(file)).toEqual([expect.stringContaining('Dear Jens')])
    await submit('Done')
    await submit('Save')

    await ui.follow('Results')
    await button('New result').click()
    await fill({ Name: 'To Jana', Variables: '{"name": "Jana"}' })
    await ui.pick('Template', 'Letter', { within: dialog() })
    await submit('Create')
    await ui.openRow('ready')
    await button('Make it again').click()
    await ui.checkAccessibility()
    const results = () => ui.admin.data('pdf/result').list()
    await expect.poll(results).toMatchObject([{ state: 'ready', generation: 2, pages: 1 }])
  })
})
