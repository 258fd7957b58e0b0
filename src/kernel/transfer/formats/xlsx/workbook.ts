import { posix } from 'node:path'
import { badFile } from '../../errors.js'
import { TRANSFER_LIMITS } from '../../limits.js'
import type { Spool } from '../../spool.js'
import { Archive } from './archive.js'
import { type NumberStyle, styleOf } from './serial-dates.js'
import { type Attributes, readXml, TextGatherer } from './xml.js'

export interface Sheet {
  name: string
  path: string
  isHidden: boolean
}

/** All that is needed to read a sheet. */
export interface Workbook {
  archive: Archive
  sheets: Sheet[]
  /** Cells name these by their position. */
  sharedTexts: string[]
  styles: NumberStyle[]
  is1904: boolean
}

interface Relation {
  id: string | undefined
  type: string
  path: string
}

export async function openWorkbook(file: Spool): Promise<Workbook> {
  const archive = await Archive.open(file)
  const main = pathOf(await relationsOf(archive, ''), 'officeDocument')
  const relations = main?.endsWith('.xml') ? await relationsOf(archive, main) : []
  const worksheets = relations.filter(({ type }) => type === 'worksheet')
  if (!main || worksheets.length === 0) {
    throw badFile('The file is a zip archive, but not an .xlsx workbook. Save it as .xlsx or CSV')
  }

  const paths = new Map(worksheets.map(({ id, path }) => [id, path]))
  const sheets: Sheet[] = []
  let is1904 = false
  await eachElement(archive, main, (element, attributes) => {
    const { name = '', state = 'visible', date1904 } = attributes
    if (element === 'workbookPr') is1904 ||= date1904 === '1' || date1904 === 'true'
    if (element !== 'sheet') return
    const path = paths.get(Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1])
    if (path) sheets.push({ name, path, isHidden: state !== 'visible' })
  })
  const [texts, styles] = [pathOf(relations, 'sharedStrings'), pathOf(relations, 'styles')]
  return {
    archive,
    sheets,
    sharedTexts: texts && archive.has(texts) ? await readSharedTexts(archive, texts) : [],
    styles: styles ? await readStyles(archive, styles) : [],
    is1904,
  }
}

function eachElement(
  archive: Archive,
  path: string,
  open: (element: string, attributes: Attributes) => void,
): Promise<void> {
  return readXml(archive.read(path, TRANSFER_LIMITS.smallPartBytes), { open })
}

async function relationsOf(archive: Archive, part: string): Promise<Relation[]> {
  const folder = posix.dirname(part)
  const list = posix.join(folder, '_rels', `${posix.basename(part)}.rels`)
  const relations: Relation[] = []
  if (!archive.has(list)) return relations
  await eachElement(archive, list, (element, { Id: id, Type = '', Target = '' }) => {
    if (element !== 'Relationship') return
    const path = posix.resolve('/', folder, Target).slice(1)
    relations.push({ id, type: posix.basename(Type), path })
  })
  return relations
}

function pathOf(relations: readonly Relation[], wanted: string): string | undefined {
  return relations.find(({ type }) => type === wanted)?.path
}

async function readSharedTexts(archive: Archive, path: string): Promise<string[]> {
  const texts: string[] = []
  const gatherer = new TextGatherer()
  await readXml(archive.read(path, TRANSFER_LIMITS.sharedTextBytes), {
    open: (element) => gatherer.enter(element, true),
    text: (text) => gatherer.add(text),
    close(element) {
      gatherer.enter(element, false)
      if (element === 'si') texts.push(gatherer.take())
    },
  })
  return texts
}

async function readStyles(archive: Archive, path: string): Promise<NumberStyle[]> {
  const codes = new Map<string | undefined, string | undefined>()
  const styles: NumberStyle[] = []
  let list = ''
  await eachElement(archive, path, (element, { numFmtId, formatCode }) => {
    if (['numFmts', 'cellStyleXfs', 'cellXfs', 'dxfs'].includes(element)) list = element
    else if (list === 'numFmts' && element === 'numFmt') codes.set(numFmtId, formatCode)
    else if (list === 'cellXfs' && element === 'xf') {
      styles.push(styleOf(Number(numFmtId), codes.get(numFmtId)))
    }
  })
  return styles
}
