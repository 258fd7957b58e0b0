// A photo has thousands of pixels, and paper does not scroll, so an image is held to its page or its
// cell. Takumi ignores `max-width` on an inline image, and percentages on an inline block or in a table.
// Each image therefore gets a definite width, from custom properties that follow the template's own
// sizes through the cascade.

interface Size {
  width: number
  height: number
}

const LENGTH = /^[\d.]+[a-z]+$/i
const PERCENTAGE = /^[\d.]+%$/

export function fittingStyle(natural: Size, bounds: Size & { isInTable: boolean }): string {
  const ratio = natural.width / natural.height
  const fitting = Math.min(natural.width, bounds.width, bounds.height * ratio)
  return [
    `--pdf-ratio:${ratio}`,
    `--pdf-room:${bounds.isInTable ? `${bounds.width}px` : '100%'}`,
    `--pdf-fitting:${fitting}px`,
    '--pdf-width:var(--pdf-fitting)',
    '--pdf-display:inline-block',
    'display:var(--pdf-display)',
    'width:var(--pdf-width)!important',
    // A width that the template gives may take more than an even share of a row.
    `--pdf-most:${bounds.isInTable ? 'none' : `${bounds.width}px`}`,
    'max-width:var(--pdf-most)!important',
    'min-width:0',
    `aspect-ratio:${ratio}`,
    'object-fit:contain',
    'object-position:left top',
  ].join(';')
}

/** What to declare beside a width or a height of the template's. Only images read these. */
export function sizingHints(property: string, value: string): [string, string][] {
  if (value.includes('--pdf-')) return []
  if (property === 'width') return widthHints(value)
  if (!LENGTH.test(value)) return []
  const asWidth = property === 'max-width' ? value : `calc(${value} * var(--pdf-ratio))`
  return [[property === 'height' ? '--pdf-fitting' : '--pdf-most', asWidth]]
}

function widthHints(value: string): [string, string][] {
  if (value === 'auto') return [['--pdf-width', 'var(--pdf-fitting)']]
  if (!PERCENTAGE.test(value)) return [['--pdf-width', value]]
  return [
    ['--pdf-width', `calc(var(--pdf-room) * ${Number.parseFloat(value) / 100})`],
    ['--pdf-display', 'block'],
  ]
}
