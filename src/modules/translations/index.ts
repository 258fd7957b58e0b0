import { parseLanguage, resourceOf } from '../../client/translations.js'
import { OutstationError, z } from '../../index.js'
import { exportFile, listLanguages, readTexts } from './export.js'
import { importResource, STEP, setTexts } from './import.js'
import { addLanguage, chainOf, keepOneDefault } from './languages.js'
import { DEFAULT_NAMESPACE, translations } from './models.js'
import { invalid, parseFile } from './read-file.js'

/** `LANGUAGE.json` or `LANGUAGE/NAMESPACE.json`. */
function fileAt({ '*': path = '' }: Record<string, string>) {
  const [, language, namespace = DEFAULT_NAMESPACE] = /^([^/]+)(?:\/(.+))?\.json$/.exec(path) ?? []
  if (language) return { language, namespace }
  throw new OutstationError('not_found', 'A file has a path such as de.json or de/common.json')
}

const module = translations
  .hooks({
    language: {
      async beforeCreate(language, ctx) {
        language.tag = parseLanguage(language.tag, 'tag')
        await keepOneDefault(language, ctx)
      },
      async beforeUpdate(language, ctx) {
        language.tag = parseLanguage(language.tag, 'tag')
        if (language.tag !== ctx.previous.tag) throw invalid('The tag of a language cannot change')
        await keepOneDefault(language, ctx)
      },
      async beforeDelete({ tag }, ctx) {
        const texts = ctx.asOwner().data('text')
        if ((await texts.count({ where: { language: tag } })) === 0) return
        throw new OutstationError('referenced', `There are still texts in ${tag}`)
      },
    },
    text: {
      // A create takes the place of an earlier text, so two devices can add the same key offline.
      async beforeCreate(text, ctx) {
        text.language = await addLanguage(ctx, text.language)
        const { tenant, language, namespace, key } = text
        const [earlier] = await ctx
          .data('text')
          .list({ where: { tenant, language, namespace, key } })
        if (earlier) await ctx.data('text').delete(earlier.id)
      },
      async beforeUpdate(text, ctx) {
        if (text.language === ctx.previous.language) return
        text.language = await addLanguage(ctx, text.language)
      },
    },
  })
  .actions((action) => ({
    setTexts: action({
      description: 'Adds or changes texts of one language, all or none.',
      access: 'authenticated',
      input: z.object({
        language: z.string(),
        namespace: z.string().default(DEFAULT_NAMESPACE),
        texts: z
          .array(z.tuple([z.string(), z.string()]))
          .min(1)
          .max(STEP)
          .describe('Pairs of a key and its text.'),
      }),
      run: setTexts,
    }),
  }))
  .routes({
    languages: {
      description: "The tenant's languages, and its default.",
      path: '/languages',
      access: 'public',
      run: listLanguages,
    },
    export: {
      description: 'An i18next file: LANGUAGE.json or LANGUAGE/NAMESPACE.json.',
      path: '/locales/*',
      access: 'public',
      run: (request, ctx) => exportFile(request, ctx, fileAt(ctx.params)),
    },
    import: {
      description: 'Adds and changes the texts of an i18next file.',
      method: 'POST',
      path: '/locales/*',
      access: 'authenticated',
      async run(request, ctx) {
        const { language, namespace } = fileAt(ctx.params)
        const resource = parseFile(new Uint8Array(await request.arrayBuffer()))
        return importResource(ctx, language, namespace, resource)
      },
    },
  })
  .services((ctx) => ({
    /** The languages to try for this one, best first, ending with the tenant's default. */
    chain: (language: string) => chainOf(ctx, language),
    /** The best text of each key. */
    texts: (language: string, namespace = DEFAULT_NAMESPACE) =>
      readTexts(ctx, { language, namespace, fallback: true }),
    /** The same, as an i18next file has it. */
    resource: async (language: string, namespace = DEFAULT_NAMESPACE) =>
      resourceOf(await readTexts(ctx, { language, namespace, fallback: true })),
    /** Adds and changes the texts of a parsed i18next file. */
    import: (language: string, resource: unknown, namespace = DEFAULT_NAMESPACE) =>
      importResource(ctx, language, namespace, resource),
  }))

export default module
export type TranslationsModule = typeof module
