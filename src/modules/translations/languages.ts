import { fallbackChain, parseLanguage } from '../../client/translations.js'
import type { Context } from './models.js'

/** The rights to read with: the caller's, or the owner's for what the tenant has made public. */
export type Reader = Pick<Context, 'data'>

/** The canonical tag of a language, which the tenant then has. */
export async function addLanguage(ctx: Context, given: string): Promise<string> {
  const tag = parseLanguage(given)
  // Whoever may write a text may do so in a new language.
  const languages = ctx.asOwner().data('language')
  if ((await languages.count({ where: { tag } })) === 0) await languages.create({ tag })
  return tag
}

export async function keepOneDefault(
  { id, isDefault }: { id: string; isDefault: boolean },
  ctx: Context,
): Promise<void> {
  if (!isDefault) return
  const languages = ctx.data('language')
  for (const other of await languages.list({ where: { isDefault, id: { $ne: id } } })) {
    await languages.update(other.id, { isDefault: false })
  }
}

/** The language, its more general forms, and then the tenant's default. */
export async function chainOf(reader: Reader, language: string): Promise<string[]> {
  const [fallback] = await reader.data('language').list({ where: { isDefault: true } })
  return fallbackChain(parseLanguage(language), fallback?.tag)
}
