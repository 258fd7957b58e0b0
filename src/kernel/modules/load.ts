import { existsSync, readdirSync, statSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { messageOf } from '../../model/errors.js'
import { readDeclaration } from './declaration.js'
import { within } from './names.js'
import type { LoadedModule } from './order.js'

const SOURCE_FILE = /^[^._].*(?<!\.d|\.test|\.spec)\.m?[jt]s$/
const INDEX_FILES = ['index.ts', 'index.mts', 'index.js', 'index.mjs']

/**
 * Loads `NAME.ts` and `NAME/index.ts` from the project's `modules` folder, afresh on each call.
 * `api` is what their `import 'outstation'` gives, so the project needs no `node_modules`.
 */
export async function loadProjectModules(
  project: string,
  api: object,
  cacheFolder: string,
): Promise<LoadedModule[]> {
  const modules: LoadedModule[] = []
  const files = moduleFiles(join(project, 'modules'))
  if (files.length === 0) return modules
  const importModule = await moduleImporter(api, cacheFolder)
  for (const file of files) modules.push(await importModule(file, relative(project, file)))
  return modules
}

/** `source` is what messages call the file. */
export type ImportModule = (file: string, source: string) => Promise<LoadedModule>

export async function moduleImporter(api: object, cacheFolder: string): Promise<ImportModule> {
  const { createJiti } = await import('jiti')
  const jiti = createJiti(import.meta.url, {
    moduleCache: false,
    interopDefault: false,
    // The default cache folder is shared with the machine's other users, who could plant code.
    fsCache: cacheFolder,
    virtualModules: { outstation: api },
  })
  return async (file, source) => {
    const exports = await jiti.import<{ default?: unknown }>(file).catch((cause: unknown) => {
      throw new Error(`${source}: ${messageOf(cause).trim()}`, { cause })
    })
    return describeModule(exports.default, { source, folder: dirname(file) })
  }
}

/** The file that a module's folder starts from, if it has one. */
export function indexFileIn(folder: string): string | undefined {
  return INDEX_FILES.map((index) => join(folder, index)).find(existsSync)
}

function moduleFiles(folder: string): string[] {
  if (!existsSync(folder)) return []
  return readdirSync(folder)
    .sort()
    .flatMap((entry) => {
      const path = join(folder, entry)
      if (/^[._]/.test(entry)) return []
      if (!statSync(path).isDirectory()) return SOURCE_FILE.test(entry) ? [path] : []
      return indexFileIn(path) ?? []
    })
}

interface Origin {
  source: string
  /** What the relative paths of `pages` and `logo` start from. */
  folder: string
  isBuiltIn?: boolean
}

export function describeModule(module: unknown, origin: Origin): LoadedModule {
  const { source, folder, isBuiltIn = false } = origin
  return within(source, () => {
    const declared = readDeclaration(module)
    const [pagesFolder, logoFile] = [declared.pages, declared.logo].map(
      (path) => path && resolve(folder, path instanceof URL ? fileURLToPath(path) : path),
    )
    if (pagesFolder && !statSync(pagesFolder, { throwIfNoEntry: false })?.isDirectory()) {
      throw new Error(`pages: ${pagesFolder} is not a folder`)
    }
    for (const [name, { script }] of Object.entries(declared.consolePages)) {
      if (pagesFolder && existsSync(join(pagesFolder, script))) continue
      throw new Error(
        `consolePages.${name}.script: ${script} is not in the folder that pages names`,
      )
    }
    const isImage = (file: string): boolean | undefined =>
      /\.(svg|png)$/.test(file) && statSync(file, { throwIfNoEntry: false })?.isFile()
    if (logoFile && !isImage(logoFile)) throw new Error(`logo: ${logoFile} is no .svg or .png file`)
    return { ...declared, source, pagesFolder, logoFile, isBuiltIn }
  })
}
