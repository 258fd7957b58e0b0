import { readdirSync, readFileSync } from 'node:fs'
import { request } from 'node:http'
import { buffer, json } from 'node:stream/consumers'
import iconv from 'iconv-lite'
import { beforeAll, expect, test } from 'vitest'
import { ZipFile } from 'yazl'
import { readCsv } from '../../src/kernel/transfer/formats/read-csv.js'
import { fixedParts, SHEET_PATH } from '../../src/kernel/transfer/formats/xlsx/parts.js'
import { ITEM, placesOf, useShop } from './support.js'

const shop = useShop()
let admin
beforeAll(async () => {
  admin = await shop.tenant()
})

/** The named fields of what a file gives. The records are deleted again. */
async function recordsOf(file, fields, options = {}) {
  const result = await admin.import(ITEM, file, options)
  expect(result).toMatchObject({ errors: [] })
  const lines = await admin.lines(ITEM, fields)
  const items = await admin.data(ITEM).list()
  const writes = items.map(({ id }) => ({ op: 'delete', model: ITEM, id }))
  await admin.request('POST', '/api/batch', { writes })
  return lines
}

const FIELDS = 'name,unitPrice,since'
const ROWS = ['Müller €,1.234,2026-04-03', 'Hose,0.5,2026-03-25']
const CLEAN = `${FIELDS}\n${ROWS.join('\n')}\n`
const OBJECTS = [
  { name: 'Müller €', unitPrice: 1.234, since: '2026-04-03' },
  { 'Unit price': '0.5', name: 'Hose', since: '2026-03-25' },
]

test.each(
  Object.entries({
    'a byte-order mark and CRLF': `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`,
    'CR, and none at the end': CLEAN.trim().replaceAll('\n', '\r'),
    'UTF-16 and tabs': iconv.encode(CLEAN.replaceAll(',', '\t'), 'utf-16le', { addBOM: true }),
    'big-endian UTF-16 without a mark': iconv.encode(CLEAN, 'utf-16be'),
    'a code page': iconv.encode(CLEAN, 'windows-1252'),
    'spaces around cells': CLEAN.replaceAll(',', ' , '),
    'a sep line': `sep=|\n${CLEAN.replaceAll(',', '|')}`,
    'a title, empty rows, and habits that only a later row shows':
      'Prices, spring;;;\n\n NAME ;Unit_Price;"Since";\nMüller €;1,234;03/04/2026;\n;;;\nHose;0,5;25/03/2026;\n\n',
    'indented JSON': JSON.stringify(OBJECTS, null, 2),
    'JSON Lines with empty lines': OBJECTS.map((one) => JSON.stringify(one)).join('\r\n\r\n'),
  }),
)('a file with %s gives the records of a clean one', async (_name, file) => {
  expect(await recordsOf(file, FIELDS)).toEqual(ROWS)
})

test.each([
  ['since\n03/04/2026', 'dateOrder', 'mdy', 'since', ['2026-03-04']],
  ['name;weight\na;1,234', 'decimal', 'comma', 'weight', ['1.234']],
  [
    'checkedAt\n2026-01-01 12:00',
    'timeZone',
    'Asia/Tokyo',
    'checkedAt',
    ['2026-01-01T03:00:00.000Z'],
  ],
  ['name,stock\na,1\nb,2\nTotal,3', 'totals', 'skip', 'stock', ['1', '2']],
  ['name,Remark\na,b', 'ignoreUnknown', true, 'name', ['a']],
  ['Title\nb', 'columns', { Title: 'name' }, 'name', ['b']],
  [iconv.encode('name\n東京都', 'shift_jis'), 'encoding', 'shift_jis', 'name', ['東京都']],
  [iconv.encode('name\nKočka', 'windows-1250'), 'encoding', 'windows-1250', 'name', ['Kočka']],
])(
  'what is in doubt in %j names the option %s, which settles it',
  async (file, option, value, field, expected) => {
    const { detail, errors, warnings } = await admin.import(ITEM, file, { dryRun: true })
    expect(detail ?? warnings?.[0] ?? errors[0].message).toContain(option)
    expect(await recordsOf(file, field, { [option]: value })).toEqual(expected)
  },
)

test("a value that is a field's name does not make its row the header of a dynamic model", async () => {
  const file = 'person,role\nAda,Owner\nBo,Tenant\nCy,Guest'
  expect((await admin.import('shop/note', file)).detail).toMatch(/row 1 or row 3.*headerRow/)
  expect(await admin.import('shop/note', file, { headerRow: 1 })).toMatchObject({ created: 3 })
  expect(await admin.import('shop/note', 'Notes\ntitle,role\na,b')).toMatchObject({ created: 1 })
})

test('a column whose dates disagree on their order settles nothing', async () => {
  const result = await admin.import(ITEM, 'since\n25/03/2026\n03/04/2026\n03/25/2026')
  expect(placesOf(result)).toEqual(['3 since ambiguous'])
})

test.each([
  ['', 'The file is empty'],
  ['name\na\n"b\nc', 'Row 3 has a quote that is never closed'],
  ['name,Name\na,b', 'is a second column for name'],
  ['site.name\na', 'is not unique'],
  ['place.lat\n1', 'needs both'],
  ['[{"name":"a"},{"name":', 'breaks off after 1 whole rows'],
  ['SQLite format 3\0', 'is not text'],
  ['<!DOCTYPE html><table>', 'HTML or XML'],
  [Buffer.from('\xef\xbb\xbfname\na\n\xfc', 'latin1'), 'not valid UTF-8 at line 3'],
  [Buffer.from('d0cf11e0a1b11ae1', 'hex'), 'an .xls workbook'],
  ['PK\x03\x04 and no more', 'damaged or incomplete'],
])('%j is refused as a whole: %s', async (file, cause) => {
  const { status, detail } = await admin.import(ITEM, file)
  expect([status, detail]).toEqual([400, expect.stringMatching(cause)])
})

test('a row that cannot be read is reported by its number, without its text', async () => {
  const lines = await admin.import(ITEM, '{"name":"a"}\n\n{"pin": hunter2}\n[1]')
  expect(placesOf(lines)).toEqual(['3 null unreadable', '4 null unreadable'])
  expect(JSON.stringify(lines)).not.toContain('hunter2')
  const table = await admin.import(ITEM, 'name,,stock\na,,1,2\nb,c,1')
  expect(placesOf(table)).toEqual(['2 null unreadable', '3 null unknown_field'])
})

// Both have a sheet of notes first, a title, a postcode shown as 00000, and a row of formulas.
const fixture = (name) => readFileSync(new URL(`fixtures/${name}.xlsx`, import.meta.url))
const SHEET_FIELDS = 'code,name,unitPrice,stock,active,since,checkedAt'
const FIRST_ROW = `'01067,"Müller <pump>\n& hose",1234.5,12,true,2026-03-25,2026-07-01T09:30:00.000Z`

test("LibreOffice's workbook gives its shared texts, its dates and its formulas' values", async () => {
  expect(await recordsOf(fixture('libreoffice'), SHEET_FIELDS, { timeZone: 'UTC' })).toEqual([
    FIRST_ROW,
    'B-2,Valve,0.3,24,false,1999-12-31,',
  ])
})

test("openpyxl's workbook counts days from 1904, and has formulas without values", async () => {
  const user = await shop.tenant()
  const result = await user.import(ITEM, fixture('openpyxl-1904'), {
    timeZone: 'UTC',
    atomic: false,
  })
  expect(placesOf(result)).toEqual(
    ['Name', 'Unit price', 'Stock'].map((name) => `5 ${name} unreadable`),
  )
  expect(await user.lines(ITEM, SHEET_FIELDS)).toEqual([FIRST_ROW])
})

test('a preview shows how a file is read, but no secret', async () => {
  expect(
    await admin.import(`${ITEM}/preview`, 'In store;Site code;Pin;Odd\n4;S1;1234;x'),
  ).toMatchObject({
    format: 'csv',
    delimiter: ';',
    keys: ['id', 'code'],
    fields: expect.arrayContaining(['site.code', 'place.lat']),
    columns: [
      { name: 'In store', field: 'stock', samples: ['4'] },
      { name: 'Site code', field: 'site.code' },
      { name: 'Pin', field: 'pin', samples: [] },
      { name: 'Odd', field: null, problem: 'is not a field of shop/item' },
    ],
  })
})

test('a row takes the memory of no more cells than a file may have columns', async () => {
  const padding = ','.repeat(5000)
  const csv = `name${padding}\na${padding}\nb${padding}extra\n`
  const widths = []
  for await (const rows of readCsv({ chunks: () => [csv] }, ',')) {
    widths.push(...rows.map(({ cells }) => cells.length))
  }
  expect(widths).toEqual([1000, 1000, 1001])
  expect(placesOf(await admin.import(ITEM, csv))).toEqual(['3 null unreadable'])

  const wide = Object.fromEntries(Array.from({ length: 1001 }, (_, index) => [`n${index}`, 1]))
  expect(await admin.import(`${ITEM}/preview`, JSON.stringify(wide))).toMatchObject({ status: 413 })
})

test('a cell that is too long for a name is not searched for one', async () => {
  const padded = (length) => `Name${'_'.repeat(length)}\na`
  expect(await recordsOf(padded(900), 'name')).toEqual(['a'])
  expect((await admin.import(ITEM, padded(1000))).detail).toContain('is not a field')
})

function workbookOf(sheet: string | Buffer) {
  const zip = new ZipFile()
  for (const [path, xml] of fixedParts('item')) zip.addBuffer(Buffer.from(xml), path)
  zip.addBuffer(Buffer.from(sheet), SHEET_PATH)
  zip.end()
  return buffer(zip.outputStream)
}

const textRow = (inner) => `<x:row><x:c t="inlineStr"><x:is>${inner}</x:is></x:c></x:row>`

test('runs of text are joined, without their phonetic readings, whatever the prefix', async () => {
  const runs =
    '<x:r><x:t>東</x:t></x:r><x:r><x:t>京_x0021_</x:t></x:r><x:rPh><x:t>トウ</x:t></x:rPh>'
  const sheet = `<x:worksheet>${textRow('<x:t>name</x:t>')}${textRow(runs)}</x:worksheet>`
  expect(await recordsOf(await workbookOf(sheet), 'name')).toEqual(['東京!'])
  expect((await admin.import(ITEM, await workbookOf(sheet.slice(0, -20)))).detail).toContain(
    'breaks off',
  )
})

test('a zip bomb is refused, also if it lies about its size', async () => {
  const bomb = await workbookOf(Buffer.alloc(17 * 2 ** 20, ' '))
  expect(await admin.import(ITEM, bomb)).toMatchObject({
    status: 413,
    detail: expect.stringContaining('unpacks to more'),
  })
  const declaredSize = bomb.lastIndexOf('PK\x01\x02') + 24
  bomb.writeUInt32LE(1000, declaredSize)
  expect((await admin.import(ITEM, bomb)).detail).toContain('too many bytes')
})

test('a file that says it is too large is refused before it is sent, and no spool is left', async () => {
  const headers = { authorization: `Bearer ${admin.token}`, 'content-length': 2 ** 30 }
  const outgoing = request(`${shop.server.url}/api/import/${ITEM}`, { method: 'POST', headers })
  outgoing.flushHeaders()
  const answer = await json(await new Promise((resolve) => outgoing.on('response', resolve)))
  outgoing.destroy()
  expect(answer).toMatchObject({ status: 413 })
  expect(readdirSync(shop.server.dataFolder).join()).not.toContain('spool')
})
