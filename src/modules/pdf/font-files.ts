import { readdirSync, statSync } from 'node:fs'
import { join, resolve } from 'node:path'

const FONT_FILE = /\.(ttf|otf|ttc|woff2?)$/i

/** The files that the setting `pdf.fonts` stands for. Throws if an entry stands for none. */
export function findFontFiles(entries: readonly string[], project: string): string[] {
  return entries.flatMap((entry) => {
    const path = resolve(project, entry)
    const found = statSync(path, { throwIfNoEntry: false })
    if (!found) throw new Error(`pdf.fonts: there is no ${path}`)
    const all = found.isDirectory()
      ? readdirSync(path, { recursive: true, encoding: 'utf8' }).map((name) => join(path, name))
      : [path]
    // macOS leaves a `._NAME` beside each file that it copies to another system.
    const fonts = all.filter((file) => FONT_FILE.test(file) && !/[/\\]\._[^/\\]*$/.test(file))
    if (fonts.length === 0) throw new Error(`pdf.fonts: ${path} has no TTF, OTF, TTC or WOFF font`)
    return fonts.sort()
  })
}
