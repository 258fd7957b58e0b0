// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are FreeMarker templates
import { writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { PDFDocument } from '@cantoo/pdf-lib'
import { defineModule, f, model, z } from 'outstation'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { filesOf } from '../support/files.js'
import { folderForTest, recordingLog, startServer } from '../support/servers.js'
import {
  inBase64,
  POINTS_IN_A_MILLIMETRE,
  pagesOf,
  picture,
  redirectTo,
  startSite,
  textsOf,
} from './support.js'

const billing = defineModule({
  name: 'billing',
  version: '1.0.0',
  uses: { pdf: '^1' },
  models: { invoice: model({ fields: { total: f.decimal(), document: f.file() } }) },
})
  .jobs((job) => ({
    print: job({
      input: z.string(),
      async run(id, ctx) {
        const variables = await ctx.data('invoice').get(id)
        const template = 'Due: ${total?string("#,##0.00")}'
        const { file } = await ctx.call('pdf/store', { template, variables, name: 'Invoice' })
        await ctx.data('invoice').update(id, { document: file })
      },
    }),
  }))
  .hooks({ invoice: { afterCreate: ({ id }, ctx) => ctx.enqueue('print', id) } })

const log = recordingLog()
let server, admin, ana, ben, allowed, other, png

beforeAll(async () => {
  png = await picture(40, 20).png().toBuffer()
  other = await startSite({ '/logo.png': png })
  allowed = await startSite({
    '/logo.png': png,
    '/moved.png': redirectTo('/logo.png'),
    '/away.png': redirectTo(`${other.url}/logo.png`),
    '/loop.png': redirectTo('/loop.png'),
    '/huge.png': (response) => response.end(Buffer.alloc(21 * 1024 * 1024)),
    '/sheet.css': '.draft { display: none }',
  })
  const font = createRequire(import.meta.url).resolve(
    '@fontsource-variable/inter/files/inter-latin-ext-wght-normal.woff2',
  )
  const pdf = { fonts: [font], hosts: [allowed.host], concurrency: 1 }
  const settings = { modules: ['pdf'], pdf, outbound: { allow: ['loopback'] } }
  server = await startServer({ modules: [billing], settings, log })
  admin = server.admin
  ana = await admin.createUser({ login: 'ana' })
  ben = await admin.createUser({ login: 'ben' })
})

afterAll(async () => {
  allowed.close()
  other.close()
  await server.close()
})

const render = (input) => ana.call('pdf/render', input)
const refusalOf = (input) =>
  render(input).then(
    () => 'none',
    ({ status, message }) => `${status} ${message}`,
  )

describe('a document', () => {
  test('is sent as a PDF to download, and only to members', async () => {
    const input = { template: 'Hello', name: 'Számla' }
    const { headers, body } = await ana.request('POST', '/api/actions/pdf/render', input)
    expect(headers.get('content-type')).toBe('application/pdf')
    expect(headers.get('content-disposition')).toContain("filename*=UTF-8''Sz%C3%A1mla.pdf")
    expect(headers.has('x-warnings')).toBe(false)
    expect(body).toMatch(/^%PDF-/)
    await expect(server.anonymous.call('pdf/render', input)).rejects.toMatchObject({ status: 401 })
  })

  test('shows its texts, lists and images, and a value stays text', async () => {
    const template = `<!DOCTYPE html><title>Card</title><style>body { font-family: 'Arial' }</style>
      <table><tr><td>Photo:<td><img src="data:image/png;base64,\${photo}" />
      <tr><td>Name:<td>\${name}</table><#list fees as fee><p>\${fee}</#list>
      <img src="\${photo}" height=10>`
    const [page, ...more] = await pagesOf(
      await render({
        template,
        variables: { name: '<b>Jens</b> & Co', fees: ['125', '166'] },
        images: { photo: { ...(await inBase64(png)), width: 200 } },
      }),
    )
    expect(more).toEqual([])
    expect(page).toMatchObject({ size: [210, 297], text: 'Photo: Name: <b>Jens</b> & Co 125 166' })
    expect(page.images).toEqual([
      [200, 100],
      [20, 10],
    ])
  })

  test.each(['sans-serif', 'serif', 'monospace'])(
    'gives Cyrillic, Greek and Hungarian back as text, in %s',
    async (family) => {
      const line = 'Съешь ещё ґанок Ξεσκεπάζω ψυχή Árvíztűrő tükörfúrógép Łódź € ✓'
      const template = `<body style="font-family: ${family}"><p>\${line}<p><b>\${line}</b><p><i>\${line}</i>`
      const file = await render({ template, variables: { line } })
      expect(await textsOf(file)).toEqual([[line, line, line].join(' ')])
      expect(file.warnings).toEqual([])
    },
  )

  test("takes what our fonts lack from the operator's", async () => {
    const file = await render({ template: '₿' })
    expect(file.warnings).toEqual([])
    expect(await textsOf(file)).toEqual(['₿'])
  })

  test('has a placeholder and a warning for a character that no font has', async () => {
    const file = await render({ template: 'before 漢 after' })
    expect(file.warnings).toEqual([expect.stringContaining('No font has 漢 (U+6F22)')])
    expect(log.lines.at(-1)).toMatchObject({ level: 'warn', warnings: file.warnings })
    // Glyph 0 of a font is its box for what it lacks.
    expect(await textsOf(file)).toEqual(['before \0 after'])
  })

  test('splits a cell three pages long, with every word inside the margins', async () => {
    const words = Array.from({ length: 520 }, (_, index) => `word${index}`)
    const template = `<table><thead><tr><th>No<th>Notes</thead>
      <tr><td>first<td>\${notes}<tr><td>second<td>\${link}</table>`
    const variables = { notes: words.join(' '), link: 'W'.repeat(100) }
    const pages = await pagesOf(await render({ template, variables, size: 'A5', margin: '15mm' }))

    expect(pages.map(({ text }) => text.includes('No Notes'))).toEqual([true, true, true])
    const all = pages.map(({ text }) => text).join(' ')
    expect(all.match(/word\d+/g)).toEqual(words)
    expect(all.match(/W/g)).toHaveLength(100)
    expect(all).toContain('second')
    const pieces = pages.flatMap((page) => page.pieces)
    const sides = (side) => pieces.map((piece) => piece[side] / POINTS_IN_A_MILLIMETRE)
    expect(Math.min(...sides('left'), ...sides('bottom'))).toBeGreaterThanOrEqual(15)
    expect(Math.max(...sides('right'))).toBeLessThanOrEqual(148 - 15)
    expect(Math.max(...sides('top'))).toBeLessThanOrEqual(210 - 15)
  })

  test('has its header and its numbered footer on every page', async () => {
    const pages = await pagesOf(
      await render({
        template: '<p>one<p style="page-break-before: always">two',
        header: 'For ${name}',
        footer: '<span class="pageNumber"></span> of <span class="totalPages"></span>',
        variables: { name: 'Jens' },
        size: 'letter',
        landscape: true,
      }),
    )
    const downwards = ({ pieces }) =>
      pieces
        .toSorted((a, b) => b.bottom - a.bottom)
        .map(({ text }) => text)
        .join('')
        .replaceAll(' ', '')
    expect(pages.map(downwards)).toEqual(['ForJensone1of2', 'ForJenstwo2of2'])
    expect(pages[0].size).toEqual([279, 216])
  })

  test('follows @page, old attributes and the font shorthand, and skips what is invalid', async () => {
    const template = `<style>@page { size: 100mm 50mm; margin: 10mm } #a { font-size: 8px }</style>
      <div id=a style="color: blurple; font: bold 24px/1 Arial">large</div>
      <table width=100% cellspacing=0 cellpadding=0><tr><td align=right>end</table>`
    const [
      {
        size,
        pieces: [large, end],
      },
    ] = await pagesOf(await render({ template }))
    expect(size).toEqual([100, 50])
    expect(large.size).toBeCloseTo(18)
    expect(end.right / POINTS_IN_A_MILLIMETRE).toBeCloseTo(90, 0)
  })

  test('shrinks a photo to its page or its cell, in proportion', async () => {
    const photo = await inBase64(await picture(1600, 400).jpeg().toBuffer())
    const template = `<style>.half { width: 50% } .low { height: 30px }</style>
      <img src="\${photo}"><img src="\${photo}" class=half><img src="\${photo}" class=low>
      <img src="\${photo}" style="max-width: 200px"><img src="\${photo}" style="max-height: 25px">
      <table><td><img src="\${photo}"><td><img src="\${photo}" width=100%></table>`
    const input = { template, images: { photo }, size: '632px 900px', margin: '100px' }
    const [{ images }] = await pagesOf(await render(input))
    expect(images.map((size) => size.join('x')).join(' ')).toBe(
      '432x108 216x54 120x30 200x50 100x25 200x50 200x50',
    )
  })

  test('is refused with the name and the line of a missing value', async () => {
    await expect(render({ template: '<p>\n${customer.name}' })).rejects.toMatchObject({
      status: 400,
      message: expect.stringContaining('template line 2: customer.name has no value'),
      errors: { template: { code: 'missing_variable' } },
    })
  })

  test.each([
    [{ template: undefined }, 'or templateId must be given'],
    [{ footer: '${page}' }, 'footer line 1: page has no value'],
    [{ size: 'A9' }, 'size must be one of a3, a4'],
    [{ margin: '20' }, 'margin must be one to four lengths'],
    [{ margin: '20cm' }, 'margin leaves no room'],
    [{ locale: 'de_DE' }, 'must be a language tag'],
    [{ timeZone: 'Mars' }, 'must be a time zone'],
    [{ images: { logo: { base64: 'AAAA' } } }, 'images.logo must be an intact SVG, JPEG'],
    [{ attachments: [{}] }, 'exactly one of id, url and base64'],
    [{ attachments: [{ base64: btoa('Dear Sir') }] }, 'attachments.0 must be a PDF, or'],
    [
      { attachments: [{ base64: btoa('%PDF-1.7\n1 0 obj') }] },
      'attachments.0 is a PDF that is damaged',
    ],
    [{ template: '<div>'.repeat(200) }, 'nested more than 100 deep'],
    [{ template: '<p style="filter: blur(2px)">a' }, 'cannot be drawn'],
  ])('is refused for %j', async (input, expected) => {
    expect(await refusalOf({ template: 'a', ...input })).toMatch(new RegExp(`^400 .*${expected}`))
  })
})

describe('attachments', () => {
  test('are appended in order: PDFs whole, and images upright on a page each', async () => {
    const terms = await render({ template: 'Terms<p style="break-before: page">More', size: 'A6' })
    const sideways = await picture(60, 30).jpeg().withMetadata({ orientation: 6 }).toBuffer()
    const attachments = [
      await filesOf(server, ana).upload(sideways),
      await inBase64(terms),
      await inBase64(await picture(1362, 100).webp().toBuffer()),
      { url: `${allowed.url}/logo.png` },
    ]
    expect(await pagesOf(await render({ template: 'Cover', attachments }))).toMatchObject([
      { text: 'Cover' },
      { images: [[30, 60]] },
      { text: 'Terms', size: [105, 148] },
      { text: 'More' },
      { images: [[680, 50]] },
      { images: [[40, 20]] },
    ])
  })

  test('may be encrypted, unless they need a password to be opened', async () => {
    const plain = await (await render({ template: 'Statement' })).arrayBuffer()
    const withPassword = async (userPassword) => {
      const document = await PDFDocument.load(plain)
      document.encrypt({ ownerPassword: 'owner', userPassword })
      return { template: 'Cover', attachments: [await inBase64(await document.save())] }
    }
    expect(await textsOf(await render(await withPassword('')))).toEqual(['Cover', 'Statement'])
    expect(await refusalOf(await withPassword('secret'))).toContain('needs a password')
  })

  test("cannot be someone else's file", async () => {
    const attachments = [await filesOf(server, ben).upload(png)]
    expect(await refusalOf({ template: 'a', attachments })).toMatch(/^404/)
  })
})

describe('rendering', () => {
  test('fetches from an allowed host, also after a redirect', async () => {
    const template = `<link rel=stylesheet href="${allowed.url}/sheet.css"><p class=draft>Draft</p>Final
      <img src="${allowed.url}/moved.png"><div style="width: 40px; height: 20px; background: url(${allowed.url}/logo.png) no-repeat"></div>`
    const file = await render({ template })
    expect(file.warnings).toEqual([])
    expect(await pagesOf(file)).toMatchObject([
      {
        text: 'Final',
        images: [
          [40, 20],
          [40, 20],
        ],
      },
    ])
  })

  test('asks no other host and reads no file, and says what it left out', async () => {
    const path = join(folderForTest(), 'logo.png')
    writeFileSync(path, png)
    const fromAllowed = ['away', 'loop', 'huge', 'absent'].map(
      (name) => `${allowed.url}/${name}.png`,
    )
    const sources = [`${other.url}/logo.png?key=secret`, pathToFileURL(path), path, ...fromAllowed]
    const svg = `<svg width=40 height=20><image width=40 height=20 href="${path}" /></svg>`
    const template = `<#list sources as source><img src="\${source}" alt="gone "></#list>${svg}
      <style>@import "${other.url}/sheet.css";</style><iframe src="${other.url}"></iframe>`
    const file = await render({ template, variables: { sources: sources.map(String) } })

    expect(await pagesOf(file)).toMatchObject([{ text: 'gone '.repeat(7).trim(), images: [] }])
    expect(file.warnings).toEqual(
      [
        'An @import was left out',
        `logo.png" was left out. An operator can allow ${other.host} with the setting pdf.hosts`,
        'Only a whole URL',
        'Only a whole URL',
        `can allow ${other.host}`,
        'redirects more than 3 times',
        'more than 20971520 bytes',
        'status 404',
      ].map((part) => expect.stringContaining(part)),
    )
    const attachments = [{ url: `${other.url}/logo.png` }]
    expect(await refusalOf({ template: 'a', attachments })).toMatch(/^400 .*pdf\.hosts/)
    expect(other.requests).toEqual([])
  })
})

describe('a result', () => {
  const create = (user, name, data) => user.data(`pdf/${name}`).create(data)

  async function settled(user, { id }) {
    await server.settleJobs()
    const result = await user.data('pdf/result').get(id)
    const download = result.content && (await filesOf(server, user).get(result.content))
    return { ...result, document: download && (await pagesOf(await download.blob())) }
  }

  function share(owner, name, { id }, user, operation = 'read') {
    const grant = { subject: `user:${user.id}`, effect: 'allow', operation }
    return owner.data('core/grant').create({ ...grant, model: `pdf/${name}`, record: id })
  }

  test('is made when its template is linked, and again when its attachments are', async () => {
    const content = await filesOf(server, ana).upload(png)
    const [name, fees, photo] = [
      await create(ana, 'stringVariable', { key: 'name', content: 'Jens' }),
      await create(ana, 'stringListVariable', { key: 'fees', content: ['125', '23'] }),
      await create(ana, 'imageVariable', { key: 'photo', content, width: 90, height: 30 }),
    ]
    const template = await create(ana, 'template', {
      content: '${name}: ${fees?join(", ")}<img src="data:image/png;base64,${photo}">',
      size: 'A5',
      stringVariables: [name.id],
      stringListVariables: [fees.id],
      imageVariables: [photo.id],
    })
    const results = ana.data('pdf/result')
    const result = await results.create({ name: 'Fees' })
    expect(await settled(ana, result)).toMatchObject({ state: 'empty', content: null })

    expect((await results.update(result.id, { template: template.id })).state).toBe('pending')
    const first = { text: 'Jens: 125, 23', images: [[90, 30]], size: [148, 210] }
    expect(await settled(ana, result)).toMatchObject({
      state: 'ready',
      content: { name: 'Fees.pdf', type: 'application/pdf' },
      document: [first],
    })

    const attachment = await create(ana, 'attachment', { content })
    await results.update(result.id, { $push: { attachments: attachment.id } })
    expect(await settled(ana, result)).toMatchObject({
      pages: 2,
      document: [first, { images: [[40, 20]] }],
    })

    await ana.data('pdf/stringVariable').update(name.id, { content: 'Jana' })
    await results.update(result.id, { regenerate: true })
    expect((await settled(ana, result)).document[0].text).toBe('Jana: 125, 23')

    const direct = await render({ templateId: template.id, variables: { fees: [1] } })
    expect(await textsOf(direct)).toEqual(['Jana: 1'])
    expect(await results.update(result.id, { template: null })).toMatchObject({
      state: 'empty',
      content: null,
    })
  })

  test('ends with the last of several changes, and says why one fails', async () => {
    const template = await create(ana, 'template', { content: 'No. ${number}' })
    const result = await create(ana, 'result', { template: template.id, variables: { number: 0 } })
    const change = (changes) => ana.data('pdf/result').update(result.id, changes)
    for (const number of [1, 2, 3]) await change({ variables: { number } })
    expect(await settled(ana, result)).toMatchObject({
      generation: 4,
      document: [{ text: 'No. 3' }],
    })

    await change({ variables: {} })
    expect(await settled(ana, result)).toMatchObject({
      state: 'failed',
      content: null,
      error: expect.stringContaining('line 1: number has no value'),
    })
    await expect(change({ state: 'ready' })).rejects.toMatchObject({ status: 403 })
    await expect(change({ variables: [1] })).rejects.toThrow('variables must be an object')
    expect(await admin.data('core/job').count({ where: { name: { $startsWith: 'pdf/' } } })).toBe(0)
  })

  test('gets no variable that its causer cannot read', async () => {
    const salary = await create(ana, 'stringVariable', { key: 'salary', content: '5000' })
    const template = await create(ana, 'template', {
      content: '${salary!}',
      stringVariables: [salary.id],
    })
    await expect(ben.call('pdf/render', { templateId: template.id })).rejects.toThrow('no template')
    await share(ana, 'template', template, ben)
    const result = await create(ben, 'result', { template: template.id })
    expect(await settled(ben, result)).toMatchObject({
      content: null,
      error: `There is no variable ${salary.id} that you can read`,
    })

    await share(ana, 'stringVariable', salary, ben)
    await ben.data('pdf/result').update(result.id, { regenerate: true })
    expect(await settled(ben, result)).toMatchObject({ error: null, document: [{ text: '5000' }] })
  })

  test('gets no attachment that its causer cannot read', async () => {
    const template = await create(ben, 'template', { content: 'Cover' })
    const result = await create(ben, 'result', { template: template.id })
    const scan = await create(ana, 'attachment', {
      content: await filesOf(server, ana).upload(png),
    })
    const grant = await share(ana, 'attachment', scan, ben)
    await ben.data('pdf/result').update(result.id, { attachments: [scan.id] })
    expect((await settled(ben, result)).pages).toBe(2)

    await ana.data('core/grant').delete(grant.id)
    await ben.data('pdf/result').update(result.id, { regenerate: true })
    expect(await settled(ben, result)).toMatchObject({ state: 'failed', content: null })
  })

  test('is left alone by the job of a deleted result that had its id', async () => {
    const content = { id: 'never-sent', name: 'scan.png', type: 'image/png', size: png.length }
    const scan = await create(ana, 'attachment', { content })
    const hers = await create(ana, 'template', { content: 'Ana' })
    await create(ana, 'result', { id: 'again', template: hers.id, attachments: [scan.id] })
    await server.settleJobs()
    await ana.data('pdf/result').delete('again')

    const his = await create(ben, 'template', { content: 'Ben' })
    const result = await create(ben, 'result', { id: 'again', template: his.id })
    await server.settleJobs()
    const [job] = await admin.data('core/job').list({ where: { name: 'pdf/generate' } })
    await admin.data('core/job').update(job.id, { state: 'waiting' })
    expect(await settled(ben, result)).toMatchObject({
      state: 'ready',
      document: [{ text: 'Ben' }],
    })
  })

  test('is made in its own tenant after a write from another', async () => {
    const partner = await admin.createTenant('partner')
    const template = await create(ana, 'template', { content: 'For ${name}' })
    const result = await create(ana, 'result', { template: template.id, variables: { name: 'us' } })
    const grant = (model, { id }, operation) =>
      admin
        .data('core/grant')
        .create({ subject: `tenant:${partner.tenant.id}`, operation, model, record: id })
    await grant('pdf/result', result, 'read')
    await grant('pdf/result', result, 'update')
    await partner.data('pdf/result').update(result.id, { variables: { name: 'them' } })
    expect((await settled(ana, result)).error).toContain('no template')

    await grant('pdf/template', template, 'read')
    await partner.data('pdf/result').update(result.id, { regenerate: true })
    for (const reader of [ana, partner]) {
      expect(await settled(reader, result)).toMatchObject({ document: [{ text: 'For them' }] })
    }
  })

  test("is refused if its template's variables are more than a request could bring", async () => {
    const stringVariables = []
    for (let index = 0; index < 17; index++) {
      const variable = { key: `v${index}`, content: 'x'.repeat(1_000_000) }
      stringVariables.push((await create(ana, 'stringVariable', variable)).id)
    }
    const template = await create(ana, 'template', { content: 'a', stringVariables })
    expect(await refusalOf({ templateId: template.id })).toMatch(/^413 The linked variables/)
  })

  test('waits for an attachment that a device has not yet uploaded', async () => {
    const content = { id: 'from-a-device', name: 'scan.png', type: 'image/png', size: png.length }
    const scan = await create(ana, 'attachment', { content })
    const template = await create(ana, 'template', { content: 'Cover' })
    const result = await create(ana, 'result', { template: template.id, attachments: [scan.id] })
    expect((await settled(ana, result)).state).toBe('pending')

    await filesOf(server, ana).patch(content.id, 0, png)
    const [job] = await admin.data('core/job').list({ where: { name: 'pdf/generate' } })
    await admin.data('core/job').update(job.id, { state: 'waiting' })
    expect(await settled(ana, result)).toMatchObject({ state: 'ready', pages: 2 })
  })
})

test("another module's job keeps a document in a record of its own", async () => {
  const { id } = await admin.data('billing/invoice').create({ total: '1234.5' })
  await server.settleJobs()
  const { document } = await admin.data('billing/invoice').get(id)
  expect(document).toMatchObject({ name: 'Invoice.pdf', type: 'application/pdf' })
  const download = await filesOf(server, admin).get(document)
  expect(await textsOf(await download.blob())).toEqual(['Due: 1,234.50'])
})
