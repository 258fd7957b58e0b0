import { realpathSync } from 'node:fs'
import { join } from 'node:path'
import { type FileTree, listFiles } from './file-tree.js'
import { findPackage, isWithin, MANIFEST_FILE, readManifest, upwardsFrom } from './folder.js'
import { isLeftOutOfLibrary } from './left-out.js'

const PACKAGE_NAME = /^(@\w[\w.-]*\/)?\w[\w.-]*$/
const DEEPEST_NESTING = 20

/** The module or a library, and where it goes in the archive. */
interface Placed {
  folder: string
  /** Empty for the module, and otherwise ends with a slash. */
  prefix: string
  /** The one whose `node_modules` it is in. */
  parent?: Placed
  children: Map<string, Placed>
}

/**
 * The files of the module's `dependencies` and of theirs, as they are installed. They are laid out
 * afresh, since a workspace keeps them above the module and pnpm behind links.
 */
export function libraryFiles(moduleFolder: string): FileTree {
  const root: Placed = { folder: realpathSync(moduleFolder), prefix: '', children: new Map() }
  const files: FileTree = new Map()
  // Breadth first, so that nothing is put in front of a library that another has already found.
  const queue = [root]
  for (const user of queue) {
    const visibleFrom = chainOf(user)
    if (visibleFrom.length > DEEPEST_NESTING) {
      throw new Error(`Versions of ${user.folder} need each other in a cycle. Run npm dedupe`)
    }
    for (const [name, folder] of librariesOf(user.folder, root.folder)) {
      const visible = visibleFrom.find(({ children }) => children.has(name))?.children.get(name)
      if (visible?.folder === folder) continue
      const parent = visible ? user : root
      const prefix = `${parent.prefix}node_modules/${name}/`
      const library: Placed = { folder, prefix, parent, children: new Map() }
      parent.children.set(name, library)
      queue.push(library)
      for (const [path, file] of listFiles(folder, isLeftOutOfLibrary).files) {
        files.set(prefix + path, file)
      }
    }
  }
  return files
}

function chainOf(placed: Placed): Placed[] {
  return placed.parent ? [placed, ...chainOf(placed.parent)] : [placed]
}

/** By name, the real folder of each library that the package in `folder` needs. */
function librariesOf(folder: string, moduleFolder: string): Map<string, string> {
  const { dependencies = {}, optionalDependencies = {}, peerDependencies } = readManifest(folder)
  const names = Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies })
  const manifest = join(folder, MANIFEST_FILE)
  const libraries = new Map<string, string>()
  // The server brings its own copy of itself.
  for (const name of names.filter((one) => one !== 'outstation').sort()) {
    if (!PACKAGE_NAME.test(name)) {
      throw new Error(`${manifest}: ${JSON.stringify(name)} is not a package's name. Correct it`)
    }
    const found = findPackage(name, folder)
    if (found) libraries.set(name, installedAt(found, moduleFolder))
    else if (Object.hasOwn(dependencies, name) && !Object.hasOwn(optionalDependencies, name)) {
      throw new Error(
        `${manifest} needs ${name}, which is not installed. Run npm install, or use --slim`,
      )
    }
  }
  return libraries
}

function installedAt(path: string, moduleFolder: string): string {
  const real = realpathSync(path)
  const stores = upwardsFrom(moduleFolder).map((above) => join(above, 'node_modules'))
  if (stores.some((store) => isWithin(store, real))) return real
  throw new Error(
    `${path} is a link that leads out of node_modules. Install a copy with: npm install --install-links`,
  )
}
