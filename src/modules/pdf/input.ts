import { reference, z } from '../../index.js'

export const VARIABLE_NAME = '^[A-Za-z_][A-Za-z0-9_]*$'
export const MOST_FILES = 200
export const MOST_PIXELS = 10_000
const MOST_IN_A_TEMPLATE = 10_000_000

const BASE64 = /^(data:[^,]{0,200};base64,)?[\w+/\s-]*(=\s*){0,2}$/

function accepts(options: Intl.DateTimeFormatOptions, locale = 'en'): boolean {
  try {
    new Intl.DateTimeFormat(locale, options)
    return true
  } catch {
    return false
  }
}

const source = z.object({
  id: z.string().optional().describe('A stored file.'),
  url: z.string().max(8000).optional(),
  base64: z.string().regex(BASE64, 'must be base64, or a data: URL in base64').optional(),
})

export type Source = z.output<typeof source>

const ONE_SOURCE = 'must have exactly one of id, url and base64'

function hasOneSource({ id, url, base64 }: Source): boolean {
  return [id, url, base64].filter((given) => given !== undefined).length === 1
}

const pixels = z.number().positive().max(MOST_PIXELS).optional()
const image = source.extend({ width: pixels, height: pixels }).refine(hasOneSource, ONE_SOURCE)
const html = z.string().max(MOST_IN_A_TEMPLATE).optional()
const short = z.string().max(100)

export const documentInput = z
  .strictObject({
    template: html.describe('HTML with FreeMarker, unless the stored template gives it.'),
    templateId: reference('template').optional().meta({ title: 'Stored template' }),
    variables: z.record(z.string(), z.unknown()).optional(),
    images: z
      .record(z.string().regex(new RegExp(VARIABLE_NAME)), image)
      .refine((all) => Object.keys(all).length <= MOST_FILES, `may have ${MOST_FILES} at most`)
      .optional()
      .describe('By variable: an id, a url or base64, and maybe a width and a height.'),
    attachments: z
      .array(source.refine(hasOneSource, ONE_SOURCE))
      .max(MOST_FILES)
      .optional()
      .describe('PDFs and images to append, each with an id, a url or base64.'),
    header: html,
    footer: html,
    size: short.optional().describe('Such as A4, letter or 100mm 150mm.'),
    landscape: z.boolean().optional(),
    margin: short.optional().describe('As in CSS, such as 20mm 15mm.'),
    locale: short
      .refine((locale) => accepts({}, locale), 'must be a language tag such as en-GB or de')
      .optional(),
    timeZone: short
      .refine((timeZone) => accepts({ timeZone }), 'must be a time zone such as Europe/Berlin')
      .optional(),
    currency: short.regex(/^[A-Z]{3}$/, 'must be a code such as EUR').optional(),
    name: z.string().min(1).max(200).optional().describe('Of the file.'),
  })
  .refine(({ template, templateId }) => (template ?? templateId) !== undefined, {
    message: 'or templateId must be given',
    path: ['template'],
  })

export type DocumentInput = z.output<typeof documentInput>
