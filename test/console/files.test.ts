import { readFileSync } from 'node:fs'
import sharp from 'sharp'
import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { bytesOf, digestOf, filesOf, MiB, survey, VISIT } from '../support/files.js'
import { consoleForTest, useBrowser } from './support.js'

describe.skipIf(!chromiumPath)("the console's files", () => {
  useBrowser()

  test('a form uploads, resumes, previews and downloads, and no upload runs in our origin', async () => {
    const ui = await consoleForTest('/data/survey/visit?new=record', { modules: [survey] })
    const { page, server, admin, button, sees } = ui
    const choose = (label, name, mimeType, buffer) =>
      ui.input(label).setInputFiles({ name, mimeType, buffer })
    const picture = await sharp({
      create: { width: 600, height: 300, channels: 3, background: 'teal' },
    })
      .png()
      .toBuffer()
    const content = bytesOf(4 * MiB + 1)

    await choose('Photo', 'huge.png', 'image/png', bytesOf(100_001))
    await sees('Photo can have at most 100 kB')
    await choose('Photo', 'pump.png', 'image/png', picture)
    await expect
      .poll(() => page.locator('.file-card img').evaluate((image) => image.naturalWidth))
      .toBe(256)

    ui.expectLogged(/ERR_FAILED/)
    await page.route('**/uploads/*', (route) =>
      Number(route.request().headers()['upload-offset']) > 0 ? route.abort() : route.continue(),
    )
    await choose('Scan', 'plan.bin', 'application/octet-stream', content)
    await button('Go on uploading').waitFor()
    await ui.checkAccessibility()
    await page.unroute('**/uploads/*')
    await button('Go on uploading').click()
    await page.getByRole('link', { name: 'Download plan.bin' }).waitFor()
    await ui.submit('Create')

    await page.getByRole('gridcell', { name: 'plan.bin 4.2 MB' }).click()
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('link', { name: 'Download plan.bin' }).click(),
    ])
    expect(digestOf(readFileSync(await download.path()))).toBe(digestOf(content))
    await button('Remove Scan').click()
    await ui.submit('Save')

    await ui.follow('Files')
    await sees('In 1 file.')
    await button('Set a quota').click()
    await ui.fill({ Megabytes: '50' })
    await ui.submit('Save')
    await sees('of 50 MB')
    await ui.checkAccessibility()

    const script = "localStorage.setItem('ran', 'yes')"
    const published = async (filetype, text) => {
      const poster = await filesOf(server, admin).upload(text, { filetype })
      await admin.data(VISIT).create({ poster })
      return `${server.url}/api/files/${poster.id}`
    }
    const other = await page.context().newPage()
    await other.goto(`${server.url}/api/client.js`)
    for (const [type, text] of [
      ['text/html', `<script>${script}</script>`],
      ['image/svg+xml', `<svg xmlns="http://www.w3.org/2000/svg"><script>${script}</script></svg>`],
      ['text/javascript', script],
    ]) {
      const url = await published(type, text)
      await expect(other.goto(url)).rejects.toThrow('Download is starting')
      await expect(other.addScriptTag({ url })).rejects.toThrow()
    }
    await other.goto(await published('text/plain', `<script>${script}</script>`))
    expect(await page.evaluate(() => localStorage.getItem('ran'))).toBeNull()
  })
})
