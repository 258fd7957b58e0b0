import { type DefaultTreeAdapterTypes as Parsed, parse, serializeOuter } from 'parse5'
import { dataUrlOf } from './images.js'
import { Refusal } from './protocol.js'
import { escapeHtml } from './template/values.js'

// HTML is read as a browser reads it, and only what describes a printed page is kept. An engine thus
// gets well-formed markup in which nothing runs and nothing loads.

export interface Element {
  tag: string
  attributes: Map<string, string>
  children: (Element | string)[]
  /** Declarations of ours, which the template's own override. */
  defaults?: string
}

export interface Html {
  root: Element
  body: Element
  title?: string
  /** In the order of the document. */
  sheets: ({ text: string } | { url: string })[]
}

const MOST_DEPTH = 100

const words = (text: string): Set<string> => new Set(text.split(/\s+/))

const KEPT_TAGS =
  words(`a abbr address article aside b bdi bdo big blockquote body br caption center
  cite code col colgroup dd del details dfn div dl dt em fieldset figcaption figure font footer form
  h1 h2 h3 h4 h5 h6 header hgroup hr html i img ins kbd label legend li main mark nav ol p pre q s samp
  section small span strike strong sub summary sup table tbody td tfoot th thead time tr tt u ul var`)
const DROPPED_TAGS = words('script template iframe noembed noframes datalist meta base')
const EMPTY_TAGS = words('br col hr img')
const KEPT_ATTRIBUTES =
  words(`id class style lang dir alt colspan rowspan span start value reversed type
  width height align valign bgcolor border cellpadding cellspacing color face nowrap hidden`)
const LINK = /^(https?:|mailto:|tel:|#)/i

export function readHtml(text: string, field: string): Html {
  const found: Pick<Html, 'sheets' | 'title'> = { sheets: [] }

  function convert(node: Parsed.ChildNode, depth: number): Element['children'] {
    if (node.nodeName === '#text') return [(node as Parsed.TextNode).value]
    if (!('tagName' in node) || DROPPED_TAGS.has(node.tagName)) return []
    if (depth > MOST_DEPTH) {
      const message = `has elements nested more than ${MOST_DEPTH} deep. Is a closing tag missing?`
      throw new Refusal(field, 'too_large', message)
    }
    const given = new Map(node.attrs.map(({ name, value }) => [name, value]))
    const children = node.childNodes.flatMap((child) => convert(child, depth + 1))
    const isForPrint = /^$|\b(all|print)\b/i.test(given.get('media') ?? '')
    switch (node.tagName) {
      case 'title':
        found.title ??= children.join('').trim()
        return []
      case 'style':
        if (isForPrint) found.sheets.push({ text: children.join('') })
        return []
      case 'link': {
        const isSheet = isForPrint && given.get('rel')?.toLowerCase() === 'stylesheet'
        if (isSheet) found.sheets.push({ url: given.get('href')?.trim() ?? '' })
        return []
      }
      case 'head':
        return []
      case 'svg':
        return [elementOf('img', given.set('src', asImage(node)), [])]
      case 'input':
        return [textOfInput(given)]
      default:
        return [elementOf(KEPT_TAGS.has(node.tagName) ? node.tagName : 'span', given, children)]
    }
  }

  const nodes = parse(text, { scriptingEnabled: false }).childNodes
  const root = nodes.flatMap((node) => convert(node, 0))[0] as Element
  const body = elementsIn(root).find(({ tag }) => tag === 'body') ?? root
  return { ...found, root, body }
}

function elementOf(
  tag: string,
  given: Map<string, string>,
  children: Element['children'],
): Element {
  const isKept = ([name, value]: [string, string]): boolean => {
    if (name === 'href') return tag === 'a' && LINK.test(value)
    if (name === 'src') return tag === 'img'
    return KEPT_ATTRIBUTES.has(name) || /^data-[\w-]+$/.test(name)
  }
  return { tag, attributes: new Map([...given].filter(isKept)), children }
}

/** As an image, an SVG runs no script and loads nothing. */
function asImage(svg: Parsed.Element): string {
  const attrs = svg.attrs.filter(({ name, prefix }) => name !== 'xmlns' && prefix !== 'xmlns')
  attrs.push(
    { name: 'xmlns', value: 'http://www.w3.org/2000/svg' },
    { name: 'xmlns:xlink', value: 'http://www.w3.org/1999/xlink' },
  )
  const xml = serializeOuter({ ...svg, attrs }).replaceAll('&nbsp;', '&#160;')
  return dataUrlOf({ type: 'image/svg+xml', bytes: Buffer.from(xml) })
}

function textOfInput(attributes: Map<string, string>): string {
  const type = attributes.get('type')?.toLowerCase()
  if (type === 'checkbox' || type === 'radio') return attributes.has('checked') ? '☑' : '☐'
  return type === 'hidden' || type === 'password' ? '' : (attributes.get('value') ?? '')
}

/** Itself first. */
export function elementsIn(element: Element, all: Element[] = []): Element[] {
  all.push(element)
  for (const child of element.children) if (typeof child !== 'string') elementsIn(child, all)
  return all
}

export function writeHtml(node: Element | string): string {
  if (typeof node === 'string') return escapeHtml(node)
  // Takumi's reader takes a backslash before a quote for an escape.
  const attributes = [...node.attributes].map(
    ([name, value]) => ` ${name}="${escapeHtml(value).replaceAll('\\', '&#92;')}"`,
  )
  const start = `<${node.tag}${attributes.join('')}>`
  if (EMPTY_TAGS.has(node.tag)) return start
  return `${start}${node.children.map(writeHtml).join('')}</${node.tag}>`
}
