import { defineModule, extensionPoint, f, type Json, model, use, z } from 'outstation'
import { expectTypeOf } from 'vitest'

const assets = defineModule({
  name: 'assets',
  version: '1.0.0',
  models: { asset: model({ fields: { name: f.text({ required: true }) } }) },
  extensionPoints: { inspector: extensionPoint<{ inspect(id: string): number }>() },
  events: { retired: z.object({ reason: z.string().default('worn') }) },
}).services((ctx) => ({
  async retire(id: string) {
    await ctx.emit('retired', {})
    // @ts-expect-error: no such event
    await ctx.emit('sold', {})
    // @ts-expect-error: of another type
    await ctx.emit('retired', { reason: 1 })
    return [...ctx.extensions('inspector').values()].map((one) => one.inspect(id))
  },
}))

defineModule({
  name: 'pumps',
  version: '1.0.0',
  uses: { assets: use<typeof assets>('^1'), untyped: '*' },
  settings: z.object({ bar: z.number().default(6) }),
  models: {
    pump: model({
      extends: 'assets/asset',
      fields: { bar: f.number({ default: 0 }) },
      access: [{ to: 'public', allow: ['read'], where: { name: 'shown' } }],
    }),
    deep: model({ extends: 'pump', fields: { depth: f.number() } }),
    remark: model({ dynamic: true, fields: { text: f.text() } }),
  },
})
  .implement({
    'assets/inspector': {
      pressure: (ctx) => ({ inspect: () => ctx.settings.bar }),
      // @ts-expect-error: of another type
      wrong: () => ({ inspect: () => 'high' }),
    },
    'untyped/anything': { mine: () => 1 },
  })
  .on({ 'assets/retired': (event) => expectTypeOf(event).toEqualTypeOf<{ reason: string }>() })
  // @ts-expect-error: no such event
  .on({ 'assets/sold'() {} })
  .hooks({
    deep: {
      beforeCreate(deep) {
        expectTypeOf([deep.name, deep.bar] as const).toEqualTypeOf<readonly [string, number]>()
      },
    },
  })
  .migrations({
    async check(ctx) {
      expectTypeOf(await ctx.service('assets').retire('id')).toEqualTypeOf<number[]>()
      // @ts-expect-error: not in uses
      ctx.service('other')
      // @ts-expect-error: the inherited field is required
      await ctx.data('deep').create({ depth: 1 })
      // @ts-expect-error: only a dynamic model takes other properties
      await ctx.data('pump').create({ name: 'P', colour: 'red' })

      const remark = await ctx.data('remark').create({ text: 'a', colour: 'red' })
      expectTypeOf(remark.text).toEqualTypeOf<string | null>()
      expectTypeOf(remark.colour).toEqualTypeOf<Json | undefined>()
      // @ts-expect-error: a declared field keeps its type
      await ctx.data('remark').create({ text: 1 })
    },
  })
