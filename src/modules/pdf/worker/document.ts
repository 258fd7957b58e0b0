import { appendAll } from './attachments.js'
import type { Engine, Printable, Warn } from './engine.js'
import { elementsIn, type Html, readHtml, writeHtml } from './html.js'
import { pageOf } from './page.js'
import { placeImages, sourceOf } from './placing.js'
import { type Downloader, Refusal, type Rendered, type Task } from './protocol.js'
import { Resources } from './resources.js'
import { Styles } from './styles.js'
import { fillTemplate } from './template/fill.js'
import { Mistake } from './template/mistake.js'

const MOST_WARNINGS = 20
/** In pixels, above and below a header or a footer. */
const BAND_PADDING = 12

/** From a template to the finished file. Throws a `Refusal` for what is the caller's to put right. */
export async function renderDocument(
  task: Task,
  engine: Engine,
  download: Downloader,
): Promise<Rendered> {
  const found = new Set<string>()
  const warn: Warn = (warning) => void found.add(warning)

  const printable = await prepare(task, new Resources(download, warn), warn)
  const pdf = await engine.print(printable, warn)
  const { bytes, pages } = await appendAll(pdf, task.attachments, printable.page)

  const warnings = [...found].slice(0, MOST_WARNINGS)
  if (found.size > MOST_WARNINGS) warnings.push(`And ${found.size - MOST_WARNINGS} more.`)
  return { bytes: new Uint8Array(bytes), pages, warnings }
}

async function prepare(task: Task, resources: Resources, warn: Warn): Promise<Printable> {
  const variables = { ...task.variables }
  for (const image of task.images) variables[image.key] = await resources.addVariable(image)
  const main = filled('template', task, variables)
  const [header, footer] = (['header', 'footer'] as const).map((field) =>
    task[field] ? filled(field, task, variables) : undefined,
  )
  const parts = [main, header, footer].filter((part) => part !== undefined)

  const styles = new Styles(warn)
  const sheets = parts.flatMap((part) => part.sheets)
  const linked = await resources.stylesheets(sheets.flatMap((one) => ('url' in one ? one.url : [])))
  for (const sheet of sheets) styles.addSheet('text' in sheet ? sheet.text : (linked.shift() ?? ''))

  const images = parts.flatMap(({ root }) => elementsIn(root)).filter(({ tag }) => tag === 'img')
  await resources.loadImages(images.map(sourceOf))
  const page = pageOf(task.page, styles.page)
  for (const { root } of parts) {
    placeImages(root, resources, page)
    styles.takeFrom(root)
  }
  await resources.loadImages(styles.urls())

  const band = ({ body }: Html): string => {
    const padding = `${BAND_PADDING}px ${page.margin.right}px ${BAND_PADDING}px ${page.margin.left}px`
    const content = body.children.map(writeHtml).join('')
    return `<div class="page-band" style="padding:${padding}">${content}</div>`
  }
  return {
    body: writeHtml(main.root),
    header: header && band(header),
    footer: footer && band(footer),
    css: styles.write((url) => resources.find(url)?.url),
    title: main.title,
    language: task.formats.locale,
    page,
    images: resources.images,
  }
}

function filled(
  field: 'template' | 'header' | 'footer',
  task: Task,
  variables: Record<string, unknown>,
): Html {
  try {
    return readHtml(fillTemplate(task[field] ?? '', variables, task.formats), field)
  } catch (error) {
    if (!(error instanceof Mistake)) throw error
    throw new Refusal(field, error.code, `line ${error.line}: ${error.message}`)
  }
}
