import { type ContextOf, defineModule, extensionPoint, f, model, z } from '../../index.js'

export const DEFAULT_NAMESPACE = 'translation'
export const NAMESPACE = /^[\w-]{1,64}$/
/** In characters. A key, with its language and namespace, must fit an index in any script. */
export const LONGEST = { key: 450, text: 100_000 }

const access = [
  { to: 'authenticated', allow: ['read'] },
  { to: 'role:translator', allow: ['create', 'update', 'delete'] },
] as const

/** Offers the translated fields of one model as a namespace, whose keys are `ID.FIELD`. */
export interface TranslatedRecords {
  /** The model, as `ctx.data` gives it. Its rights decide what is exported and imported. */
  data: {
    list(): Promise<{ id: string; [field: string]: unknown }[]>
    update(id: string, update: never): Promise<unknown>
  }
  /** For each text field, the field that `translates` it. */
  fields: Record<string, string>
}

export const translations = defineModule({
  name: 'translations',
  version: '1.0.0',
  description: 'Texts by key and language, with i18next files to import, export and load.',
  settings: z.object({
    publicNamespaces: z
      .array(z.string().regex(NAMESPACE, 'must be up to 64 letters, digits, _ or -'))
      .max(100)
      .default([])
      .describe('Anyone may load their files, without signing in.'),
  }),
  extensionPoints: { records: extensionPoint<TranslatedRecords>() },
  models: {
    language: model({
      description: 'A language of the tenant. The first text in a language adds it.',
      fields: {
        tag: f.text({ required: true, max: 64, unique: true, description: 'Such as de or de-AT.' }),
        isDefault: f.boolean({ default: false, description: 'The others fall back on it.' }),
      },
      access,
      creatorAccess: false,
    }),
    text: model({
      description: 'What one key says in one language.',
      fields: {
        namespace: f.text({ default: DEFAULT_NAMESPACE, pattern: NAMESPACE.source }),
        key: f.text({ required: true, max: LONGEST.key }),
        language: f.text({ required: true, max: 64 }),
        text: f.text({ required: true, max: LONGEST.text }),
      },
      unique: [['language', 'namespace', 'key']],
      access,
      creatorAccess: false,
      conflicts: 'lastWrite',
    }),
  },
})

export type Context = ContextOf<typeof translations>
