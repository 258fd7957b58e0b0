const MOST_KEPT = 100
const formatters = new Map<string, unknown>()

/** One of `Intl`'s formatters, which take far longer to make than to use. */
export function kept<Formatter, Options>(
  Kind: new (locale: string, options: Options) => Formatter,
  locale: string,
  options: Options,
): Formatter {
  const key = JSON.stringify([Kind.name, locale, options])
  if (!formatters.has(key)) {
    if (formatters.size === MOST_KEPT) formatters.clear()
    formatters.set(key, new Kind(locale, options))
  }
  return formatters.get(key) as Formatter
}
