import { fieldError } from './errors.js'

/** BCP 47 keeps longer first parts in reserve, which would let `German` pass for a tag. */
const TAG = /^[a-z]{2,3}(-|$)/i
const LONGEST_TAG = 64

/** The canonical BCP 47 spelling, as `de-AT` for `DE_at`. `undefined` for what is no language tag. */
export function canonicalLanguage(given: string): string | undefined {
  const tag = given.trim().replaceAll('_', '-')
  if (tag.length > LONGEST_TAG || !TAG.test(tag)) return undefined
  try {
    return Intl.getCanonicalLocales(tag)[0]
  } catch {
    return undefined
  }
}

/** Like `canonicalLanguage`, but throws an error about the input `name`. */
export function parseLanguage(given: string, name = 'language'): string {
  const tag = canonicalLanguage(given)
  if (tag) return tag
  throw fieldError(name, 'language', 'must be a language tag such as de or de-AT')
}
