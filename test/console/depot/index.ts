import { defineModule, f, model, OutstationError, reference, z } from 'outstation'

/** A module with every kind of field, and one of everything else that the console draws. */
export default defineModule({
  name: 'depot',
  version: '1.2.0',
  description: 'Spare parts, and the shelves that they lie on.',
  logo: new URL('public/logo.svg', import.meta.url),
  pages: new URL('public', import.meta.url),
  consolePages: {
    stock: { label: 'Stock report', script: 'stock.js' },
    recounts: { label: 'Recounts', script: 'stock.js', needs: 'recount' },
  },
  settings: z.object({
    currency: z.enum(['EUR', 'GBP']).default('EUR'),
    reorder: z.object({ below: z.int().min(0).default(5) }).prefault({}),
  }),
  models: {
    shelf: model({
      fields: { name: f.text({ required: true, max: 100, fold: true }) },
      access: [{ to: 'authenticated', allow: ['read'] }],
    }),
    part: model({
      description: 'One kind of spare part.',
      fields: {
        name: f.text({ required: true, max: 100, fold: true }),
        number: f.serial(),
        code: f.text({ unique: true, max: 20 }),
        state: f.choice(['stocked', 'ordered', 'retired'], { default: 'stocked' }),
        quantity: f.integer({ default: 0, min: 0 }),
        price: f.decimal({ scale: 2, readBy: ['role:buyer'] }),
        shelf: f.ref('shelf'),
        keepers: f.refs('core/user', { default: [], onDelete: 'setNull' }),
        fragile: f.boolean({ default: false }),
        weight: f.number({ description: 'In kilograms.' }),
        bestBefore: f.date(),
        countedAt: f.datetime(),
        origin: f.point(),
        specs: f.json(),
        notes: f.text(),
        lockCode: f.secret(),
      },
      indexes: [['quantity']],
      creatorAccess: ['read', 'update', 'delete', 'share'],
      access: [
        { to: 'authenticated', allow: ['read', 'update'], where: { keepers: '$user' } },
        { to: 'role:buyer', allow: ['*'] },
      ],
    }),
    memo: model({ fields: { title: f.text({ max: 100 }) }, dynamic: true }),
  },
})
  .jobs((job) => ({
    count: job({
      attempts: 1,
      async run(_input, ctx) {
        if ((await ctx.data('shelf').count()) === 0)
          throw new OutstationError('no_shelf', 'There is no shelf to count')
      },
    }),
  }))
  .actions((action) => ({
    restock: action({
      description: 'Adds a delivery to the quantity of a part.',
      access: 'authenticated',
      target: { model: 'part', input: 'part' },
      input: z.object({ part: reference('part'), amount: z.int().min(1).max(100).default(10) }),
      async run({ part, amount }, ctx) {
        const { quantity } = await ctx.data('part').update(part, { $inc: { quantity: amount } })
        return { quantity }
      },
    }),
    recount: action({
      description: 'Counts every shelf, in the background.',
      run: (_input, ctx) => ctx.enqueue('count'),
    }),
    settings: action({ run: (_input, ctx) => ctx.settings }),
  }))
