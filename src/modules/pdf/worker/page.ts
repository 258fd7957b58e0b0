import { type PageOptions, Refusal } from './protocol.js'

/** In CSS pixels. A margin that is left open is as large as its header or footer needs. */
export interface Page {
  width: number
  height: number
  margin: { top?: number; right: number; bottom?: number; left: number }
}

const PIXELS = new Map([
  ['px', 1],
  ['pt', 96 / 72],
  ['mm', 96 / 25.4],
  ['cm', 96 / 2.54],
  ['in', 96],
])

const SIZES = new Map([
  ['a3', '297mm 420mm'],
  ['a4', '210mm 297mm'],
  ['a5', '148mm 210mm'],
  ['a6', '105mm 148mm'],
  ['b4', '250mm 353mm'],
  ['b5', '176mm 250mm'],
  ['letter', '8.5in 11in'],
  ['legal', '8.5in 14in'],
  ['ledger', '11in 17in'],
])

export const DEFAULT_MARGIN = (15 * 96) / 25.4
const LEAST_ROOM = 24
/** 200 inches, the most that PDF readers have to show. */
const LONGEST_SIDE = 19_200

/** The options win over `rule`, the declarations of the template's `@page`. */
export function pageOf(options: PageOptions, rule: Map<string, string>): Page {
  const words = wordsOf(options.size ?? rule.get('size') ?? '')
  const [width, height] = sizeOf(words.filter((word) => !/^(landscape|portrait|auto)$/.test(word)))
  const isTurned = (options.landscape ?? words.includes('landscape')) && width < height
  const page = {
    width: isTurned ? height : width,
    height: isTurned ? width : height,
    margin: marginOf(options, rule),
  }
  const { top = 0, right, bottom = 0, left } = page.margin
  if (Math.min(page.width - left - right, page.height - top - bottom) < LEAST_ROOM) {
    throw new Refusal('margin', 'max', 'leaves no room on the page')
  }
  return page
}

function sizeOf(words: string[]): [number, number] {
  const named = SIZES.get(words.join(' ') || 'a4')
  const [width, height = width, ...more] = (named ? wordsOf(named) : words).map(pixelsOf)
  if (!width || !height || more.length > 0 || Math.max(width, height) > LONGEST_SIDE) {
    const choice = `${[...SIZES.keys()].join(', ')}, or two lengths up to 200in such as 100mm 150mm`
    throw new Refusal('size', 'type', `must be one of ${choice}`)
  }
  return [width, height]
}

function marginOf({ margin }: PageOptions, rule: Map<string, string>): Page['margin'] {
  const [top, right = top, bottom = top, left = right, ...more] = wordsOf(
    margin ?? rule.get('margin') ?? '',
  )
  const side = (name: string, shorthand: string | undefined): number | undefined => {
    const length = (margin === undefined && rule.get(`margin-${name}`)) || shorthand
    if (length === undefined || length === 'auto') return undefined
    const pixels = pixelsOf(length)
    if (pixels !== undefined && more.length === 0) return pixels
    throw new Refusal('margin', 'type', 'must be one to four lengths in mm, cm, in, pt or px')
  }
  return {
    top: side('top', top),
    right: side('right', right) ?? DEFAULT_MARGIN,
    bottom: side('bottom', bottom),
    left: side('left', left) ?? DEFAULT_MARGIN,
  }
}

function wordsOf(value: string): string[] {
  return value.toLowerCase().split(/\s+/).filter(Boolean)
}

function pixelsOf(length: string): number | undefined {
  if (length === '0') return 0
  const [, number, unit = ''] = /^(\d+|\d*\.\d+)([a-z]+)$/.exec(length) ?? []
  const factor = PIXELS.get(unit)
  return factor && Number(number) * factor
}
