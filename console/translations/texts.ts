import { type UseQueryResult, useQuery, useQueryClient } from '@tanstack/react-query'
import { fallbackChain, type TextRow } from 'outstation/client/translations'
import { useWorkspace } from '../api/context'
import type { Items } from '../api/types'

export const TEXT = 'translations/text'
export const DEFAULT_NAMESPACE = 'translation'

/** By key and then language. */
export type Texts = ReadonlyMap<string, ReadonlyMap<string, string>>

const PLURAL = /^(.+)_(zero|one|two|few|many|other)$/
const byName = new Intl.Collator('en', { numeric: true }).compare

export function useNamespaces(): string[] {
  const { server, registry } = useWorkspace()
  const { data } = useQuery({
    queryKey: ['namespaces'],
    queryFn: () =>
      server.get<Items<{ group: { namespace: string } }>>(`/api/aggregate/${TEXT}`, {
        groupBy: 'namespace',
        where: JSON.stringify({ tenant: registry.identity.tenant.id }),
      }),
  })
  return data?.items.map(({ group }) => group.namespace) ?? []
}

export function useTexts(namespace: string): UseQueryResult<Texts> {
  const { server, registry } = useWorkspace()
  // Another tenant may have shared some of its own.
  const where = { namespace, tenant: registry.identity.tenant.id }
  return useQuery({
    queryKey: ['texts', namespace],
    staleTime: 0,
    async queryFn() {
      const rows = (await server.records(TEXT).list({ where })) as unknown as TextRow[]
      const texts = new Map<string, Map<string, string>>()
      for (const { key, language, text } of rows) {
        texts.set(key, (texts.get(key) ?? new Map()).set(language, text))
      }
      return texts
    },
  })
}

/** An empty text deletes. What is shown is changed in place, since a namespace can be long to read. */
export function useSetText(): (row: TextRow) => Promise<void> {
  const { server, registry } = useWorkspace()
  const tenant = registry.identity.tenant.id
  const queries = useQueryClient()
  return async ({ namespace, key, language, text }) => {
    if (text) {
      await server.call('translations/setTexts', { language, namespace, texts: [[key, text]] })
    } else {
      const records = server.records(TEXT)
      const [row] = await records.list({ where: { tenant, language, namespace, key } })
      if (row) await records.delete(row.id)
    }
    queries.setQueryData<Texts>(['texts', namespace], (texts) => {
      const ofKey = new Map(texts?.get(key))
      if (text) ofKey.set(language, text)
      else ofKey.delete(language)
      return new Map(texts).set(key, ofKey)
    })
  }
}

/** What an empty cell means: the language that stands in, or that no text is needed, or neither. */
export type Gap = { from: string } | 'unused' | 'missing'

/** The tenant's default does not count as standing in: its text is what is left to translate. */
export function gapAt(texts: Texts, key: string, language: string): Gap | undefined {
  const ofKey = texts.get(key)
  if (ofKey?.has(language)) return undefined
  const from = chainOf(language).find((tag) => ofKey?.has(tag))
  if (from) return { from }
  const forms = pluralKeysOf(texts, key, language)
  return forms && !forms.includes(key) ? 'unused' : 'missing'
}

/** The keys that have a text, and the plural forms of them that these languages need besides. */
export function keysOf(texts: Texts, languages: string[]): string[] {
  const keys = [...texts.keys()]
  const forms = keys.flatMap((key) =>
    languages.flatMap((tag) => pluralKeysOf(texts, key, tag) ?? []),
  )
  return [...new Set([...keys, ...forms])].sort(byName)
}

/** If `key` is a plural form, all those of the language. A lone `kind_other` is taken for none. */
function pluralKeysOf(texts: Texts, key: string, language: string): string[] | undefined {
  const [, stem] = PLURAL.exec(key) ?? []
  if (!stem || !texts.has(`${stem}_other`) || !texts.has(`${stem}_one`)) return undefined
  const type = stem.endsWith('_ordinal') ? 'ordinal' : 'cardinal'
  return pluralFormsOf(language, type).map((form) => `${stem}_${form}`)
}

const chainOf = remembered((language: string) => fallbackChain(language))
const pluralFormsOf = remembered(
  (language: string, type: Intl.PluralRuleType): string[] =>
    new Intl.PluralRules(language, { type }).resolvedOptions().pluralCategories,
)

/** `Intl` is too slow to be asked for each of thousands of cells. */
function remembered<Input extends string[], Result>(
  compute: (...input: Input) => Result,
): (...input: Input) => Result {
  const known = new Map<string, Result>()
  return (...input) => {
    const name = input.join()
    if (!known.has(name)) known.set(name, compute(...input))
    return known.get(name) as Result
  }
}
