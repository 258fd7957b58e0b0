import { OutstationError } from '../../index.js'
import type { PdfContext } from './definition.js'
import { Downloads } from './downloads.js'
import { refusal } from './errors.js'
import type { DocumentInput, Source } from './input.js'
import { MOST_BYTES_OF_FILES } from './models.js'
import { Pool } from './pool.js'
import type { PdfSettings } from './settings.js'
import { withStoredTemplate } from './stored.js'
import type { ImageVariable, NamedBytes, Rendered, Task } from './worker/protocol.js'

export const PDF = 'application/pdf'

/** Gathers what a document needs, with its caller's rights, and has it rendered. */
export class Printer {
  private readonly pool: Pool

  constructor(private readonly settings: PdfSettings) {
    this.pool = new Pool(settings)
  }

  async print(ctx: PdfContext, given: DocumentInput): Promise<Rendered & { name: string }> {
    const input = await withStoredTemplate(ctx, given)
    // Files are read only once it has its turn, so those that wait hold none in memory.
    const rendered = await this.pool.use(ctx.tenant, async (renderer) => {
      const downloads = new Downloads(ctx, this.settings.hosts, this.settings.timeoutSeconds)
      const task = await taskFor(input, new Sources(ctx, downloads))
      return renderer.render(task, (urls) => downloads.all(urls))
    })
    const { warnings } = rendered
    if (warnings.length > 0) {
      const facts = { tenant: ctx.tenant, template: given.templateId, warnings }
      ctx.log.warn(facts, 'A PDF document was made with warnings')
    }
    return { ...rendered, name: `${(input.name ?? 'document').replace(/\.pdf$/i, '')}.pdf` }
  }

  async store(ctx: PdfContext, input: DocumentInput, files = ctx.files) {
    const { bytes, name, pages, warnings } = await this.print(ctx, input)
    return { file: await files.create(bytes, { name, type: PDF }), pages, warnings }
  }
}

async function taskFor(input: DocumentInput, sources: Sources): Promise<Task> {
  const images: ImageVariable[] = []
  for (const [key, { width, height, ...source }] of Object.entries(input.images ?? {})) {
    images.push({ key, width, height, ...(await sources.read(source, `images.${key}`)) })
  }
  const attachments: NamedBytes[] = []
  for (const [index, source] of (input.attachments ?? []).entries()) {
    attachments.push(await sources.read(source, `attachments.${index}`))
  }
  const { template = '', header, footer, variables = {}, size, landscape, margin } = input
  const { locale = 'en-US', timeZone = 'UTC', currency } = input
  return {
    template,
    header,
    footer,
    variables,
    images,
    attachments,
    page: { size, landscape, margin },
    formats: { locale, timeZone, currency },
  }
}

/** The images and attachments of one document. */
class Sources {
  private size = 0

  constructor(
    private readonly ctx: PdfContext,
    private readonly downloads: Downloads,
  ) {}

  async read({ id, url, base64 = '' }: Source, label: string): Promise<NamedBytes> {
    if (id !== undefined) {
      const file = await this.ctx.files.open(id)
      this.count(file.size)
      return { label, bytes: await file.bytes() }
    }
    const download =
      url === undefined
        ? { bytes: Buffer.from(base64.slice(base64.indexOf(',') + 1), 'base64') }
        : await this.downloads.one(url)
    if ('problem' in download) {
      const message = `was not fetched. ${download.problem}`
      throw refusal({ field: label, code: 'not_fetched', message })
    }
    this.count(download.bytes.length)
    return { label, bytes: download.bytes }
  }

  private count(bytes: number): void {
    this.size += bytes
    if (this.size <= MOST_BYTES_OF_FILES) return
    const message = `The images and attachments have more than ${MOST_BYTES_OF_FILES} bytes in all`
    throw new OutstationError('too_large', message)
  }
}
