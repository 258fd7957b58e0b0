// Turns synced translations into what an app shows. The server's files are made by the same code.
import { isObject, own } from '../model/json.js'
import { canonicalLanguage, parseLanguage } from '../model/language.js'
import { entryOf } from '../model/memo.js'
import { nest, type Resource } from './nested-texts.js'

export { canonicalLanguage, parseLanguage, type Resource }

/** What matters of a `translations/text` record. */
export interface TextRow {
  namespace: string
  key: string
  language: string
  text: string
}

/** The languages to try, best first: for `de-AT` and `en`, those are `de-AT`, `de` and `en`. */
export function fallbackChain(...wanted: (string | null | undefined)[]): string[] {
  const chain = wanted.flatMap((given) => {
    const parts = canonicalLanguage(given ?? '')?.split('-') ?? []
    return parts.map((_, dropped) => parts.slice(0, parts.length - dropped).join('-'))
  })
  // Cutting into an extension, as of `de-u-co-phonebk`, can leave what is no tag.
  return [...new Set(chain)].filter(canonicalLanguage)
}

/** The best text of a field with `translates`, or `undefined` if it has none of these languages. */
export function inLanguage(translations: unknown, chain: readonly string[]): string | undefined {
  if (!isObject(translations)) return undefined
  const texts = chain.map((language) => own(translations, language))
  return texts.find((text): text is string => typeof text === 'string' && text !== '')
}

/** The best text for each key of one namespace. Of two rows for the same thing, the later counts. */
export function textsIn(
  rows: readonly TextRow[],
  chain: readonly string[],
  namespace = 'translation',
): Map<string, string> {
  const byLanguage = grouped(rows)
  return new Map(
    chain.toReversed().flatMap((language) => [...(byLanguage.get(language)?.get(namespace) ?? [])]),
  )
}

/** The `resources` option of i18next: by language and namespace. */
export function resourcesOf(rows: readonly TextRow[]): Record<string, Record<string, Resource>> {
  const languages = [...grouped(rows)].map(([language, namespaces]) => {
    const resources = [...namespaces].map(([namespace, texts]) => [namespace, nest(texts)])
    return [language, Object.fromEntries(resources)]
  })
  return Object.fromEntries(languages)
}

/** Texts by key, as one i18next file has them. */
export { nest as resourceOf }

function grouped(rows: readonly TextRow[]): Map<string, Map<string, Map<string, string>>> {
  const languages = new Map<string, Map<string, Map<string, string>>>()
  const spellings = new Map<string, string>()
  for (const { language, namespace, key, text } of rows) {
    // A row that the server has not confirmed still has the spelling that it was given.
    const tag = entryOf(spellings, language, () => canonicalLanguage(language) ?? language)
    const namespaces = entryOf(languages, tag, () => new Map())
    entryOf(namespaces, namespace, () => new Map()).set(key, text)
  }
  return languages
}
