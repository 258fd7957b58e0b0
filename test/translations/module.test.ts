import i18next from 'i18next'
import HttpBackend from 'i18next-http-backend'
import { defineModule, f, model } from 'outstation'
import { fallbackChain, inLanguage, resourcesOf, textsIn } from 'outstation/client/translations'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { Library } from '../../src/kernel/library.js'
import { describeModule } from '../../src/kernel/modules/load.js'
import { NATIVES } from '../../src/kernel/native/index.js'
import core from '../../src/modules/core/index.js'
import { startServer } from '../support/servers.js'
import geo from './geo.js'

const [TEXT, LANGUAGE, COUNTRY] = ['translations/text', 'translations/language', 'geo/country']
const ROUTES = '/api/routes/translations'

const name = f.text()
const names = f.json({ translates: 'name' })
const notes = (version, fields) =>
  defineModule({
    name: 'notes',
    version,
    models: { note: model({ fields, access: [{ to: 'authenticated', allow: ['read'] }] }) },
  })

let server
let admin
let translator
let member

// Each test keeps to a namespace, or to records, of its own.
beforeAll(async () => {
  const versions = [
    notes('1.0.0', { name, names, title: name, titles: f.json({ translates: 'title' }) }),
    notes('2.0.0', { name: f.text({ readBy: [] }), title: name, titles: f.json({ readBy: [] }) }),
  ]
  server = await startServer({
    modules: [geo, ...versions],
    settings: { modules: ['translations'] },
  })
  admin = server.admin
  translator = await admin.createUser({ login: 'tina', roles: ['translator'] })
  member = await admin.createUser({ login: 'max' })
  await admin.data(LANGUAGE).create({ tag: 'EN', isDefault: true })
})
afterAll(() => server.close())

const get = (user, path, headers?) =>
  user.request('GET', `${ROUTES}/locales/${path}`, undefined, headers)
const send = (user, path, file) => user.request('POST', `${ROUTES}/locales/${path}`, file)
const rowsOf = (user, namespace) => user.data(TEXT).list({ where: { namespace } })

describe('files', () => {
  test('i18next loads them, with plurals, contexts, lists and fallback', async () => {
    await send(translator, 'en.json', { menu: { save: 'Save', quit: 'Quit' }, month: 'January' })
    await send(translator, 'de.json', {
      'menu.save': 'Speichern',
      month: 'Januar',
      job_one: '{{count}} Auftrag',
      job_other: '{{count}} Aufträge',
      boss_female: 'Chefin',
      days: ['Mo', 'Di'],
    })
    await send(translator, 'DE_at.json', { month: 'Jänner' })
    await send(translator, 'de/mail.json', { bye: 'Gruß' })

    const t = await i18next
      .createInstance()
      .use(HttpBackend)
      .init({
        lng: 'de-AT',
        fallbackLng: (await member.request('GET', `${ROUTES}/languages`)).body.default,
        ns: ['translation', 'mail'],
        backend: {
          loadPath: `${server.url}${ROUTES}/locales/{{lng}}/{{ns}}.json`,
          customHeaders: { authorization: `Bearer ${member.token}` },
        },
      })
    expect([t('month'), t('menu.save'), t('menu.quit')]).toEqual(['Jänner', 'Speichern', 'Quit'])
    expect([t('job', { count: 1 }), t('job', { count: 3 })]).toEqual(['1 Auftrag', '3 Aufträge'])
    expect([t('boss', { context: 'female' }), t('mail:bye')]).toEqual(['Chefin', 'Gruß'])
    expect(t('days', { returnObjects: true })).toEqual(['Mo', 'Di'])

    expect((await get(member, 'de-AT.json')).body).toEqual({ month: 'Jänner' })
    expect((await get(member, 'de-AT.json?fallback=true&flat=true')).body).toMatchObject({
      month: 'Jänner',
      'menu.save': 'Speichern',
      'menu.quit': 'Quit',
    })
  })

  test('an export imports back unchanged, and an import counts what it did', async () => {
    const file = '{"__proto__":{"x":"1"},"a":"2","a.b":"3","list":["4",{"constructor":"5"}],"e":""}'
    const first = await send(translator, 'fr/odd.json', Buffer.from(`\ufeff${file}`, 'utf16le'))
    expect(first.body).toEqual({ added: 5, changed: 0, unchanged: 0, empty: 1 })
    const exported = JSON.stringify((await get(member, 'fr/odd.json')).body)
    expect(exported).toBe(file.replace(',"e":""', ''))

    const before = await rowsOf(member, 'odd')
    const again = await send(translator, 'fr/odd.json', exported)
    expect(again.body).toEqual({ added: 0, changed: 0, unchanged: 5, empty: 0 })
    expect(await rowsOf(member, 'odd')).toEqual(before)

    const changed = await send(translator, 'fr/odd.json', { a: 'two', z: '6', 'a.b': null })
    expect(changed.body).toEqual({ added: 1, changed: 1, unchanged: 0, empty: 1 })
    const { id } = before.find(({ key }) => key === 'a')
    expect(await member.data(TEXT).get(id)).toMatchObject({ text: 'two' })
  })

  test('the ETag holds until a text changes', async () => {
    await send(translator, 'en/cached.json', { a: 'one' })
    const known = {
      'if-none-match': `W/${(await get(member, 'en/cached.json')).headers.get('etag')}`,
    }
    expect(await get(member, 'en/cached.json', known)).toMatchObject({ status: 304, body: '' })
    expect((await get(server.anonymous, 'en/cached.json', known)).status).toBe(401)
    await send(translator, 'en/cached.json', { a: 'two' })
    expect((await get(member, 'en/cached.json', known)).body).toEqual({ a: 'two' })
  })

  test('a bad file or a refused caller writes nothing', async () => {
    expect((await send(translator, 'it/bad.json', { a: 'x', b: 2 })).status).toBe(400)
    expect((await send(member, 'it/bad.json', { a: 'x' })).status).toBe(403)
    expect((await send(translator, 'Italian/bad.json', { a: 'x' })).body.detail).toMatch(/de-AT/)
    expect((await send(translator, 'it/b%20d.json', { a: 'x' })).body.detail).toMatch(/namespace/)
    expect((await get(member, 'it/bad.json?flat=yes')).status).toBe(400)
    expect((await get(member, 'it')).status).toBe(404)
    expect(await rowsOf(admin, 'bad')).toEqual([])
    expect(await admin.data(LANGUAGE).count({ where: { tag: 'it' } })).toBe(0)
  })

  test('an import that is refused midway says where, and can be finished', async () => {
    const limited = await admin.createUser({ login: 'lim' })
    const grant = { subject: `user:${limited.id}`, operation: 'create', model: TEXT }
    await admin.data('core/grant').create({ ...grant, where: { key: { $ne: 'list.201' } } })
    const file = { list: Array.from({ length: 202 }, (_, index) => `Item ${index}`) }
    expect((await send(limited, 'en/long.json', file)).body.detail).toMatch(
      /^The import stopped after 200 texts: At the key "list.201"/,
    )
    expect((await send(admin, 'en/long.json', file)).body).toMatchObject({
      added: 2,
      unchanged: 200,
    })
  })

  test('without a sign-in, only the namespaces that a tenant has made public can be read', async () => {
    const other = await admin.createTenant('other')
    await send(other, 'de/signIn.json', { title: 'Anmelden' })
    await send(other, 'de.json', { plan: 'Geheim' })
    const { anonymous } = server
    const languages = () => anonymous.request('GET', `${ROUTES}/languages?tenant=other`)
    expect((await get(anonymous, 'de/signIn.json?tenant=other')).status).toBe(401)
    expect((await languages()).status).toBe(401)

    const settings = { publicNamespaces: ['signIn'] }
    await other.data('core/attachment').create({ module: 'translations', settings })
    expect((await get(anonymous, 'de/signIn.json?tenant=other')).body).toEqual({
      title: 'Anmelden',
    })
    expect((await languages()).body).toEqual({ languages: ['de'], default: null })
    expect((await get(anonymous, 'de.json?tenant=other')).status).toBe(401)
    expect((await get(anonymous, 'de/geo.country.json?tenant=other')).status).toBe(401)
    expect((await send(anonymous, 'de/signIn.json?tenant=other', { a: 'b' })).status).toBe(401)
    expect((await get(anonymous, 'de/signIn.json')).status).toBe(401)
    expect((await get(member, 'de/signIn.json')).body).toEqual({})
  })

  test('other modules get them as a service', async () => {
    expect(await admin.call('geo/greet', 'pt_br')).toEqual({
      chain: ['pt-BR', 'pt', 'en'],
      text: 'Hello',
      resource: { greeting: { hello: 'Hello' } },
    })
  })
})

test('a tenant has one default language, and keeps each that has texts', async () => {
  const own = await admin.createTenant('languages')
  const languages = own.data(LANGUAGE)
  const first = await languages.create({ tag: 'en', isDefault: true })
  const text = await own.data(TEXT).create({ key: 'a', language: 'en', text: 'A' })
  await languages.create({ tag: 'nl_be', isDefault: true })
  expect(await languages.list({ where: { isDefault: true } })).toMatchObject([{ tag: 'nl-BE' }])
  await expect(languages.create({ tag: 'NL-be' })).rejects.toMatchObject({ code: 'taken' })
  await expect(languages.update(first.id, { tag: 'fr' })).rejects.toThrow('cannot change')
  await expect(languages.delete(first.id)).rejects.toMatchObject({ code: 'referenced' })

  expect(await own.data(TEXT).update(text.id, { language: 'EN_gb' })).toMatchObject({
    language: 'en-GB',
  })
  await languages.delete(first.id)
  expect((await languages.list({ sort: ['tag'] })).map(({ tag }) => tag)).toEqual([
    'en-GB',
    'nl-BE',
  ])
})

describe('records', () => {
  test('translations are checked like their text, and get the canonical language', async () => {
    const countries = admin.data(COUNTRY)
    const { id } = await countries.create({ name: 'Spain', names: { DE_at: 'Spanien', fr: 'E' } })
    const changed = await countries.update(id, { 'names.de_AT': 'Spanien!', 'names.FR': null })
    expect(changed.names).toEqual({ 'de-AT': 'Spanien!' })
    for (const [update, message] of [
      [{ 'names.German': 'x' }, 'names.German must be a language tag'],
      [{ 'names.de': 'x'.repeat(41) }, 'names.de must have at most 40'],
      [{ 'names.de': 1 }, 'names.de must be text'],
      [{ names: ['x'] }, 'names must be an object'],
      [{ names: { de: 'x', DE: 'y' } }, 'repeats de'],
    ]) {
      await expect(countries.update(id, update)).rejects.toThrow(message)
    }
    await countries.delete(id)
  })

  test('they show only where their text does, and go with their record', async () => {
    const countries = admin.data(COUNTRY)
    const remarked = { remark: 'secret', remarks: { de: 'secret' } }
    await countries.create({ id: 'ch', name: 'Switzerland', names: { de: 'Schweiz' }, ...remarked })
    await countries.create({ id: 'xx', name: 'secret', names: { de: 'secret' }, isListed: false })
    await countries.create({ id: 'it', name: 'Italy' })
    const device = await member.connect()

    const file = await get(member, 'de-CH/geo.country.json?fallback=true')
    expect(file.body).toEqual({ ch: { name: 'Schweiz' }, it: { name: 'Italy' } })
    const seen = [await member.data(COUNTRY).list(), await device.model(COUNTRY).list()]
    for (const rows of seen) expect(JSON.stringify(rows)).toMatch(/^(?!.*secret).*Schweiz/)
    await expect(
      member.data(COUNTRY).count({ where: { 'remarks.de': 'secret' } }),
    ).rejects.toThrow()
    await expect(translator.data(COUNTRY).update('ch', { 'remarks.de': 'x' })).rejects.toThrow()
    expect((await get(admin, 'de/geo.country.json')).body).toEqual({
      ch: { name: 'Schweiz', remark: 'secret' },
      xx: { name: 'secret' },
    })

    // A hidden field, a hidden record and an absent one get the same answer.
    for (const key of ['ch.remark', 'xx.name', 'zz.name']) {
      const { body } = await send(translator, 'de/geo.country.json', { [key]: 'secret' })
      expect(body.detail).toBe(
        `The key "${key}" is not the id of a record and a translated field of it`,
      )
    }
    const italian = { it: { name: 'Italien' } }
    expect((await send(member, 'de/geo.country.json', italian)).status).toBe(403)
    expect((await send(translator, 'de/geo.country.json', italian)).body.added).toBe(1)

    await countries.delete('ch')
    await countries.create({ id: 'ch', name: 'Chad' })
    expect((await get(member, 'de/geo.country.json')).body).toEqual(italian)
    await device.close()
  })

  test('an older version is no way around a rule that the newest gives the text or the field', async () => {
    const older = '/api/data/notes@1/note'
    const note = { name: 'secret', names: { de: 'secret' }, titles: { de: 'secret' } }
    const { body } = await admin.request('POST', older, note)
    expect(body).toMatchObject(note)
    const seen = await member.request('GET', `${older}/${body.id}`)
    expect(seen.body.id).toBe(body.id)
    expect(JSON.stringify(seen.body)).not.toContain('secret')
  })

  test.each([
    [{ names }, 'fields.names: translates must name a stored text field'],
    [{ name: f.integer(), names }, 'translates must name a stored text field'],
    [{ name, names: { ...names, readBy: ['public'] } }, 'readBy is that of name'],
  ])('a mistaken declaration stops the load: %#', (fields, message) => {
    const modules = [core, notes('1.0.0', fields)].map((module) =>
      describeModule(module, { source: module.name, folder: '.' }),
    )
    expect(() => new Library(modules, NATIVES)).toThrow(message)
  })
})

test('devices translate offline, and agree after both have added the same key', async () => {
  const namespace = 'offline'
  await send(admin, 'en/offline.json', { save: 'Save', quit: 'Quit' })
  await send(admin, 'de/offline.json', { save: 'Speichern' })
  const { id } = await admin.data(COUNTRY).create({ name: 'Hungary' })
  const sync = { [TEXT]: { where: { namespace } }, [LANGUAGE]: {}, [COUNTRY]: {} }
  const [one, two] = [await translator.connect({ sync }), await admin.connect({ sync })]
  for (const device of [one, two]) device.pause()

  const key = { namespace, key: 'month' }
  await one.model(TEXT).create({ ...key, language: 'de_AT', text: 'Jäner' })
  await one.model(COUNTRY).update(id, { 'names.de': 'Ungarn' })
  const mine = await two.model(TEXT).create({ ...key, language: 'DE-at', text: 'Januar' })
  await two.model(TEXT).update(mine.id, { text: 'Jänner' })
  await two.model(COUNTRY).update(id, { 'names.fr': 'Hongrie' })

  const [fallback] = await one.model(LANGUAGE).list({ where: { isDefault: true } })
  const chain = fallbackChain('de-AT', fallback.tag)
  const rows = await one.model(TEXT).list()
  const expected = { month: 'Jäner', save: 'Speichern', quit: 'Quit' }
  expect(Object.fromEntries(textsIn(rows, chain, namespace))).toEqual(expected)
  const options = { lng: 'de-AT', fallbackLng: fallback.tag, resources: resourcesOf(rows) }
  const t = await i18next.createInstance().init({ ...options, defaultNS: namespace })
  expect([t('month'), t('save'), t('quit')]).toEqual(Object.values(expected))
  expect(inLanguage((await one.model(COUNTRY).get(id)).names, chain)).toBe('Ungarn')

  for (const device of [one, two, one]) {
    device.resume()
    await device.sync()
  }
  for (const device of [one, two]) {
    expect(await device.rejected()).toEqual([])
    const months = await device.model(TEXT).list({ where: key })
    expect(months).toMatchObject([{ language: 'de-AT', text: 'Jänner' }])
    expect((await device.model(COUNTRY).get(id)).names).toEqual({ de: 'Ungarn', fr: 'Hongrie' })
  }
})

test("what another tenant shares is not among a tenant's texts and languages", async () => {
  const [own, other] = [await admin.createTenant('own'), await admin.createTenant('intruding')]
  await send(other, 'de.json', { hello: 'Foreign' })
  await other.data(LANGUAGE).create({ tag: 'fr', isDefault: true })
  for (const model of [TEXT, LANGUAGE]) {
    for (const { id: record } of await other.data(model).list()) {
      const subject = `tenant:${own.tenant.id}`
      await other.data('core/grant').create({ subject, operation: 'read', model, record })
    }
  }

  expect((await get(own, 'de.json')).body).toEqual({})
  await own.data(TEXT).create({ language: 'de', key: 'hello', text: 'Hallo' })
  expect((await send(own, 'de.json', { hello: 'Servus' })).body.changed).toBe(1)
  await own.data(LANGUAGE).create({ tag: 'en', isDefault: true })
  await send(own, 'en.json', { bye: 'Bye' })
  expect((await get(own, 'de.json?fallback=true')).body).toEqual({ hello: 'Servus', bye: 'Bye' })
  expect((await own.request('GET', `${ROUTES}/languages`)).body).toEqual({
    languages: ['de', 'en'],
    default: 'en',
  })
})
