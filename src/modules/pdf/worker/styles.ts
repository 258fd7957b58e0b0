import { Css } from './css.js'
import type { Warn } from './engine.js'
import type { Element } from './html.js'
import { presentationOf } from './presentation.js'
import { isCompact, PERCENT_WIDTH, wrapBareText } from './tables.js'

/** Where print should differ from a screen, or Takumi from a browser. */
const DEFAULTS = `
html, .page-band { font-family: Arimo }
.pdf-long-word { overflow-wrap: anywhere }
body { margin: 0 }
code, kbd, pre, samp, tt { font-family: Cousine }
pre { white-space: pre-wrap }
strike { text-decoration: line-through }
sub, sup { display: inline-block; line-height: 1 }
hr { border: 0; border-top: 1px solid gray }
a[href] { color: #00e; text-decoration: underline }
.pdf-compact { width: fit-content }
td, th { vertical-align: inherit }
tr, td, th { break-inside: avoid }
table { max-width: 100% }
img { max-width: 100% }
.page-band { font-size: 12px; font-style: normal; color: black; width: 100%; box-sizing: border-box }
`

/** Each `:not(#_)` counts as an id, so these outrank a stylesheet as a `style` attribute does. */
const AS_INLINE = ':not(#_):not(#_):not(#_):not(#_)'

/**
 * All of a document's styles, as one sheet. `style` attributes are moved into it, because Takumi
 * skips a value that it does not know in a sheet, and fails on one in an attribute.
 */
export class Styles {
  /** The declarations of `@page`. */
  readonly page = new Map<string, string>()
  private readonly sheets: Css[] = []
  private hasPercentWidths = false
  /** By their text, so that a thousand rows which look alike share a rule. */
  private readonly fromAttributes = new Map<string, { name: string; css: Css }>()
  private readonly inline: Styles['fromAttributes'] = new Map()

  constructor(private readonly warn: Warn) {}

  addSheet(text: string): void {
    const sheet = new Css(text, 'stylesheet')
    for (const [property, value] of sheet.takeRules(this.warn)) this.page.set(property, value)
    this.sheets.push(sheet)
    this.hasPercentWidths ||= PERCENT_WIDTH.test(text)
  }

  takeFrom(element: Element, table?: Element): void {
    const { tag, attributes, children } = element
    const classes = [
      attributes.get('class'),
      children.some(hasLongWord) && 'pdf-long-word',
      tag === 'table' && !this.hasPercentWidths && isCompact(element) && 'pdf-compact',
      classFor(presentationOf(element, table), this.fromAttributes, 'pdf-a'),
      classFor(attributes.get('style'), this.inline, 'pdf-s'),
    ].filter(Boolean)
    if (classes.length > 0) attributes.set('class', classes.join(' '))
    attributes.delete('style')
    if (tag === 'td' || tag === 'th') wrapBareText(element)
    for (const child of children) {
      if (typeof child !== 'string') this.takeFrom(child, tag === 'table' ? element : table)
    }
  }

  urls(): string[] {
    const inline = [...this.inline.values()].map(({ css }) => css)
    return [...this.sheets, ...inline].flatMap((css) => css.urls())
  }

  write(resolve: (url: string) => string | undefined): string {
    const rules = (from: Styles['inline'], suffix = ''): string =>
      [...from.values()].map(({ name, css }) => `.${name}${suffix}{${css.write(resolve)}}`).join('')
    return [
      // Whatever the template says wins over a layer.
      `@layer pdf-defaults {${DEFAULTS}${rules(this.fromAttributes)}}`,
      ...this.sheets.map((sheet) => sheet.write(resolve)),
      rules(this.inline, AS_INLINE),
    ].join('\n')
  }
}

/** Such a word would run off the page. Were all words breakable, narrow columns would be crushed. */
function hasLongWord(node: Element | string): boolean {
  return typeof node === 'string' && /\S{30}/.test(node)
}

function classFor(text: string | undefined, known: Styles['inline'], prefix: string): string {
  if (!text) return ''
  // A brace would end the rule that this becomes.
  const entry = known.get(text) ?? {
    name: `${prefix}${known.size}`,
    css: new Css(text.replace(/[{}]/g, ''), 'declarationList'),
  }
  known.set(text, entry)
  return entry.name
}
