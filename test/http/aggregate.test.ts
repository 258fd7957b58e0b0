import { defineModule, f, model } from 'outstation'
import { expect, test } from 'vitest'
import { seeded } from '../support/random.js'
import { serverForTest } from '../support/servers.js'

const shop = defineModule({
  name: 'shop',
  version: '1.0.0',
  models: {
    region: model({
      fields: { name: f.text(), open: f.boolean() },
      access: [{ to: 'authenticated', allow: ['read'], where: { open: true } }],
    }),
    sale: model({
      dynamic: true,
      fields: {
        city: f.text({ fold: true }),
        paid: f.boolean(),
        price: f.decimal({ scale: 2 }),
        rate: f.decimal(),
        items: f.integer(),
        weight: f.number(),
        margin: f.integer({ readBy: [] }),
        day: f.date(),
        at: f.datetime(),
        region: f.ref('region'),
        regions: f.refs('region'),
        seller: f.ref('core/user'),
      },
      access: [
        { to: 'authenticated', allow: ['read'], where: { seller: '$user' } },
        { to: 'authenticated', allow: ['read'], where: { paid: true } },
      ],
    }),
  },
}).actions((action) => ({
  sellAndTotal: action({
    async run(_input, ctx) {
      await ctx.data('sale').create({ price: '1.10' })
      return ctx.data('sale').aggregate({ sum: ['price'] })
    },
  }),
}))

async function shopWith(records) {
  const { admin } = await serverForTest({ modules: [shop] })
  const writes = records.map((data) => ({ op: 'create', model: 'shop/sale', data }))
  expect((await admin.request('POST', '/api/batch', { writes })).status).toBe(200)
  return { admin, sales: admin.data('shop/sale') }
}

const counts = (groups) => groups.map(({ group, count }) => [...Object.values(group), count])

test('each kind of value is totalled and grouped as records hold it', async () => {
  const { admin, sales } = await shopWith([
    { city: 'Århus', paid: true, price: '0.10', items: 1, weight: 0.5, day: '2026-01-31', tag: 1 },
    { city: 'arhus', paid: true, price: '0.20', items: 2, day: '2026-02-01', tag: true },
    { city: 'Bonn', paid: false, price: '-9', items: 4, weight: 2, tag: '1' },
    { price: '10', tag: 1 },
  ])
  const numbers = ['price', 'items', 'weight']
  const all = { sum: [...numbers, 'tag'], avg: numbers, min: [...numbers, 'day'], max: numbers }
  expect(await sales.aggregate(all)).toEqual([
    {
      group: {},
      count: 4,
      sum: { price: '1.30', items: 7, weight: 2.5, tag: 3 },
      avg: { price: '0.325', items: 7 / 3, weight: 1.25 },
      min: { price: '-9.00', items: 1, weight: 0.5, day: '2026-01-31' },
      max: { price: '10.00', items: 4, weight: 2 },
    },
  ])
  const none = { where: { city: 'Oslo' }, sum: ['price', 'items'], avg: numbers, min: ['price'] }
  expect(await sales.aggregate(none)).toEqual([
    {
      group: {},
      count: 0,
      sum: { price: '0.00', items: 0 },
      avg: { price: null, items: null, weight: null },
      min: { price: null },
    },
  ])

  const by = async (...groupBy) => counts(await sales.aggregate({ groupBy }))
  expect(await by('city', 'paid')).toEqual([
    [null, null, 1],
    ['arhus', true, 2],
    ['Bonn', false, 1],
  ])
  expect((await by('price')).map(([price]) => price)).toEqual(['-9.00', '0.10', '0.20', '10.00'])
  expect((await by('items')).flat()).toEqual([null, 1, 1, 1, 2, 1, 4, 1])
  expect((await by('tag')).flat()).toEqual([1, 2, true, 1, '1', 1])
  expect((await by('day:month')).flat()).toEqual([null, 2, '2026-01-01', 1, '2026-02-01', 1])
  expect(await admin.call('shop/sellAndTotal')).toEqual([
    { group: {}, count: 5, sum: { price: '2.40' } },
  ])
})

test('decimals stay exact past the digits of a float, also in the order of groups', async () => {
  const large = '9'.repeat(30)
  const { sales } = await shopWith([
    { city: 'a', rate: `${large}.000000000000000001` },
    { city: 'a', rate: large },
    { city: 'b', rate: `${large}.000000000000000002` },
    { city: 'b', rate: large },
    ...['-1', '-1', '0'].map((rate) => ({ city: 'c', rate })),
  ])
  const query = { groupBy: ['city'], sum: ['rate'], avg: ['rate'], sort: ['-sum.rate'] }
  const groups = await sales.aggregate(query)
  expect(groups.map(({ sum, avg }) => [sum.rate, avg.rate])).toEqual([
    [`1${'9'.repeat(29)}8.000000000000000002`, `${large}.000000000000000001`],
    [`1${'9'.repeat(29)}8.000000000000000001`, `${large}.000000000000000001`],
    ['-2', '-0.666666666666666667'],
  ])
  expect(counts(await sales.aggregate({ ...query, sort: ['-count'], limit: 2 }))).toEqual([
    ['c', 3],
    ['a', 2],
  ])
})

test('times fall into the spans that the calendar of a zone has', async () => {
  const random = seeded(7)
  // Around the changes of the clocks, and the turn of a year.
  const turns = ['2026-03-29', '2026-10-25', '2026-11-01', '2027-01-01'].map(Date.parse)
  const times = random.several(120, 120, () => {
    return new Date(random.pick(turns) + (random.below(6000) - 3000) * 60_000)
  })
  const { sales } = await shopWith(times.map((at) => ({ at })))

  for (const timeZone of ['UTC', 'Europe/Berlin', 'America/St_Johns', 'Pacific/Kiritimati']) {
    const clocks = times.map((at) => at.toLocaleString('sv', { timeZone }).replace(' ', 'T'))
    for (const [unit, startOf] of Object.entries(STARTS)) {
      const expected = new Map()
      for (const start of clocks.map(startOf).sort()) {
        expected.set(start, (expected.get(start) ?? 0) + 1)
      }
      const groups = await sales.aggregate({ groupBy: [`at:${unit}`], timeZone })
      expect(counts(groups), `${unit} in ${timeZone}`).toEqual([...expected])
    }
  }
})

const STARTS = {
  year: (clock) => `${clock.slice(0, 4)}-01-01`,
  quarter(clock) {
    const month = ['10', '07', '04', '01'].find((first) => first <= clock.slice(5, 7))
    return `${clock.slice(0, 4)}-${month}-01`
  },
  month: (clock) => `${clock.slice(0, 7)}-01`,
  week(clock) {
    const day = new Date(clock.slice(0, 10))
    while (day.getUTCDay() !== 1) day.setUTCDate(day.getUTCDate() - 1)
    return day.toISOString().slice(0, 10)
  },
  day: (clock) => clock.slice(0, 10),
  hour: (clock) => `${clock.slice(0, 13)}:00`,
  minute: (clock) => clock.slice(0, 16),
}

test('the first and the last instant stay inside the calendar in any zone', async () => {
  const { sales } = await shopWith([{ at: '0001-01-01T00:00Z' }, { at: '9999-12-31T23:59Z' }, {}])
  for (const timeZone of ['Asia/Tokyo', 'America/New_York']) {
    const groups = await sales.aggregate({ groupBy: ['at:week'], timeZone })
    expect(counts(groups).flat()).toEqual([null, 1, '0001-01-01', 1, '9999-12-27', 1])
  }
})

test('only what the caller can read is counted, and each record once', async () => {
  const { admin, sales } = await shopWith([{ items: 100 }])
  const seller = await admin.createUser({ login: 'seller' })
  const north = await admin.data('shop/region').create({ name: 'North', open: true })
  const south = await admin.data('shop/region').create({ name: 'South', open: false })
  await sales.create({ items: 1, seller: seller.id, paid: true, region: north.id })
  await sales.create({ items: 2, seller: seller.id, region: south.id })
  await sales.create({ items: 4, paid: true, margin: 50 })
  await (await admin.createTenant('other')).data('shop/sale').create({ items: 8, paid: true })

  const theirs = seller.data('shop/sale')
  expect(await theirs.aggregate({ groupBy: ['region.name'], sum: ['items', 'margin'] })).toEqual([
    { group: { 'region.name': null }, count: 2, sum: { items: 6, margin: 0 } },
    { group: { 'region.name': 'North' }, count: 1, sum: { items: 1, margin: 0 } },
  ])
  await expect(seller.data('core/user').aggregate({ groupBy: ['login'] })).rejects.toMatchObject({
    errors: { login: { code: 'unknown_field' } },
  })
  const denial = { subject: `user:${seller.id}`, effect: 'deny', operation: 'read' }
  await admin.data('core/grant').create(denial)
  await expect(theirs.aggregate({})).rejects.toMatchObject({ status: 403 })
})

test('a query that cannot be answered is refused by name', async () => {
  const { admin } = await shopWith([
    { weight: 1e308, city: 'x'.repeat(1001) },
    { weight: 1e308 },
    { weight: Number.MIN_VALUE, paid: true },
    { weight: 0, paid: true },
    ...Array.from({ length: 3 }, () => ({ items: Number.MAX_SAFE_INTEGER })),
  ])
  const ask = async (query) =>
    (await admin.request('GET', `/api/aggregate/shop/sale?${query}`)).body
  for (const [query, status, detail] of [
    ['sum=city', 400, /city is of kind text, which has no sum/],
    ['avg=day', 400, /has no avg/],
    ['groupBy=regions', 400, /more than one value/],
    ['groupBy=regions.name', 400, /more than one value/],
    ['groupBy=day:hour', 400, /needs a datetime, not a date/],
    ['groupBy=a,b,c,d,e', 400, /groupBy/],
    ['groupBy=seller.password', 400, /is not a field/],
    ['sort=sum.items', 400, /sort can have only count/],
    ['timeZone=Mars/Olympus', 400, /timeZone/],
    ['timeZone=CET', 400, /timeZone/],
    ['limit=0', 400, /limit/],
    ['groupby=city', 400, /is not a parameter/],
    ['groupBy=city', 413, /more than 1000 characters/],
    ['sum=weight', 413, /beyond the range/],
  ]) {
    expect(await ask(query), query).toMatchObject({ status, detail: expect.stringMatching(detail) })
  }
  // An average too near zero for a float is zero in SQLite, and refused by PostgreSQL.
  const tiny = await ask('avg=weight&where={"paid":true}')
  expect([0, 413]).toContain(tiny.status ?? tiny.items[0].avg.weight)
  expect((await ask('sum=items')).items[0].sum.items).toBe(3 * Number.MAX_SAFE_INTEGER)
})
