import { expect, test } from 'vitest'
import { type Random, seeded } from '../support/random.js'
import { FORMATS, ITEM, useShop } from './support.js'

const shop = useShop()

async function batch(user, op, model, records) {
  const writes = records.map(({ id, ...data }) => ({
    op,
    model,
    id,
    data: op === 'create' ? data : undefined,
  }))
  expect((await user.request('POST', '/api/batch', { writes })).body).toHaveProperty('results')
}

const withoutAssigned = ({ createdAt: _c, updatedAt: _u, number: _n, ...record }) => record

/** Through a file of each format, onto the records themselves and then into an empty model. */
async function expectRoundTrips(user, model) {
  const before = await user.data(model).list()
  const count = before.length
  for (const format of FORMATS) {
    const file = await user.export(model, { format })
    expect(await user.import(model, file), format).toEqual({
      created: 0,
      updated: count,
      unchanged: count,
      errors: [],
    })
    await batch(user, 'delete', model, before)
    expect(await user.import(model, file), format).toEqual({
      created: count,
      updated: 0,
      errors: [],
    })
    expect((await user.data(model).list()).map(withoutAssigned), format).toEqual(
      before.map(withoutAssigned),
    )
  }
}

const PIECES = [
  ...['', '=', "'", '"', '+', '-', '@', ',', ';', '|', ' ', '\t', '\n', '\r', '\r\n', '\\', '.'],
  ...['0', '007', '1,234', '1.234', '12345678901234567890', '1e5', '03/04/2026', 'TRUE', 'null'],
  ...['{', '[1]', '<a>', '&amp;', '_x000D_', '_x005F_', '\x01', '\uFEFF', '\uFFFD', '\uFFFF'],
  ...['\u00a0', '\u2028', 'é', '😀', 'name', 'Total', 'sep=;'],
]

function valuesFrom(random: Random) {
  const text = () => random.several(0, 3, () => random.pick(PIECES)).join('')
  const digits = (most) => random.several(1, most, () => random.below(10)).join('')
  const float = () => (random.next() - 0.5) * 10 ** (random.below(30) - 15)
  const whole = () => random.pick([0, -7, 1000, 10 ** 15 + 1, -Number.MAX_SAFE_INTEGER])
  const time = () => {
    const [from, to] = random.pick([
      ['0001', '9999'],
      ['1899', '1901'],
      ['2025', '2027'],
    ])
    const start = Date.parse(`${from}-01-01`)
    return new Date(start + random.below(Date.parse(`${to}-01-01`) - start)).toISOString()
  }
  const json = () =>
    random.pick([
      text,
      text,
      float,
      whole,
      () => random.chance(0.5),
      () => [json()],
      () => ({ [text()]: json() }),
    ])()
  const decimal = () =>
    random.pick(['', '-']) +
    digits(random.pick([3, 30])) +
    random.pick(['', `.${digits(3)}`, `.${digits(18)}`])
  return { text, float, whole, time, json, decimal }
}

test('whatever records hold, an export imports back unchanged in every format', async () => {
  const admin = await shop.tenant()
  const random = seeded(9)
  const { text, float, whole, time, json, decimal } = valuesFrom(random)
  const sites = ['-a', '007', '1e5']
  await batch(
    admin,
    'create',
    'shop/site',
    sites.map((id) => ({ id })),
  )
  const makers = {
    name: text,
    unitPrice: decimal,
    stock: whole,
    weight: () => random.pick([float(), 1.234, 1e300, 5e-324]),
    active: () => random.chance(0.5),
    since: () => time().slice(0, 10),
    checkedAt: () => random.pick([time(), '2026-03-01T00:00:00.000Z']),
    state: () => random.pick(['open', '007']),
    place: () => ({ lat: random.next() * 180 - 90, lon: -0.125 }),
    specs: json,
    site: () => random.pick(sites),
    spares: () => sites.filter(() => random.chance(0.4)),
  }
  const records = random.several(150, 150, () =>
    Object.fromEntries(
      Object.entries(makers).map(([name, make]) => [name, random.chance(0.15) ? null : make()]),
    ),
  )
  await batch(admin, 'create', ITEM, [...records, ...PIECES.map((name) => ({ name, specs: name }))])
  await expectRoundTrips(admin, ITEM)
})

test('dynamic properties, models that extend others and files travel too', async () => {
  const admin = await shop.tenant()
  await batch(admin, 'create', 'shop/note', [
    { title: 'a', Title: '12', 'size ': 12, Tenant: 'Smith' },
    { colours: ['red'], flag: 'true', empty: '' },
  ])
  await expectRoundTrips(admin, 'shop/note')

  await admin.data('shop/asset').create({ name: 'Plain' })
  await admin.data('shop/pump').create({ size: 1.5 })
  await admin.data('shop/memo').create({ size: '1.5' })
  await expectRoundTrips(admin, 'shop/asset')

  const headers = { 'tus-resumable': '1.0.0', 'upload-length': '0' }
  const upload = await admin.request('POST', '/api/files/uploads', undefined, headers)
  await admin
    .data(ITEM)
    .create({ manual: { id: upload.headers.get('location').split('/').at(-1) } })
  await expectRoundTrips(admin, ITEM)
})

test('with a reference null throughout the first page and set in the second, every value is under its header', async () => {
  const admin = await shop.tenant()
  const codes = Array.from({ length: 1000 }, (_, index) => `u${index}`)
  await admin.import('shop/unit', `code,parent.code\n${codes.join(',\n')},\nlast,u7`)
  const fields = 'parent.code,code,parent._rev,_rev'
  const lines = String(await admin.export('shop/unit', { fields })).split('\r\n')
  expect(lines).toEqual([
    `\uFEFF${fields}`,
    ...codes.map((code) => `,${code},,1`),
    'u7,last,1,1',
    '',
  ])
})

test('an export has a filter, an order and columns, and nothing that its caller cannot read', async () => {
  const admin = await shop.tenant()
  const ana = await admin.member('ana')
  await admin.import('shop/site', 'code\nHidden')
  await admin.import(
    ITEM,
    'code,stock,cost,pin,site.code\n=A,1,77.5,pin-4711,Hidden\nB,2,,,\nC,3,,,',
  )
  const query = { where: { stock: { $lt: 3 } }, sort: '-stock' }
  expect(await ana.lines(ITEM, 'code,site.code', query)).toEqual(['B,', "'=A,"])
  expect(
    JSON.parse(await admin.export(ITEM, { ...query, format: 'json', fields: 'site.code' })),
  ).toEqual([{ 'site.code': null }, { 'site.code': 'Hidden' }])
  expect(await ana.lines('shop/site', 'code')).toEqual([])
  for (const format of ['csv', 'json']) {
    expect(String(await ana.export(ITEM, { format }))).not.toMatch(/cost|77\.5/)
    expect(String(await admin.export(ITEM, { format }))).not.toMatch(/\bpin\b/)
  }
  for (const options of [
    { fields: 'cost' },
    { fields: 'pin' },
    { sort: 'cost' },
    { format: 'xls' },
  ]) {
    expect((await ana.send(`export/${ITEM}`, options)).status).toBe(400)
  }
})

test('references cannot bring more into an export than memory holds', async () => {
  const admin = await shop.tenant()
  const site = await admin.data('shop/site').create({ name: 'x'.repeat(1_000_000) })
  await admin.import(ITEM, `site\n${`${site.id}\n`.repeat(70)}`)
  const answer = await admin.send(`export/${ITEM}`, { format: 'jsonl', fields: 'site.name' })
  expect(await answer.json()).toMatchObject({ status: 413, code: 'too_large' })
})

test('a text that a workbook cannot hold is refused before any of the file is sent', async () => {
  const admin = await shop.tenant()
  await admin.data(ITEM).create({ name: 'x'.repeat(32_768) })
  const answer = await admin.send(`export/${ITEM}`, { format: 'xlsx', fields: 'name' })
  expect([answer.status, (await answer.json()).detail]).toEqual([
    413,
    expect.stringContaining('A2 has more'),
  ])
})
