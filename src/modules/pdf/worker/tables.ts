import { type Element, elementsIn } from './html.js'

// Where Takumi lays tables out otherwise than a browser does.

const SHORT_ROW = 60
export const PERCENT_WIDTH = /(^|[^-])width\s*:\s*[\d.]+%/i

/**
 * A table without a width fills the page there. `fit-content` cures that, but lets long text run off
 * the page and crushes columns that are given in percent, so only a table that has neither gets it.
 */
export function isCompact(table: Element): boolean {
  return elementsIn(table).every((element) => {
    const { tag, attributes } = element
    if (tag === 'tr' && lengthOf(element) > SHORT_ROW) return false
    const isInPercent =
      attributes.get('width')?.includes('%') || PERCENT_WIDTH.test(attributes.get('style') ?? '')
    return !isInPercent
  })
}

function lengthOf(node: Element | string): number {
  if (typeof node === 'string') return node.trim().length
  return node.children.reduce((sum, child) => sum + lengthOf(child), 0)
}

/** `vertical-align` moves only elements. This one has a name that no stylesheet selects. */
export function wrapBareText(cell: Element): void {
  const { children } = cell
  if (children.length === 0 || children.some((child) => typeof child !== 'string')) return
  cell.children = [{ tag: 'cell-text', attributes: new Map(), children }]
}
