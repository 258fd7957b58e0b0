import { createHash } from 'node:crypto'
import { parseLanguage, resourceOf } from '../../client/translations.js'
import { chainOf, readerOf } from './languages.js'
import type { Context } from './models.js'
import { namespaceOf } from './namespaces.js'
import { invalid } from './read-file.js'

/** A language's own texts or, with `fallback`, the best text of every key. */
export async function readTexts(
  ctx: Context,
  { language, namespace, fallback }: { language: string; namespace: string; fallback: boolean },
): Promise<Map<string, string>> {
  const reader = readerOf(ctx, ctx.settings.publicNamespaces.includes(namespace))
  const chain = fallback ? await chainOf(reader, language) : [parseLanguage(language)]
  return namespaceOf(ctx, namespace, reader).read(chain, fallback)
}

export async function exportFile(
  request: Request,
  ctx: Context,
  file: { language: string; namespace: string },
): Promise<Response> {
  const isFlat = flagOf(request, 'flat')
  const texts = await readTexts(ctx, { ...file, fallback: flagOf(request, 'fallback') })
  return revalidated(request, isFlat ? Object.fromEntries(texts) : resourceOf(texts))
}

export async function listLanguages(request: Request, ctx: Context): Promise<Response> {
  const { data, tenant } = readerOf(ctx, ctx.settings.publicNamespaces.length > 0)
  const languages = await data('language').list({ where: { tenant }, sort: ['tag'] })
  return revalidated(request, {
    languages: languages.map(({ tag }) => tag),
    default: languages.find(({ isDefault }) => isDefault)?.tag ?? null,
  })
}

function flagOf({ url }: Request, name: string): boolean {
  const given = new URL(url).searchParams.get(name) ?? 'false'
  if (given !== 'true' && given !== 'false') throw invalid(`${name} must be true or false`)
  return given === 'true'
}

/** A cache must ask each time, so a change of a text or of the caller's rights shows at once. */
function revalidated(request: Request, value: unknown): Response {
  const body = `${JSON.stringify(value, null, 2)}\n`
  const etag = `"${createHash('sha256').update(body).digest('base64url')}"`
  const headers = { etag, 'cache-control': 'private, no-cache' }
  // A proxy that compresses the answer puts `W/` before the tag.
  if (request.headers.get('if-none-match')?.includes(etag)) {
    return new Response(null, { status: 304, headers })
  }
  return new Response(body, {
    headers: { ...headers, 'content-type': 'application/json; charset=utf-8' },
  })
}
