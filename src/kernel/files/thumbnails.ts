import { OutstationError } from '../../model/errors.js'
import { entryOf } from '../../model/memo.js'
import { concatenated, readWhole, type Storage } from '../../store/files/storage.js'
import { Lanes } from '../lanes.js'
import { contentOf } from './content.js'
import type { FileRow } from './file-row.js'

/** The longer side. They are few, since each is kept. */
export const THUMBNAIL_SIZES = [64, 256, 1024] as const
export const THUMBNAIL_TYPE = 'image/webp'

const MOST_BYTES = 64 * 1024 * 1024
const MOST_PIXELS = 250_000_000
const MOST_SECONDS = 20
const SOURCE_TYPE = /^image\/(jpeg|png|webp|gif|avif|tiff)$/
/** The library goes by the bytes and not by the type, and would also draw an SVG. */
const SOURCE_START = /^(\xff\xd8\xff|\x89PNG|RIFF....WEBP|GIF8|....ftyp|II\*|MM.\*)/s

function noThumbnail(reason: string): OutstationError {
  return new OutstationError('no_thumbnail', `There is no thumbnail: ${reason}`, { status: 415 })
}

/** Makes each thumbnail once, and one at a time, so that their memory does not add up. */
export class Thumbnails {
  private readonly underWay = new Map<string, Promise<Buffer>>()
  private readonly lanes = new Lanes()

  constructor(private readonly storage: Storage) {}

  async of(file: FileRow, size: number): Promise<Buffer> {
    if (!SOURCE_TYPE.test(file.type))
      throw noThumbnail('it is no JPEG, PNG, WebP, GIF, AVIF or TIFF')
    if (file.size > MOST_BYTES) throw noThumbnail(`the picture has more than ${MOST_BYTES} bytes`)
    const key = `${file.folder}/thumbnail-${size}`
    const kept = await readWhole(this.storage, key)
    const thumbnail =
      kept ?? (await entryOf(this.underWay, key, () => this.inTurn(key, file, size)))
    if (thumbnail.length > 0) return thumbnail
    throw noThumbnail(`the picture is damaged, or has more than ${MOST_PIXELS} pixels`)
  }

  private inTurn(key: string, file: FileRow, size: number): Promise<Buffer> {
    const making = this.lanes.run('all', 1, async () => {
      const thumbnail = await scaled(await concatenated(contentOf(this.storage, file)), size)
      await this.storage.put(key, thumbnail)
      return thumbnail
    })
    return making.finally(() => this.underWay.delete(key))
  }
}

/** Empty for what is no picture, which is kept too, so that nobody can have it tried again and again. */
async function scaled(source: Buffer, size: number): Promise<Buffer> {
  if (!SOURCE_START.test(source.toString('latin1', 0, 12))) return Buffer.alloc(0)
  const { default: sharp } = await import('sharp')
  // Turned as the camera says. Its other notes, such as where it stood, are left out.
  return sharp(source, { limitInputPixels: MOST_PIXELS, autoOrient: true, failOn: 'error' })
    .resize(size, size, { fit: 'inside', withoutEnlargement: true })
    .timeout({ seconds: MOST_SECONDS })
    .webp()
    .toBuffer()
    .catch(() => Buffer.alloc(0))
}
