import type { Element } from './html.js'
import { fittingStyle } from './image-size.js'
import { DEFAULT_MARGIN, type Page } from './page.js'
import type { Resources } from './resources.js'

/** Left free for a header, a footer, and the line that an image stands on. */
const SPARE_HEIGHT = 0.15
/** For a cell's padding and borders. */
const SPARE_WIDTH = 16

export function sourceOf({ attributes }: Element): string {
  return attributes.get('src')?.trim() ?? ''
}

export function placeImages(root: Element, resources: Resources, page: Page): void {
  const { top = DEFAULT_MARGIN, right, bottom = DEFAULT_MARGIN, left } = page.margin
  const pageWidth = page.width - left - right
  const mostHeight = (page.height - top - bottom) * (1 - SPARE_HEIGHT)

  function visit(element: Element, room: number): Element {
    if (element.tag === 'img') return place(element, room)
    const cells = element.children.filter((child) => typeof child !== 'string').length
    const inner = element.tag === 'tr' ? Math.max(room / cells - SPARE_WIDTH, 1) : room
    element.children = element.children.map((child) =>
      typeof child === 'string' ? child : visit(child, inner),
    )
    return element
  }

  function place(image: Element, room: number): Element {
    const { attributes } = image
    const placed = resources.find(sourceOf(image))
    if (!placed)
      return { tag: 'span', attributes: new Map(), children: [attributes.get('alt') ?? ''] }

    attributes.set('src', placed.url)
    if (!attributes.has('width') && !attributes.has('height')) {
      if (placed.width) attributes.set('width', String(placed.width))
      if (placed.height) attributes.set('height', String(placed.height))
    }
    const { width, height } = resources.images.get(placed.url) ?? {}
    const isStretched = attributes.has('width') && attributes.has('height')
    if (width && height && !isStretched) {
      const bounds = { width: room, height: mostHeight, isInTable: room !== pageWidth }
      image.defaults = fittingStyle({ width, height }, bounds)
    }
    return image
  }

  visit(root, pageWidth)
}
