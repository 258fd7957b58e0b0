import { randomBytes } from 'node:crypto'
import type { Warn } from './engine.js'
import { BITMAP_KINDS, type Image, readImage } from './images.js'
import { type Download, type Downloader, type ImageVariable, Refusal } from './protocol.js'

/** An image as a document can use it. The size is that of its variable, if it has one. */
export interface Placed {
  url: string
  width?: number
  height?: number
}

const DATA_URL = /^data:([^,]*),/i
const NOT_AN_IMAGE = `an intact SVG, ${BITMAP_KINDS} image`

/** All that a document brings in from outside its text. An engine itself loads nothing. */
export class Resources {
  readonly images = new Map<string, Image>()
  /** By the source as the document has it. */
  private readonly placed = new Map<string, Placed>()
  /** Random, so that no text in a document is taken for one of our names. */
  private readonly mark = randomBytes(12).toString('hex')

  constructor(
    private readonly download: Downloader,
    private readonly warn: Warn,
  ) {}

  /** Gives the variable's value, which stands for the image wherever its base64 or a URL could. */
  async addVariable({ label, bytes, width, height }: ImageVariable): Promise<string> {
    const image = await readImage(bytes)
    if (!image) throw new Refusal(label, 'type', `must be ${NOT_AN_IMAGE}`)
    const value = `image${this.mark}${this.images.size}`
    this.placed.set(value, { url: this.add(image), width, height })
    return value
  }

  /** One that cannot be had is empty. */
  async stylesheets(urls: string[]): Promise<string[]> {
    const contents = await this.contentsOf(urls, 'stylesheet')
    return contents.map((bytes) => new TextDecoder().decode(bytes))
  }

  async loadImages(sources: string[]): Promise<void> {
    const wanted = [...new Set(sources)].filter((source) => !this.find(source))
    const contents = await this.contentsOf(wanted, 'image')
    for (const [index, source] of wanted.entries()) {
      const bytes = contents[index]
      const image = bytes && (await readImage(bytes))
      if (image) this.placed.set(source, { url: this.add(image) })
      else if (bytes) this.leaveOut('image', source, `It is not ${NOT_AN_IMAGE}`)
    }
  }

  find(source: string): Placed | undefined {
    return this.placed.get(source) ?? this.placed.get(source.replace(DATA_URL, ''))
  }

  private add(image: Image): string {
    const url = `https://images.invalid/${this.mark}/${this.images.size}/`
    this.images.set(url, image)
    return url
  }

  private async contentsOf(sources: string[], kind: string): Promise<(Uint8Array | undefined)[]> {
    const urls = sources.filter((source) => !DATA_URL.test(source))
    const downloads = await this.download(urls)
    return sources.map((source) => {
      if (DATA_URL.test(source)) return bytesOfDataUrl(source)
      const download = downloads.shift() as Download
      if ('bytes' in download) return download.bytes
      this.leaveOut(kind, source, download.problem)
      return undefined
    })
  }

  private leaveOut(kind: string, source: string, reason: string): void {
    // A URL's sign-in and its query may be secrets.
    const shown = source
      .slice(0, 1000)
      .replace(/\/\/[^/]*@/, '//')
      .replace(/[?#,].*/s, '')
    this.warn(`The ${kind} "${shown.slice(0, 100)}" was left out. ${reason}.`)
  }
}

function bytesOfDataUrl(url: string): Uint8Array {
  const [head = '', type = ''] = DATA_URL.exec(url) ?? []
  const content = Buffer.from(url.slice(head.length))
    .toString('latin1')
    .replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
  return Buffer.from(content, /;\s*base64$/i.test(type) ? 'base64' : 'latin1')
}
