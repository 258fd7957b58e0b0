// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are FreeMarker templates
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, onTestFinished, test } from 'vitest'
import { isAllowedHost } from '../../src/modules/pdf/downloads.js'
import { findFontFiles } from '../../src/modules/pdf/font-files.js'
import { Pool } from '../../src/modules/pdf/pool.js'
import { RendererProcess } from '../../src/modules/pdf/renderer-process.js'
import { parseSettings } from '../../src/server/settings.js'
import { chromiumPath } from '../support/browser.js'
import { folderForTest } from '../support/servers.js'
import { pagesOf, picture, startSite } from './support.js'

const settingsWith = (pdf) => parseSettings({ pdf }).pdf

function render(renderer, template, more = {}) {
  onTestFinished(() => renderer.stop())
  const formats = { locale: 'en', timeZone: 'UTC' }
  const task = { template, variables: {}, images: [], attachments: [], page: {}, formats, ...more }
  return renderer.render(task, async (urls) => urls.map(() => ({ problem: 'Not fetched' })))
}

test('a document that needs too much memory is ended, and the next gets a new process', async () => {
  const pool = new Pool(settingsWith({ memoryMegabytes: 250, concurrency: 1 }))
  // Little HTML, whose styles are copied for each element in WebAssembly's memory and not in the heap.
  const greedy = `<style>i { --a: ${'a'.repeat(2_000_000)} }</style>${'<i>a</i>'.repeat(300)}`
  const [first, second] = await Promise.allSettled(
    [greedy, 'Next'].map((template) => pool.use('tenant', (one) => render(one, template))),
  )
  expect(first.reason).toMatchObject({
    status: 413,
    message: expect.stringContaining('needs more than 250 MB of memory'),
  })
  expect(second.value).toMatchObject({ pages: 1 })
})

test('a document that takes too long is ended', async () => {
  const renderer = new RendererProcess(settingsWith({ timeoutSeconds: 0.05 }))
  const slow = '<#list 1..900 as a><#list 1..900 as b>${.now?string("HH:mm")}</#list></#list>'
  await expect(render(renderer, slow)).rejects.toMatchObject({
    status: 413,
    message: expect.stringContaining('pdf.timeoutSeconds'),
  })
  expect(renderer.isUsable).toBe(false)
})

test('tenants take turns, and one with 50 waiting is refused', async () => {
  const pool = new Pool(settingsWith({ concurrency: 1 }))
  const order = []
  const work = (tenant) => async (renderer) => {
    onTestFinished(() => renderer.stop())
    order.push(tenant)
  }
  const tenants = [...Array(52).fill('busy'), 'quiet']
  const outcomes = await Promise.allSettled(tenants.map((one) => pool.use(one, work(one))))
  expect(outcomes.flatMap(({ reason }) => reason?.status ?? [])).toEqual([429])
  expect(order.indexOf('quiet')).toBe(2)
})

test('a setting that cannot work says why', () => {
  const folder = folderForTest()
  expect(() => findFontFiles(['fonts'], folder)).toThrow(`there is no ${join(folder, 'fonts')}`)
  expect(() => findFontFiles(['.'], folder)).toThrow('has no TTF')
  expect(() => settingsWith({ hosts: ['https://example.com'] })).toThrow('must be a host')
  expect(() => settingsWith({ engine: 'chromium' })).toThrow('needs chromiumPath')
})

test.each([
  ['https://cdn.example.com/a', true],
  ['http://CDN.example.com:80/a', true],
  ['https://cdn.example.com:8443/a', false],
  ['https://a.b.example.org/a', true],
  ['https://example.org/a', false],
  ['https://badexample.org/a', false],
  ['https://cdn.example.com@example.net/a', false],
  ['https://cdn.example.com.example.net/a', false],
  ['https://secure.example.net/a', true],
  ['http://secure.example.net/a', false],
])('%s is allowed: %s', (url, expected) => {
  const { hosts } = settingsWith({
    hosts: ['CDN.example.com', '*.example.org', 'secure.example.net:443'],
  })
  expect(isAllowedHost(new URL(url), hosts)).toBe(expected)
})

test.skipIf(!chromiumPath)('Chromium prints, and runs no script and loads nothing', async () => {
  const bytes = await picture(40, 20).png().toBuffer()
  const site = await startSite({ '/logo.png': bytes })
  onTestFinished(site.close)
  const path = join(folderForTest(), 'logo.png')
  writeFileSync(path, bytes)
  const loading = [`${site.url}/logo.png`, pathToFileURL(path)].map(
    (url) => `<img src="${url}" srcset="${url}"><object data="${url}"></object>
      <iframe src="${url}"></iframe><meta http-equiv=refresh content="0;${url}">
      <div style='height: 20px; background: image-set("${url}" 1x)'></div>
      <svg width=40 height=20><image width=40 height=20 href="${url}" /></svg>`,
  )
  const unwanted = `${loading.join('')}<script>document.write('ran')</script>
    <img src="\${logo}" onload="this.after('ran')">`

  const settings = settingsWith({ engine: 'chromium', chromiumPath, chromiumSandbox: false })
  const rendered = await render(new RendererProcess(settings), `Привет Győr ${unwanted}`, {
    footer: `Page <span class="pageNumber"></span>${unwanted}`,
    images: [{ key: 'logo', label: 'logo', bytes, width: 80 }],
    page: { size: 'A5' },
  })
  const pages = await pagesOf(new Blob([rendered.bytes]))
  expect(pages).toMatchObject([{ text: 'Привет Győr Page 1', size: [148, 210] }])
  // In an SVG, Chromium draws a small icon for an image that it did not load.
  expect(pages[0].images.map(([width]) => width).filter((width) => width > 20)).toEqual([80, 80])
  expect(site.requests).toEqual([])
})
