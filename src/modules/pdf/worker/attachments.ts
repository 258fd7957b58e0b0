import { PDFDocument } from '@cantoo/pdf-lib'
import { BITMAP_KINDS, type Bitmap, readBitmaps } from './images.js'
import { DEFAULT_MARGIN, type Page } from './page.js'
import { type NamedBytes, Refusal } from './protocol.js'

const POINTS_IN_A_PIXEL = 72 / 96

export async function appendAll(
  pdf: Uint8Array,
  attachments: NamedBytes[],
  page: Page,
): Promise<{ bytes: Uint8Array; pages: number }> {
  const document = await PDFDocument.load(pdf, { updateMetadata: false })
  for (const attachment of attachments) {
    const isPdf = Buffer.from(attachment.bytes.subarray(0, 1024)).includes('%PDF-')
    if (isPdf) await appendPdf(document, attachment)
    else for (const bitmap of await bitmapsOf(attachment)) await appendImage(document, bitmap, page)
  }
  const bytes = attachments.length > 0 ? await document.save() : pdf
  return { bytes, pages: document.getPageCount() }
}

async function appendPdf(document: PDFDocument, { label, bytes }: NamedBytes): Promise<void> {
  try {
    // The empty password opens those that only restrict printing or copying.
    const source = await PDFDocument.load(bytes, { password: '' })
    const pages = await document.copyPages(source, source.getPageIndices())
    if (pages.length === 0) throw new Error('It has no pages')
    for (const page of pages) document.addPage(page)
  } catch (error) {
    const isLocked = /password/i.test(String(error))
    if (isLocked) throw new Refusal(label, 'encrypted', 'is a PDF that needs a password')
    throw new Refusal(label, 'damaged', 'is a PDF that is damaged or cut short')
  }
}

async function bitmapsOf({ label, bytes }: NamedBytes): Promise<Bitmap[]> {
  const bitmaps = await readBitmaps(bytes, 'all')
  if (bitmaps) return bitmaps
  throw new Refusal(label, 'type', `must be a PDF, or an intact ${BITMAP_KINDS} image`)
}

/** In the middle of a page of its own, shrunk to fit but never enlarged. */
async function appendImage(document: PDFDocument, bitmap: Bitmap, page: Page): Promise<void> {
  // A copy, since the library reads a JPEG from the start of the underlying buffer.
  const bytes = new Uint8Array(bitmap.bytes)
  const image = await (bitmap.type === 'image/png'
    ? document.embedPng(bytes)
    : document.embedJpg(bytes))
  // Until then a PNG is held unpacked.
  await image.embed()
  const margin = Math.min(DEFAULT_MARGIN, page.width / 10, page.height / 10)
  const scale = Math.min(
    1,
    (page.width - 2 * margin) / bitmap.width,
    (page.height - 2 * margin) / bitmap.height,
  )
  const width = bitmap.width * scale * POINTS_IN_A_PIXEL
  const height = bitmap.height * scale * POINTS_IN_A_PIXEL
  const sheet = document.addPage([page.width * POINTS_IN_A_PIXEL, page.height * POINTS_IN_A_PIXEL])
  const [x, y] = [(sheet.getWidth() - width) / 2, (sheet.getHeight() - height) / 2]
  sheet.drawImage(image, { x, y, width, height })
}
