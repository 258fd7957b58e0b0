import { parseLanguage } from '../../client/translations.js'
import { OutstationError } from '../../index.js'
import type { Context } from './models.js'
import { namespaceOf } from './namespaces.js'
import { flatten } from './read-file.js'

/** Texts in one transaction. A whole file would keep other writers waiting. */
export const STEP = 200

export interface Imported {
  added: number
  changed: number
  unchanged: number
  /** Keys with `""` or `null`, which change nothing. */
  empty: number
}

export interface Step {
  language: string
  namespace: string
  texts: [key: string, text: string][]
}

/** Checks the whole resource, and then writes what differs, so that running it again finishes it. */
export async function importResource(
  ctx: Context,
  given: string,
  namespace: string,
  resource: unknown,
): Promise<Imported> {
  const language = parseLanguage(given)
  const target = namespaceOf(ctx, namespace)
  const { texts, empty } = flatten(resource)
  await target.checkKeys?.(texts.keys())

  const stored = await target.read([language])
  const differing = [...texts].filter(([key, text]) => stored.get(key) !== text)
  for (let done = 0; done < differing.length; done += STEP) {
    const step: Step = { language, namespace, texts: differing.slice(done, done + STEP) }
    await ctx.call('setTexts', step).catch((error) => {
      throw done > 0 ? explained(error, `The import stopped after ${done} texts`) : error
    })
  }
  const changed = differing.filter(([key]) => stored.has(key)).length
  const added = differing.length - changed
  return { added, changed, unchanged: texts.size - differing.length, empty }
}

export async function setTexts({ language, namespace, texts }: Step, ctx: Context): Promise<void> {
  const target = namespaceOf(ctx, namespace)
  const tag = parseLanguage(language)
  for (const [key, text] of texts) {
    await target.write(tag, key, text).catch((error) => {
      throw explained(error, `At the key ${JSON.stringify(key)}`)
    })
  }
}

function explained(error: unknown, place: string): unknown {
  if (!(error instanceof OutstationError)) return error
  const { code, message, status } = error
  return new OutstationError(code, `${place}: ${message}`, { status, cause: error })
}
