import i18next from 'i18next'
import {
  canonicalLanguage,
  fallbackChain,
  inLanguage,
  resourceOf,
} from 'outstation/client/translations'
import { expect, test } from 'vitest'
import { flatten, parseFile } from '../../src/modules/translations/read-file.js'
import { seeded } from '../support/random.js'

const read = (file) => Object.fromEntries(flatten(parseFile(Buffer.from(file))).texts)

test.each([
  ['de_AT', 'de-AT'],
  [' DE-at ', 'de-AT'],
  ['zh_hant_tw', 'zh-Hant-TW'],
  ['iw', 'he'],
  ['German', undefined],
  ['de-', undefined],
  ['de.AT', undefined],
  ['', undefined],
])('the language %j is spelt %j', (given, tag) => {
  expect(canonicalLanguage(given)).toBe(tag)
})

test('a language falls back on its more general forms, and then on the next', () => {
  expect(fallbackChain('de_at', 'en-GB', null, 'de')).toEqual(['de-AT', 'de', 'en-GB', 'en'])
  expect(fallbackChain('de-x-site')).toEqual(['de-x-site', 'de'])
  expect(inLanguage({ de: 'Pumpe', en: 'Pump' }, ['de-AT', 'de', 'en'])).toBe('Pumpe')
  expect(inLanguage({ fr: 'Pompe' }, ['de'])).toBeUndefined()
  expect(inLanguage(undefined, ['de'])).toBeUndefined()
})

const SAMPLE = '{\r\n  "größe": "Größe 📏"\r\n}'
test.each([
  ['UTF-8 with a mark', Buffer.from(`\ufeff${SAMPLE}`)],
  ['UTF-16LE with a mark', Buffer.from(`\ufeff${SAMPLE}`, 'utf16le')],
  ['UTF-16BE with a mark', Buffer.from(`\ufeff${SAMPLE}`, 'utf16le').swap16()],
  ['UTF-16LE', Buffer.from(SAMPLE, 'utf16le')],
  ['UTF-16BE', Buffer.from(SAMPLE, 'utf16le').swap16()],
])('a file in %s is read', (_, bytes) => {
  expect(read(bytes)).toEqual({ größe: 'Größe 📏' })
})

test.each([
  ['a code page', Buffer.from('{"a":"Größe"}', 'latin1'), 'Save it as UTF-8'],
  ['nothing', '', 'not JSON'],
  ['a stray comma', '{\n"a": "b",\n}', 'in line 3'],
  ['a list at the top', '["a"]', 'must hold one object'],
  ['a number', '{"a":{"b":1}}', '"a.b" has 1, which needs quotes'],
  ['one key twice', '{"a":{"b":"x"},"a.b":"y"}', '"a.b" is there twice'],
  ['an empty key', '{"":"x"}', 'is empty'],
  ['a NUL', '{"a":"\\u0000"}', '"a" has a NUL'],
  ['half a pair', '{"a":"\\ud83d"}', 'surrogate'],
  ['a long key', `{"${'k'.repeat(451)}":"x"}`, 'longer than 450'],
  ['a long text', `{"a":"${'x'.repeat(100_001)}"}`, 'more than 100000'],
  ['deep nesting', `${'{"a":'.repeat(5000)}"x"${'}'.repeat(5000)}`, 'more than 32 deep'],
  ['too many keys', `{"a":[${'null,'.repeat(50_000)}null]}`, 'more than 50000 keys'],
  ['too many bytes', Buffer.alloc(8 * 2 ** 20 + 1), 'larger than 8 MiB'],
])('a file with %s is refused', (_, file, message) => {
  expect(() => read(file)).toThrow(message)
})

test('lists, sentences and a key that is also a group keep their shape', () => {
  const resource = {
    days: Array.from({ length: 12 }, (_, index) => `Day ${index}`),
    steps: [{ title: 'One' }, { title: 'Two' }],
    errors: { 404: 'Gone' },
    menu: { file: 'File', 'file.open': 'Open' },
    'Done. Go on?': 'Fertig. Weiter?',
  }
  expect(resourceOf(flatten(resource).texts)).toEqual(resource)
})

test('any keys come back from their file, and i18next finds each', async () => {
  const random = seeded(9)
  const parts = ['a', 'b', '0', '1', '01', 'x y', 'length', 'é']
  const hostile = [...parts, '', ' ', '__proto__', 'constructor', 'toString']
  for (let round = 0; round < 200; round++) {
    const isOrdinary = round % 2 === 0
    const key = () =>
      random.several(1, 4, () => random.pick(isOrdinary ? parts : hostile)).join('.')
    const keys = random.several(1, 12, key).filter(Boolean)
    const texts = new Map(keys.map((name, index) => [name, `text ${index}`]))
    const file = JSON.stringify(resourceOf(texts))
    expect(flatten(JSON.parse(file)).texts, file).toEqual(texts)
    if (!isOrdinary) continue
    const resources = { de: { translation: JSON.parse(file) } }
    const t = await i18next.createInstance().init({ lng: 'de', resources })
    for (const [name, text] of texts) expect(t(name), `${name} in ${file}`).toBe(text)
  }
})
