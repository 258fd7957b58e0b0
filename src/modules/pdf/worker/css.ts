import {
  type Atrule,
  type CssNode,
  type Declaration,
  generate,
  type List,
  type ListItem,
  parse,
  walk,
} from 'css-tree'
import type { Warn } from './engine.js'
import { withShippedFonts } from './fonts.js'
import { sizingHints } from './image-size.js'

const FONT =
  /^((?:[\w-]+ )*?)([\d.]+(?:[a-z]+|%)|(?:x+-)?(?:small|large)|medium)(?: ?\/ ?([\w.%]+))? ?(.+)$/i

/** A stylesheet, or the content of a `style` attribute. */
export class Css {
  private readonly tree: CssNode

  constructor(text: string, context: 'stylesheet' | 'declarationList') {
    this.tree = parse(text, { context, parseCustomProperty: true, parseRulePrelude: false })
  }

  /** Takes out the rules that would load something, and `@page`, whose declarations it gives. */
  takeRules(warn: Warn): [string, string][] {
    const page: [string, string][] = []
    walk(this.tree, {
      visit: 'Atrule',
      leave(rule: Atrule, item: ListItem<CssNode>, list: List<CssNode>) {
        const name = rule.name.toLowerCase()
        if (!['page', 'import', 'font-face', 'charset'].includes(name)) return
        list.remove(item)
        if (name === 'import') warn('An @import was left out. Use <link rel="stylesheet">.')
        if (name === 'font-face') warn('A @font-face was left out. Fonts are set in pdf.fonts.')
        if (name !== 'page') return
        for (const part of rule.block?.children ?? []) {
          if (part.type === 'Declaration' && !rule.prelude) {
            page.push([part.property.toLowerCase(), generate(part.value).trim()])
          } else {
            warn('A part of @page was left out. Only size and margin are read, for all pages.')
          }
        }
      },
    })
    return page
  }

  urls(): string[] {
    const urls: string[] = []
    walk(this.tree, { visit: 'Url', enter: ({ value }) => void urls.push(value) })
    return urls.filter((url) => !url.startsWith('#'))
  }

  /** `resolve` gives what stands for a URL, if anything does. */
  write(resolve: (url: string) => string | undefined): string {
    walk(this.tree, {
      visit: 'Url',
      enter(node, item) {
        const value = resolve(node.value)
        item.data = value ? { type: 'Url', value } : { type: 'Identifier', name: 'none' }
      },
    })
    walk(this.tree, {
      visit: 'Declaration',
      leave(declaration, item, list) {
        const replacements = list && rewritten(declaration)
        if (!replacements) return
        for (const [property, value] of replacements) {
          list.insertData({ ...declaration, property, value: { type: 'Raw', value } }, item)
        }
        list.remove(item)
      },
    })
    // It is put into a `<style>`, which nothing in it may close.
    return generate(this.tree).replaceAll('</', '<\\/')
  }
}

function rewritten(declaration: Declaration): [string, string][] | undefined {
  const property = declaration.property.toLowerCase()
  if (!/^(font|font-family|(max-)?(width|height))$/.test(property)) return undefined
  const value = generate(declaration.value).trim()
  if (!property.startsWith('font')) return [[property, value], ...sizingHints(property, value)]
  if (property === 'font-family') return [[property, withShippedFonts(value)]]

  // Takumi does not know this shorthand.
  const [, before = '', size, lineHeight = 'normal', families] = FONT.exec(value) ?? []
  if (!size || !families) return undefined
  return [
    ['font-style', /italic|oblique/i.exec(before)?.[0] ?? 'normal'],
    ['font-weight', /bold(er)?|lighter|\d+/i.exec(before)?.[0] ?? 'normal'],
    ['font-size', size],
    ['line-height', lineHeight],
    ['font-family', withShippedFonts(families)],
  ]
}
