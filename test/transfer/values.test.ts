import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { Digits } from '../../src/kernel/transfer/formats/cells.js'
import { markText, unmarkText } from '../../src/kernel/transfer/formats/csv-text.js'
import { guessCodePage } from '../../src/kernel/transfer/text/code-pages.js'
import { linesOf } from '../../src/kernel/transfer/text/lines.js'
import { fromCell } from '../../src/kernel/transfer/values/from-cell.js'
import { BadValue, spellingOf } from '../../src/kernel/transfer/values/reading.js'

/** The value, or the code of the refusal. */
function read(kind, cell, { delimiter = ';', ...options } = {}) {
  try {
    return fromCell(cell, { kind }, 'column', spellingOf(options, { format: 'csv', delimiter }))
  } catch (error) {
    if (error instanceof BadValue) return `${error.code}!`
    throw error
  }
}

const BERLIN = { timeZone: 'Europe/Berlin' }

test.each([
  ['decimal', '1.234,50', '1234.50'],
  ['decimal', '1,234.50', '1234.50'],
  ['decimal', '1\u202f234,5', '1234.5'],
  ['decimal', '1’234.5', '1234.5'],
  ['decimal', '12,34,567', '1234567'],
  ['decimal', '0,125', '0.125'],
  ['decimal', '(7.5)', '-7.5'],
  ['decimal', '7,5-', '-7.5'],
  ['decimal', '1.25E-3', '0.00125'],
  ['decimal', '1,234', 'ambiguous!'],
  ['decimal', '1.234', 'ambiguous!'],
  ['decimal', '1.234', '1.234', { delimiter: ',' }],
  ['decimal', '1,234', 'ambiguous!', { delimiter: ',' }],
  ['decimal', '1,234', '1.234', { decimal: 'comma' }],
  ['decimal', '1,234', '1234', { decimal: 'point' }],
  ['decimal', '1,5', 'type!', { decimal: 'point' }],
  ['decimal', '1.2.3', 'type!'],
  ['decimal', new Digits('0.30000000000000004'), '0.3'],
  ['integer', '1.234', 1234],
  ['integer', '1.000', 'ambiguous!', { delimiter: ',' }],
  ['number', '−1e3', -1000],
  ['number', '0x10', 'type!'],
  ['number', '5 %', 'type!'],
  ['text', new Digits('1067', 5), '01067'],
  ['text', new Digits('4.1111111111111101E+15'), 'type!'],
  ['boolean', 'WAHR', true],
  ['boolean', 'maybe', 'type!'],
  ['date', '25/03/2026', '2026-03-25'],
  ['date', '3/25/2026', '2026-03-25'],
  ['date', '03.04.2026', '2026-04-03'],
  ['date', '04/04/2026', '2026-04-04'],
  ['date', '2026/3/4 00:00', '2026-03-04'],
  ['date', '20260304', '2026-03-04'],
  ['date', '4-Mar-26', '2026-03-04'],
  ['date', '4. März 2026', '2026-03-04'],
  ['date', 'Wednesday, March 4th, 2026', '2026-03-04'],
  ['date', '03/04/2026', 'ambiguous!'],
  ['date', '25/03/26', 'ambiguous!'],
  ['date', '03/04/2026', '2026-03-04', { dateOrder: 'mdy' }],
  ['date', '25/03/2026', 'type!', { dateOrder: 'mdy' }],
  ['date', '30.02.2026', 'type!'],
  ['date', '2026-03-04 09:30', 'type!'],
  ['datetime', '2026-03-04 09:30:15 +0530', '2026-03-04T04:00:15.000Z'],
  ['datetime', '3/25/2026 12:05 AM UTC', '2026-03-25T00:05:00.000Z'],
  ['datetime', '2026-03-04 09:30', 'ambiguous!'],
  ['datetime', '2026-03-29 03:00', '2026-03-29T01:00:00.000Z', BERLIN],
  ['datetime', '2026-03-29 02:30', 'type!', BERLIN],
  ['datetime', '2026-10-25 02:30', 'ambiguous!', BERLIN],
  ['point', '48,14; -11,5', { lat: 48.14, lon: -11.5 }],
  ['point', '48,14', 'type!'],
  ['refs', 'a, b;c', ['a', 'b', 'c']],
  ['json', '007', '007'],
  ['json', '{"a":', 'type!'],
])('the %s %j is read as %j', (kind, cell, expected, options = {}) => {
  expect(read(kind, cell, options)).toEqual(expected)
})

test('text that a spreadsheet would run or change is marked, and no other', () => {
  const changed = [
    '=1+1',
    ' +A1',
    '-2',
    '@SUM(1)',
    '\t=1',
    '007',
    '1e5',
    '1/2',
    'MARCH1',
    'TRUE',
    '',
  ]
  expect(changed.map(markText)).toEqual(changed.map((text) => `'${text}`))
  const kept = ['Ada', "'s-Hertogenbosch", '5 Main Street', 'a=b']
  expect(kept.map(markText)).toEqual(kept)
  expect(kept.map(unmarkText)).toEqual(kept)
})

async function* streamOf(...chunks) {
  yield* chunks
}

test.each([
  ['windows-1252', 'Müller „Straße“ 5 € 3m²', true],
  ['windows-1252', 'Crème', false],
  // Lithuanian has the letters of Dvoųįk.
  ['windows-1250', 'Dvořák', false],
  ['windows-1250', 'Łódź, Mały', true],
  ['windows-1251', 'Москва, Россия', true],
  ['windows-1253', 'Αθήνα', true],
])('%s is told from %s', async (encoding, text, isCertain) => {
  const guess = await guessCodePage(streamOf(iconv.encode(text, encoding)))
  expect(guess).toMatchObject({ encoding, isCertain })
})

test('a line end that is split between chunks counts once', async () => {
  const lines = []
  for await (const some of linesOf(streamOf('a\r', '\nb', 'c\rd\n', 'e'))) lines.push(...some)
  expect(lines).toEqual(['a', 'bc', 'd', 'e'])
})
