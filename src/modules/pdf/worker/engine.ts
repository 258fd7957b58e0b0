import type { Image } from './images.js'
import type { Page } from './page.js'

/** A document that refers to nothing but its `images`, and holds nothing that runs. */
export interface Printable {
  /** An `<html>` element. */
  body: string
  header?: string
  footer?: string
  /** For all three, in the order of the cascade. */
  css: string
  title?: string
  language: string
  page: Page
  /** By the URL that stands for each. */
  images: Map<string, Image>
}

export type Warn = (warning: string) => void

export interface Engine {
  print(document: Printable, warn: Warn): Promise<Uint8Array>
}
