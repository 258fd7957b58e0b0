import type { Element } from './html.js'

// What attributes such as `align` and `cellpadding` mean, in CSS. Takumi ignores them.

const COLOUR = /^#?\w+$/

function length(value: string): string | undefined {
  const [, number, percent] = /^\s*(\d+(?:\.\d+)?)(%?)/.exec(value) ?? []
  return number && number + (percent || 'px')
}

function colour(value: string): string | undefined {
  if (/^[\da-f]{6}$/i.test(value)) return `#${value}`
  return COLOUR.test(value) ? value : undefined
}

function alignment(tag: string, value: string): [string, string | undefined] {
  const side = /^(left|right|center|justify)$/i.exec(value)?.[0].toLowerCase()
  if (tag !== 'table' && tag !== 'img') return ['text-align', side]
  return side === 'center' ? ['margin-inline', 'auto'] : ['float', side]
}

/** `table` is the nearest one around the element. */
export function presentationOf({ tag, attributes, defaults }: Element, table?: Element): string {
  const declarations: [string, string | undefined][] = []
  for (const [name, value] of attributes) {
    if (name === 'align') declarations.push(alignment(tag, value))
    if (name === 'valign') declarations.push(['vertical-align', /^\w+$/.exec(value)?.[0]])
    if (name === 'bgcolor') declarations.push(['background-color', colour(value)])
    if (name === 'color') declarations.push(['color', colour(value)])
    if (name === 'face') declarations.push(['font-family', value])
    if (name === 'width' || name === 'height') declarations.push([name, length(value)])
    if (name === 'cellspacing') declarations.push(['border-spacing', length(value)])
    if (name === 'border') declarations.push(['border', `${length(value) ?? '1px'} solid gray`])
    if (name === 'nowrap') declarations.push(['white-space', 'nowrap'])
    if (name === 'hidden') declarations.push(['display', 'none'])
  }
  if (table && (tag === 'td' || tag === 'th')) {
    const hasBorder = (table.attributes.get('border') ?? '0') !== '0'
    if (hasBorder) declarations.push(['border', '1px solid gray'])
    declarations.push(['padding', length(table.attributes.get('cellpadding') ?? '')])
  }
  const written = declarations.flatMap(([name, value]) => (value ? `${name}:${value}` : []))
  return (defaults ? [defaults, ...written] : written).join(';')
}
