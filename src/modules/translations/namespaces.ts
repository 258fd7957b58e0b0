import { inLanguage, textsIn } from '../../client/translations.js'
import { OutstationError } from '../../index.js'
import type { Reader } from './languages.js'
import { type Context, NAMESPACE, type TranslatedRecords } from './models.js'
import { badKey, invalid } from './read-file.js'

/** The texts of one file, wherever they are kept. */
export interface Namespace {
  /** The best text of each key. With `orOwn`, a record's own value comes last. */
  read(chain: string[], orOwn?: boolean): Promise<Map<string, string>>
  write(language: string, key: string, text: string): Promise<void>
  /** Throws for a key that it cannot have. */
  checkKeys?(keys: Iterable<string>): Promise<void>
}

/** A name with a dot is `module.name`, and stands for the records that this module offers. */
export function namespaceOf(ctx: Context, name: string, reader: Reader = ctx): Namespace {
  if (NAMESPACE.test(name)) return ofKeys(reader, name)
  if (!name.includes('.')) throw invalid('A namespace must be up to 64 letters, digits, _ or -')
  const records = ctx.extensions('records').get(name.replace('.', '/'))
  if (records) return ofRecords(records)
  throw new OutstationError('not_found', `No module offers the namespace ${name.slice(0, 200)}`)
}

function ofKeys({ data, tenant }: Reader, namespace: string): Namespace {
  const texts = data('text')
  return {
    async read(chain) {
      const rows = await texts.list({ where: { tenant, language: { $in: chain }, namespace } })
      return textsIn(rows, chain, namespace)
    },
    async write(language, key, text) {
      const [row] = await texts.list({ where: { tenant, language, namespace, key } })
      // An update keeps the id, which a device may have queued an edit for.
      if (row) await texts.update(row.id, { text })
      else await texts.create({ language, namespace, key, text })
    },
  }
}

function ofRecords({ data, fields }: TranslatedRecords): Namespace {
  /** Only what the caller can read: a hidden field is missing from its record. */
  async function readable(): Promise<{ key: string; own: unknown; translations: unknown }[]> {
    return (await data.list()).flatMap((record) =>
      Object.entries(fields)
        .filter(([field]) => field in record)
        .map(([field, holder]) => ({
          key: `${record.id}.${field}`,
          own: record[field],
          translations: record[holder],
        })),
    )
  }
  return {
    async read(chain, orOwn) {
      const texts = new Map<string, string>()
      for (const { key, own, translations } of await readable()) {
        const text = inLanguage(translations, chain) ?? (orOwn && own)
        if (text) texts.set(key, String(text))
      }
      return texts
    },
    async write(language, key, text) {
      const [, id = '', field = ''] = /^([^.]*)\.(.*)$/.exec(key) ?? []
      if (!Object.hasOwn(fields, field)) throw invalid('It names no translated field')
      await data.update(id, { [`${fields[field]}.${language}`]: text } as never)
    },
    async checkKeys(keys) {
      const known = new Set((await readable()).map(({ key }) => key))
      const unknown = [...keys].find((key) => !known.has(key))
      if (unknown) throw badKey(unknown, 'is not the id of a record and a translated field of it')
    },
  }
}
