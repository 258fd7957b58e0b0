export interface Image {
  type: 'image/png' | 'image/jpeg' | 'image/svg+xml'
  bytes: Uint8Array
  /** In pixels. An SVG has none. */
  width?: number
  height?: number
}

export interface Bitmap extends Image {
  width: number
  height: number
}

export const BITMAP_KINDS = 'JPEG, PNG, WebP, GIF, TIFF or AVIF'

/** An A4 page at 300 dpi. */
const LONGEST_SIDE = 3508
const MOST_PAGES = 500

export function dataUrlOf({ type, bytes }: Image): string {
  return `data:${type};base64,${Buffer.from(bytes).toString('base64')}`
}

/** `undefined` if it is no image that we can read. */
export async function readImage(bytes: Uint8Array): Promise<Image | undefined> {
  const start = Buffer.from(bytes.subarray(0, 4096)).toString()
  if (/^\s*</.test(start) && start.includes('<svg')) return { type: 'image/svg+xml', bytes }
  return (await readBitmaps(bytes, 'first'))?.[0]
}

/** Upright, in sRGB, and without what a camera notes in a photo. Only a TIFF has several pages. */
export async function readBitmaps(
  bytes: Uint8Array,
  wanted: 'first' | 'all',
): Promise<Bitmap[] | undefined> {
  const { default: sharp } = await import('sharp')
  // An SVG can refer to files, so libvips gets none.
  sharp.block({ operation: ['VipsForeignLoadSvg'] })
  sharp.cache(false)
  try {
    const { format, hasAlpha, pages = 1 } = await sharp(bytes).metadata()
    const count = wanted === 'all' && format === 'tiff' ? pages : 1
    if (count > MOST_PAGES) return undefined
    const isPhoto = !hasAlpha && ['jpeg', 'webp', 'heif'].includes(format)
    const bitmaps: Bitmap[] = []
    for (let page = 0; page < count; page++) {
      const upright = sharp(bytes, { page, autoOrient: true, failOn: 'error' }).resize(
        LONGEST_SIDE,
        LONGEST_SIDE,
        { fit: 'inside', withoutEnlargement: true },
      )
      const encoded = isPhoto ? upright.jpeg({ quality: 88 }) : upright.png()
      const { data, info } = await encoded.toBuffer({ resolveWithObject: true })
      const { width, height } = info
      bitmaps.push({ type: isPhoto ? 'image/jpeg' : 'image/png', bytes: data, width, height })
    }
    return bitmaps
  } catch {
    return undefined
  }
}
