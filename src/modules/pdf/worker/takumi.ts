import { readFileSync } from 'node:fs'
import { setFlagsFromString } from 'node:v8'
import type { PdfRenderer, RenderOptions } from 'takumi-pdf'
import type { Engine, Printable, Warn } from './engine.js'
import { shippedFontFiles } from './fonts.js'
import { DEFAULT_MARGIN } from './page.js'
import { Refusal } from './protocol.js'

const MOST_CHARACTERS_NAMED = 10

/** The built-in engine. It is WebAssembly, and has no way to a file or the network. */
export async function startTakumi(ownFonts: string[]): Promise<Engine> {
  // Optimising its code costs seconds of CPU, which a process seldom lives to earn back.
  setFlagsFromString('--no-wasm-dynamic-tiering')
  setFlagsFromString('--no-wasm-tier-up')
  const renderer = new (await import('takumi-pdf')).PdfRenderer()
  const families = new Set<string>()
  for (const file of [...shippedFontFiles(), ...ownFonts]) {
    const registered = await renderer.registerFont(readFileSync(file)).catch(() => [])
    if (registered.length === 0) throw new Error(`${file} in pdf.fonts is not a font`)
    for (const { name } of registered) families.add(name)
  }
  return { print: (document, warn) => print(renderer, document, [...families], warn) }
}

async function print(
  renderer: PdfRenderer,
  { body, header, footer, css, title, language, page, images }: Printable,
  fontFamilies: string[],
  warn: Warn,
): Promise<Uint8Array> {
  const { width, height, margin } = page
  const options: RenderOptions = {
    size: { width, height },
    margin: {
      ...margin,
      top: margin.top ?? (header ? 'auto' : DEFAULT_MARGIN),
      bottom: margin.bottom ?? (footer ? 'auto' : DEFAULT_MARGIN),
    },
    header,
    footer,
    css,
    fontFamilies,
    // Nothing of one tenant's document is kept for the next.
    images: {
      cache: 'none',
      sources: [...images].map(([src, { bytes }]) => ({ src, data: bytes })),
    },
    lang: language,
    metadata: { title },
    outline: true,
  }
  try {
    return await renderer.render(body, options).catch((error) => {
      // Only its refusal says which characters no font has.
      const uncovered = /^No registered font covers (.*)\. Register/s.exec(error?.message)?.[1]
      if (!uncovered) throw error
      warn(missingGlyphs(uncovered.match(/U\+[\dA-F]+/g) ?? []))
      return renderer.render(body, { ...options, uncoveredText: 'placeholder' } as RenderOptions)
    })
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError || error instanceof RangeError) throw error
    const reason = error instanceof Error ? error.message : String(error)
    if (reason.startsWith('Page size must')) {
      throw new Refusal('header', 'max', 'and footer leave no room on the page')
    }
    throw new Refusal('template', 'unsupported', `cannot be drawn: ${reason.slice(0, 300)}`)
  }
}

function missingGlyphs(codes: string[]): string {
  const named = codes
    .slice(0, MOST_CHARACTERS_NAMED)
    .map((code) => `${String.fromCodePoint(Number.parseInt(code.slice(2), 16))} (${code})`)
  const others = codes.length > named.length ? ' and others' : ''
  const advice = 'An operator can add a font with the setting pdf.fonts.'
  return `No font has ${named.join(', ')}${others}, so a box is drawn for each. ${advice}`
}
