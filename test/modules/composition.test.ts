import { defineModule, extensionPoint, f, model, OutstationError, z } from 'outstation'
import { expect, test } from 'vitest'
import { serverForTest } from '../support/servers.js'
import { failure } from './crawler.js'

const billing = (version) =>
  defineModule({
    name: 'billing',
    version,
    models: { invoice: model({ fields: { total: f.integer() } }) },
    extensionPoints: { provider: extensionPoint() },
    events: { issued: z.object({ total: z.int() }) },
  })
    .services((ctx) => ({
      async issue(total) {
        await ctx.data('invoice').create({ total })
        await ctx.emit('issued', { total })
        return version
      },
    }))
    .implement({ provider: { transfer: () => ({ fee: () => 0 }) } })
    .actions((action) => ({
      fees: action({
        run: (_input, ctx) =>
          [...ctx.extensions('provider')].map(([name, one]) => [name, one.fee()]),
      }),
    }))

const cards = defineModule({
  name: 'cards',
  version: '1.0.0',
  uses: { billing: '^1' },
  settings: z.object({ fee: z.int().default(3) }),
  models: { seen: model({ fields: { total: f.integer() } }) },
})
  .implement({ 'billing/provider': { visa: (ctx) => ({ fee: () => ctx.settings.fee }) } })
  .on({
    async 'billing/issued'({ total }, ctx) {
      if (total > 100) throw new OutstationError('limit', 'Over the limit')
      await ctx.data('seen').create({ total })
    },
  })

const orders = defineModule({ name: 'orders', version: '1.0.0', uses: { billing: '^1' } }).actions(
  (action) => ({
    place: action({
      input: z.number(),
      access: 'authenticated',
      run: (total, ctx) => ctx.service('billing').issue(total),
    }),
    stray: action({ run: (_input, ctx) => failure((async () => ctx.service('cards'))()) }),
  }),
)

const MODULES = [billing('1.0.0'), billing('2.0.0'), cards, orders]

test("a service is that of the used version, and runs with the caller's rights", async () => {
  const { admin } = await serverForTest({ modules: MODULES })
  const member = await admin.createUser({ login: 'member' })
  expect(await admin.call('orders/place', 5)).toBe('1.0.0')
  expect(await failure(member.call('orders/place', 5))).toMatch(
    /^403 .* create this billing.invoice/,
  )
  expect(await admin.call('orders/stray')).toMatch('cards is not in the uses of orders')
})

test('an extension point has the implementations that the tenant has for that version', async () => {
  const { admin } = await serverForTest({ modules: MODULES })
  const own = ['billing/transfer', 0]
  expect(await admin.call('billing@1/fees')).toEqual([own, ['cards/visa', 3]])
  expect(await admin.call('billing@2/fees')).toEqual([own])

  const attachments = admin.data('core/attachment')
  const { id } = await attachments.create({ module: 'cards', settings: { fee: 7 } })
  expect(await admin.call('billing@1/fees')).toEqual([own, ['cards/visa', 7]])
  await attachments.update(id, { enabled: false })
  expect(await admin.call('billing@1/fees')).toEqual([own])
})

test('listeners get a checked payload, and commit with the emitter or not at all', async () => {
  const { admin } = await serverForTest({ modules: MODULES })
  await admin.call('orders/place', 5)
  expect(await failure(admin.call('orders/place', 500))).toBe('400 Over the limit')
  expect(await admin.data('cards/seen').list()).toMatchObject([{ total: 5 }])
  expect(await admin.data('billing/invoice').count()).toBe(1)
})

const using = (name, uses, version = '1.0.0') => defineModule({ name, version, uses })

test.each([
  [[using('a', { b: '*' }), using('b', { a: '*' })], 'in a cycle: a -> b -> a'],
  [
    [using('a', { billing: '^3' })],
    /a uses billing@\^3, but .* version 2.0.0 and .* version 1.0.0/,
  ],
  [
    [using('a', { billing: '^1' }).on({ 'billing/paid'() {} })],
    'paid is not among the events of billing@1.0.0',
  ],
  [
    [using('a', {}).implement({ 'billing/provider': {} })],
    'belongs to billing, which is not in the uses of a',
  ],
  [[using('billing', {})], 'billing@1.0.0 is already loaded'],
])('modules that do not fit are refused, naming both (%#)', async (modules, message) => {
  await expect(serverForTest({ modules: [...MODULES, ...modules] })).rejects.toThrow(message)
})
