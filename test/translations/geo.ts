import { defineModule, f, model, type TranslationsModule, use, z } from 'outstation'

/** Countries with translated names, and remarks that only staff may read. */
export default defineModule({
  name: 'geo',
  version: '1.0.0',
  uses: { translations: use<TranslationsModule>('^1') },
  models: {
    country: model({
      fields: {
        name: f.text({ required: true, max: 40 }),
        names: f.json({ translates: 'name' }),
        remark: f.text({ readBy: ['role:staff'] }),
        remarks: f.json({ translates: 'remark' }),
        isListed: f.boolean({ default: true }),
      },
      access: [
        { to: 'authenticated', allow: ['read'], where: { isListed: true } },
        { to: 'role:translator', allow: ['update'] },
      ],
    }),
  },
})
  .implement({
    'translations/records': {
      country: (ctx) => ({
        data: ctx.data('country'),
        fields: { name: 'names', remark: 'remarks' },
      }),
    },
  })
  .actions((action) => ({
    greet: action({
      input: z.string(),
      async run(language, ctx) {
        const translations = ctx.service('translations')
        await translations.import('en', { greeting: { hello: 'Hello' } }, 'geo')
        return {
          chain: await translations.chain(language),
          text: (await translations.texts(language, 'geo')).get('greeting.hello'),
          resource: await translations.resource(language, 'geo'),
        }
      },
    }),
  }))
