import { OutstationError } from '../../index.js'
import type { PdfContext } from './definition.js'
import { refusal } from './errors.js'
import { type DocumentInput, documentInput } from './input.js'

// All is read with the caller's rights. What they cannot read fails the document, and is not skipped.

/** Few, since each may be megabytes before its size is known. */
const RECORDS_AT_ONCE = 20
/** Of the records in one field of links, as JSON. A request can bring no more. */
const MOST_CHARACTERS = 16 * 1024 * 1024

/** The input with what its stored template gives. What the input itself has wins. */
export async function withStoredTemplate(
  ctx: PdfContext,
  { templateId, ...given }: DocumentInput,
): Promise<DocumentInput> {
  if (templateId === undefined) return given
  const template = await ctx.data('template').get(templateId)
  if (!template) throw unreadable('template', templateId)

  const texts = await linked(ctx.data('stringVariable'), template.stringVariables, 'variable')
  const lists = await linked(
    ctx.data('stringListVariable'),
    template.stringListVariables,
    'variable',
  )
  const images = await linked(ctx.data('imageVariable'), template.imageVariables, 'variable')
  checkUnique([...texts, ...lists, ...images].map(({ key }) => key))

  const { name, content, header, footer, size, landscape, margin } = template
  const { locale, timeZone, currency } = template
  const options = { name, header, footer, size, landscape, margin, locale, timeZone, currency }
  const storedImages = images
    .filter(({ key, content, url }) => (content ?? url) && given.variables?.[key] === undefined)
    .map(({ key, content, url, width, height }) => [
      key,
      withValues({ ...(content ? { id: content.id } : { url }), width, height }),
    ])
  return parseDocument({
    ...withValues(options),
    template: content,
    ...given,
    variables: {
      ...Object.fromEntries(texts.map(({ key, content }) => [key, content ?? ''])),
      ...Object.fromEntries(lists.map(({ key, content }) => [key, content ?? []])),
      ...given.variables,
    },
    images: { ...Object.fromEntries(storedImages), ...given.images },
  })
}

/** For an input that was put together from records, and so has not been checked as a whole. */
export function parseDocument(input: unknown): DocumentInput {
  const { data, error } = documentInput.safeParse(input)
  if (data) return data
  const { path = [], code = 'type', message = '' } = error.issues[0] ?? {}
  throw refusal({ field: path.join('.'), code, message })
}

interface Listable<Row> {
  list(query: { where: { id: { $in: string[] } } }): Promise<Row[]>
}

/** In the order of `ids`. */
export async function linked<Row extends { id: string }>(
  records: Listable<Row>,
  ids: readonly string[] | null,
  noun: string,
): Promise<Row[]> {
  const all = ids ?? []
  const found = new Map<string, Row>()
  let size = 0
  for (let start = 0; start < all.length; start += RECORDS_AT_ONCE) {
    const where = { id: { $in: all.slice(start, start + RECORDS_AT_ONCE) } }
    for (const row of await records.list({ where })) {
      found.set(row.id, row)
      size += JSON.stringify(row).length
    }
    if (size > MOST_CHARACTERS) {
      const message = `The linked ${noun}s have more than ${MOST_CHARACTERS} characters`
      throw new OutstationError('too_large', message)
    }
  }
  return all.map((id) => {
    const row = found.get(id)
    if (!row) throw unreadable(noun, id)
    return row
  })
}

export function unreadable(noun: string, id: string): OutstationError {
  return new OutstationError('not_found', `There is no ${noun} ${id} that you can read`)
}

function checkUnique(keys: string[]): void {
  const sorted = keys.toSorted()
  const twice = sorted.find((key, index) => key === sorted[index + 1])
  if (twice === undefined) return
  throw refusal({ field: 'template', code: 'taken', message: `has two variables named ${twice}` })
}

/** A form that is cleared leaves `null` or an empty text. */
export function withValues(fields: object): object {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => (value ?? '') !== ''))
}
