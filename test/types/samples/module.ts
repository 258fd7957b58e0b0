import {
  type ContextOf,
  defineModule,
  f,
  type Json,
  model,
  type RecordOf,
  use,
  z,
} from 'outstation'
import { expectTypeOf } from 'vitest'
import type fieldwork from './fieldwork.js'

const invoice = model({
  fields: {
    number: f.serial(),
    total: f.decimal({ required: true }),
    paid: f.boolean({ default: false }),
    due: f.date(),
    margin: f.number({ readBy: ['role:finance'] }),
    slug: f.text({ readOnly: true }),
    token: f.secret(),
    extra: f.json(),
    jobs: f.refs('fieldwork/job', { default: [] }),
  },
})

type Invoice = RecordOf<typeof invoice.fields>
expectTypeOf<Invoice['total']>().toEqualTypeOf<string>()
expectTypeOf<Invoice['paid']>().toEqualTypeOf<boolean>()
expectTypeOf<Invoice['due']>().toEqualTypeOf<string | null>()
expectTypeOf<Invoice['margin']>().toEqualTypeOf<number | null | undefined>()
expectTypeOf<Invoice['extra']>().toEqualTypeOf<Json>()
expectTypeOf<Invoice['jobs']>().toEqualTypeOf<string[]>()
expectTypeOf<Invoice>().not.toHaveProperty('token')

const billing = defineModule({
  name: 'billing',
  version: '1.0.0',
  uses: { fieldwork: use<typeof fieldwork>('^1'), people: '^1' },
  models: { invoice },
})

export async function allowed(ctx: ContextOf<typeof billing>) {
  const invoices = ctx.data('invoice')
  await invoices.create({ total: '1.00', token: 's' })
  await invoices.update('id', {
    'extra.a': 1,
    $inc: { total: '2' },
    $push: { jobs: 'j' },
    $unset: ['due'],
  })
  await invoices.list({
    where: { 'jobs.status': 'open', 'extra.a.b': { $gt: 1 } },
    sort: ['-total', 'extra.a'],
  })
  await ctx
    .as('someone')
    .data('people/person')
    .list({ where: { anything: 1 } })
  const [job] = await ctx.asOwner().data('fieldwork/job').list()
  expectTypeOf(job.status).toEqualTypeOf<'open' | 'done'>()
  expectTypeOf((await ctx.data('core/user').get('id'))?.name).toEqualTypeOf<
    string | null | undefined
  >()
}

export async function mistakes(ctx: ContextOf<typeof billing>) {
  const invoices = ctx.data('invoice')
  // @ts-expect-error: no such model
  ctx.data('invoices')
  // @ts-expect-error: a module that is not in `uses`
  ctx.data('other/thing')
  // @ts-expect-error: a required field is missing
  await invoices.create({})
  // @ts-expect-error: a decimal is a string
  await invoices.create({ total: 1 })
  // @ts-expect-error: the server assigns it
  await invoices.create({ total: '1', number: 1 })
  // @ts-expect-error: read-only
  await invoices.update('id', { slug: 'x' })
  // @ts-expect-error: required
  await invoices.update('id', { $unset: ['total'] })
  // @ts-expect-error: not a list
  await invoices.update('id', { $push: { due: 'x' } })
  // @ts-expect-error: a secret cannot be searched
  await invoices.list({ where: { token: 'x' } })
  // @ts-expect-error: a list has no order
  await invoices.list({ sort: ['jobs'] })
  // @ts-expect-error: not a secret
  await invoices.reveal('id', 'slug')
}

billing
  .hooks({
    invoice: {
      beforeUpdate(record, ctx) {
        record.slug = `${ctx.previous.total}`
        // @ts-expect-error: system fields are not a hook's to set
        record.tenant = 'x'
      },
      afterLink: (_, ctx) => expectTypeOf(ctx.link.field).toEqualTypeOf<'jobs'>(),
      // @ts-expect-error: no such hook
      beforeSave() {},
    },
  })
  .actions((action) => ({
    pay: action({
      input: z.object({ invoice: z.string() }),
      target: { model: 'invoice', input: 'invoice' },
      // @ts-expect-error: not in the input
      run: (input) => input.amount,
    }),
  }))

// @ts-expect-error: misspelt, beside a real option
f.text({ max: 1, requierd: true })
// @ts-expect-error: not an option of this kind
f.integer({ fold: true })
// @ts-expect-error: not one of the choices
f.choice(['a', 'b'], { default: 'c' })
// @ts-expect-error: of another type
f.integer({ default: '1' })
// @ts-expect-error: no such field
model({ fields: { a: f.text() }, indexes: [['b']] })
model({
  fields: { a: f.text() },
  // @ts-expect-error: no such field
  access: [{ to: 'public', allow: ['read'], where: { b: '$user' } }],
})
// @ts-expect-error: no such audience
model({ fields: { a: f.text() }, access: [{ to: 'everyone', allow: ['read'] }] })

defineModule({ name: 'mail', version: '1.0.0' })
  .jobs((job) => ({
    send: job({
      input: z.object({ to: z.string() }),
      run: (input, ctx) => ctx.log.info({ attempt: ctx.job.attempt }, input.to.trim()),
    }),
    tidy: job({ cron: '0 3 * * *', run: (_input, ctx) => ctx.enqueue('tidy') }),
  }))
  .actions((action) => ({
    go: action({
      async run(_input, ctx) {
        await ctx.enqueue('send', { to: 'a' }, { at: new Date() })
        await ctx.asOwner().enqueue('tidy')
        // @ts-expect-error: of another type
        await ctx.enqueue('send', { to: 1 })
        // @ts-expect-error: needs its input
        await ctx.enqueue('send')
        // @ts-expect-error: no such job
        await ctx.enqueue('sned', { to: 'a' })
      },
    }),
  }))
  .checks({ users: { run: (ctx) => ctx.data('core/user').count() } })

defineModule({
  name: 'shop',
  version: '1.0.0',
  models: { sale: model({ fields: { price: f.decimal(), items: f.integer(), day: f.date() } }) },
}).actions((action) => ({
  total: action({
    async run(_input, ctx): Promise<[string, number | null, string | null][]> {
      const sales = ctx.data('sale')
      // @ts-expect-error: no such field
      await sales.aggregate({ sum: ['prise'] })
      // @ts-expect-error: no such unit
      await sales.aggregate({ groupBy: ['day:fortnight'] })
      const groups = await sales.aggregate({
        groupBy: ['day:week'],
        sum: ['price'],
        max: ['items'],
      })
      // @ts-expect-error: not asked for
      groups[0]?.avg
      return groups.map(({ sum, max, group }) => [sum.price, max.items, group['day:week']])
    },
  }),
}))
