import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import type { Browser, Page as Tab } from 'playwright-core'
import type { Engine, Printable } from './engine.js'
import { shippedFontFiles } from './fonts.js'
import { dataUrlOf } from './images.js'
import { DEFAULT_MARGIN } from './page.js'
import type { Setup } from './protocol.js'
import { escapeHtml } from './template/values.js'

// The document has been cleaned of all that runs or loads. Chromium is held to the same on its own:
// no script, a policy that allows only inline content, and no name that resolves.

const FLAGS = ['--host-resolver-rules=MAP * ~NOTFOUND', '--no-proxy-server', '--disable-gpu']
const POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
const BAND_TO_EDGE = 20

/** `watch` is told the ids of Chromium's processes, whose memory counts as ours. */
export async function startChromium(
  { path, sandbox, folder }: NonNullable<Setup['chromium']>,
  ownFonts: string[],
  watch: (processIds: number[]) => void,
): Promise<Engine> {
  const { chromium } = await import('playwright-core').catch(() => {
    throw new Error('The engine chromium needs the package playwright-core beside outstation')
  })
  const browser = await chromium.launch({
    executablePath: path,
    chromiumSandbox: sandbox,
    args: FLAGS,
    handleSIGINT: false,
    handleSIGTERM: false,
    env: { ...process.env, HOME: folder, FONTCONFIG_FILE: offerFonts(folder, ownFonts) },
  })
  // For when the server has gone first. Playwright's own listener has ended the browser by then.
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 10 }))
  const session = await browser.newBrowserCDPSession()
  return {
    print: (document) =>
      inNewTab(browser, async (tab) => {
        const { processInfo } = await session.send('SystemInfo.getProcessInfo')
        watch(processInfo.map(({ id }) => id))
        return print(tab, document)
      }),
  }
}

async function inNewTab<Result>(
  browser: Browser,
  work: (tab: Tab) => Promise<Result>,
): Promise<Result> {
  const context = await browser.newContext({ javaScriptEnabled: false, offline: true })
  try {
    // The server's own limit is the one that counts.
    context.setDefaultTimeout(0)
    return await work(await context.newPage())
  } finally {
    await context.close()
  }
}

async function print(tab: Tab, document: Printable): Promise<Uint8Array> {
  const { body, header, footer, css, title = '', page } = document
  const styled = (html: string): string => withImages(`<style>${css}</style>${html}`, document)
  const load = (html: string): Promise<void> =>
    tab.setContent(
      `<!doctype html><meta http-equiv="Content-Security-Policy" content="${POLICY}">` +
        `<title>${escapeHtml(title)}</title>${styled(html)}`,
    )
  const roomFor = async (band: string | undefined): Promise<number> => {
    if (!band) return DEFAULT_MARGIN
    await load(band)
    const box = await tab.locator('.page-band').first().boundingBox()
    return (box?.height ?? 0) + BAND_TO_EDGE
  }

  await tab.setViewportSize({ width: Math.round(page.width), height: Math.round(page.height) })
  const { top = await roomFor(header), bottom = await roomFor(footer), left, right } = page.margin
  // Without a template of its own, Chromium prints the date and the address there.
  const template = (band?: string): string =>
    band ? styled(`<style>#header, #footer { padding-inline: 0 }</style>${band}`) : '<span></span>'
  await load(body)
  return tab.pdf({
    width: page.width,
    height: page.height,
    margin: { top, right, bottom, left },
    displayHeaderFooter: Boolean(header ?? footer),
    headerTemplate: template(header),
    footerTemplate: template(footer),
    printBackground: true,
    tagged: true,
    outline: true,
  })
}

function withImages(html: string, { images }: Printable): string {
  let result = html
  for (const [url, image] of images) result = result.replaceAll(url, () => dataUrlOf(image))
  return result
}

/** Through Fontconfig, since a header or a footer can load no font. Gives the path of its file. */
function offerFonts(folder: string, ownFonts: string[]): string {
  const fonts = join(folder, 'fonts')
  mkdirSync(fonts)
  const files = process.platform === 'linux' ? [...shippedFontFiles(), ...ownFonts] : []
  for (const [index, file] of files.entries()) {
    symlinkSync(file, join(fonts, `${index}-${basename(file)}`))
  }
  const configuration = join(folder, 'fonts.conf')
  const system = '<include ignore_missing="yes">/etc/fonts/fonts.conf</include>'
  const cache = `<cachedir>${escapeHtml(join(folder, 'cache'))}</cachedir>`
  const own = `<dir>${escapeHtml(fonts)}</dir>`
  writeFileSync(configuration, `<fontconfig>${cache}${own}${system}</fontconfig>`)
  return configuration
}
