import { fallbackChain, parseLanguage } from '../../client/translations.js'
import type { Context } from './models.js'

/**
 * The rights to read with: the caller's, or the owner's for what the tenant has made public. Any other
 * tenant can share its texts and languages with the caller, so each query names `tenant`.
 */
export type Reader = Pick<Context, 'data' | 'tenant'>

export function readerOf(ctx: Context, isPublic: boolean): Reader {
  return isPublic ? { data: ctx.asOwner().data, tenant: ctx.tenant } : ctx
}

/** The canonical tag of a language, which the tenant then has. */
export async function addLanguage(ctx: Context, given: string): Promise<string> {
  const tag = parseLanguage(given)
  // Whoever may write a text may do so in a new language.
  const languages = ctx.asOwner().data('language')
  if ((await languages.count({ where: { tag } })) === 0) await languages.create({ tag })
  return tag
}

export async function keepOneDefault(
  { id, isDefault, tenant }: { id: string; isDefault: boolean; tenant: string },
  ctx: Context,
): Promise<void> {
  if (!isDefault) return
  const languages = ctx.data('language')
  for (const other of await languages.list({ where: { tenant, isDefault, id: { $ne: id } } })) {
    await languages.update(other.id, { isDefault: false })
  }
}

/** The language, its more general forms, and then the tenant's default. */
export async function chainOf({ data, tenant }: Reader, language: string): Promise<string[]> {
  const [fallback] = await data('language').list({ where: { tenant, isDefault: true } })
  return fallbackChain(parseLanguage(language), fallback?.tag)
}
