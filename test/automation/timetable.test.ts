import { afterAll, beforeAll, expect, test } from 'vitest'
import { startServer } from '../support/servers.js'
import { refusalOf } from './support.js'

let server
beforeAll(async () => {
  server = await startServer({ settings: { modules: ['automation'] } })
})
afterAll(() => server.close())

/** In UTC, to the minute. */
async function next(count, after, timing, more = {}) {
  const input = { timing, after: `${after}:00Z`, count, ...more }
  const { times } = await server.admin.call('automation/nextRuns', input)
  return times.map((time) => time.slice(0, 16))
}

const BERLIN = { timeZone: 'Europe/Berlin' }
const at = (from) => ({ slots: [{ from }] })

// In 2027, Berlin skips 02:00 to 03:00 on 28 March, and repeats it on 31 October.
test.each([
  ['cron', { cron: '30 2 * * *' }],
  ['a slot', at('02:30')],
])('a fixed time by %s comes once on both days that clocks change', async (_name, timing) => {
  expect(await next(3, '2027-03-27T00:00', { ...timing, ...BERLIN })).toEqual([
    '2027-03-27T01:30',
    '2027-03-28T01:00',
    '2027-03-29T00:30',
  ])
  expect(await next(3, '2027-10-30T00:00', { ...timing, ...BERLIN })).toEqual([
    '2027-10-30T00:30',
    '2027-10-31T00:30',
    '2027-11-01T01:30',
  ])
  // Also when it is asked from inside the repeated hour.
  expect(await next(1, '2027-10-31T01:10', { ...timing, ...BERLIN })).toEqual(['2027-11-01T01:30'])
})

test.each([
  ['cron', { cron: '*/30 * * * *' }],
  ['a slot', { slots: [{ from: '00:00', until: '23:30', everyMinutes: 30 }] }],
])('every half hour by %s goes on evenly while clocks change', async (_name, timing) => {
  for (const day of ['2027-03-28', '2027-10-31']) {
    expect(await next(6, `${day}T00:00`, { ...timing, ...BERLIN })).toEqual(
      ['00:30', '01:00', '01:30', '02:00', '02:30', '03:00'].map((time) => `${day}T${time}`),
    )
  }
})

test('a day whose midnight is skipped still has its times', async () => {
  // Santiago goes from 00:00 to 01:00 on 5 September 2027.
  const timing = { ...at('08:00'), timeZone: 'America/Santiago', weekdays: ['sat', 'sun'] }
  expect(await next(3, '2027-09-04T00:00', timing)).toEqual([
    '2027-09-04T12:00',
    '2027-09-05T11:00',
    '2027-09-11T11:00',
  ])
})

test('six fields start with seconds, and five runs are shown by default', async () => {
  const input = { timing: { cron: '*/20 * * * * *' }, after: '2027-01-01T00:00:00Z' }
  const { times } = await server.admin.call('automation/nextRuns', input)
  expect(times.map((time) => time.slice(14, 19))).toEqual([
    '00:20',
    '00:40',
    '01:00',
    '01:20',
    '01:40',
  ])
})

test('slots are merged, and one over midnight belongs to the day that it starts on', async () => {
  const slots = [
    { from: '23:00', until: '01:00', everyMinutes: 60 },
    { from: '23:00' },
    { from: '12:00' },
  ]
  expect(await next(5, '2027-01-01T00:00', { slots, weekdays: ['fri'] })).toEqual([
    '2027-01-01T12:00',
    '2027-01-01T23:00',
    '2027-01-02T00:00',
    '2027-01-02T01:00',
    '2027-01-08T12:00',
  ])
})

test.each([
  ['skip', ['2027-12-23', '2027-12-27', '2027-12-28']],
  ['also', ['2027-12-23', '2027-12-24', '2027-12-25']],
  ['only', ['2027-12-24', '2027-12-25', '2028-12-25']],
])('onHolidays: %s', async (onHolidays, days) => {
  const calendar = {
    weekdays: ['mon', 'tue', 'wed', 'thu', 'fri'],
    holidays: ['2027-12-24', '12-25'],
    onHolidays,
  }
  for (const timing of [at('08:00'), { cron: '0 8 * * *' }]) {
    expect(await next(3, '2027-12-23T00:00', { ...timing, ...calendar })).toEqual(
      days.map((day) => `${day}T08:00`),
    )
  }
})

test("weekdays are those of the schedule's zone", async () => {
  const timing = { cron: '0 7 * * *', timeZone: 'Pacific/Auckland', weekdays: ['mon'] }
  expect(await next(1, '2027-01-01T00:00', timing)).toEqual(['2027-01-03T18:00'])
})

test('both ends of the validity window count', async () => {
  const window = { validFrom: '2027-05-02T08:00:00Z', validUntil: '2027-05-03T08:00:00Z' }
  expect(await next(5, '2027-01-01T00:00', { ...at('08:00'), ...window })).toEqual([
    '2027-05-02T08:00',
    '2027-05-03T08:00',
  ])
})

test('sunrise and sunset are those of the place, with their offsets', async () => {
  // On the equator at an equinox, the sun is highest at about 12:07 and up for about 12:07 hours.
  const slots = [{ from: 'sunrise' }, { from: 'sunset-30' }]
  expect(await next(2, '2027-03-20T00:00', { slots, place: { lat: 0, lon: 0 } })).toEqual([
    '2027-03-20T06:04',
    '2027-03-20T17:41',
  ])
})

test('the sun rises on the local day, also beside the date line', async () => {
  const place = { lat: 1.87, lon: -157.43 }
  const timing = { ...at('sunrise'), place, timeZone: 'Pacific/Kiritimati', weekdays: ['mon'] }
  const [time] = await next(1, '2027-03-20T00:00', timing)
  expect(time).toMatch(/^2027-03-21T16:3/)
})

test('a day without a sunrise is left out', async () => {
  const tromso = { place: { lat: 69.65, lon: 18.96 }, timeZone: 'Europe/Oslo' }
  const [time] = await next(1, '2027-12-10T00:00', { ...at('sunrise'), ...tromso })
  expect(time).toMatch(/^2028-01-1[4-6]/)
})

test('a calendar gets the first time of each day', async () => {
  const timing = { cron: '* * * * * *', ...BERLIN }
  expect(await next(2, '2027-06-01T22:00', timing, { onePerDay: true })).toEqual([
    '2027-06-01T22:00',
    '2027-06-02T22:00',
  ])
})

test('a timing that no day fits has no runs', async () => {
  for (const timing of [
    { cron: '0 8 * * MON', weekdays: ['tue'] },
    { ...at('08:00'), onHolidays: 'only' },
  ]) {
    expect(await next(5, '2027-01-01T00:00', timing)).toEqual([])
  }
})

test.each([
  [{}, /cron or slots must be set/],
  [{ cron: '* * * * *', ...at('08:00') }, /not both/],
  [{ cron: '* * * *' }, /cron must have five fields/],
  [{ cron: '2027-01-01T00:00:00' }, /cron must have five fields/],
  [{ cron: '61 * * * *' }, /cron is wrong: .*minute/],
  [{ cron: '0 0 31 2 *' }, /names no time that exists/],
  [{ ...at('08:00'), timeZone: 'Mars/Olympus' }, /timeZone must be a time zone/],
  [at('8 am'), /slots is wrong: at 0.from: must be a time/],
  [{ slots: [{ from: '08:00', until: '09:00' }] }, /until and everyMinutes go together/],
  [{ slots: Array(25).fill({ from: '08:00' }) }, /slots is wrong/],
  [at('sunset'), /place is needed/],
  [{ ...at('08:00'), weekdays: ['Monday'] }, /weekdays is wrong/],
  [{ ...at('08:00'), holidays: ['02-30'] }, /holidays is wrong: at 0/],
  [
    { ...at('08:00'), validFrom: '2027-02-01T00:00:00Z', validUntil: '2027-01-01T00:00:00Z' },
    /validUntil must be after/,
  ],
])('%j is refused', async (timing, reason) => {
  const schedules = server.admin.data('automation/schedule')
  expect(await refusalOf(schedules.create({ name: 'Wrong', ...timing }))).toMatch(reason)
})
