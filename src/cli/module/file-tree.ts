import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs'
import { join, relative, sep } from 'node:path'
import { isWithin } from './folder.js'

/** By its path in the archive, where each file is on this machine. */
export type FileTree = Map<string, string>

/** Takes a path from the tree's folder, with `/` between its parts. */
export type PathTest = (path: string) => boolean

/**
 * The plain files in `folder`, and the paths that were left out. A link stands for its target, which
 * must be something that would be packed anyway.
 */
export function listFiles(
  folder: string,
  isLeftOut: PathTest,
): { files: FileTree; leftOut: string[] } {
  const root = realpathSync(folder)
  const files: FileTree = new Map()
  const leftOut: string[] = []

  const targetOf = (file: string, above: readonly string[]): string => {
    const refuse = (reason: string): Error =>
      new Error(`${file} is a link ${reason}. Remove it, or put a copy in its place`)
    if (!existsSync(file)) throw refuse('to nothing')
    const target = realpathSync(file)
    if (!isWithin(root, target)) throw refuse('that leads out of its folder')
    if (above.includes(target)) throw refuse('to a folder that it is in')
    if (isLeftOut(relative(root, target).replaceAll(sep, '/'))) {
      throw refuse('to something that is never packed')
    }
    return target
  }

  const visit = (current: string, prefix: string, above: readonly string[]): void => {
    for (const entry of readdirSync(current, { withFileTypes: true })) {
      const path = prefix + entry.name
      if (isLeftOut(path)) {
        leftOut.push(path)
        continue
      }
      const file = join(current, entry.name)
      const target = entry.isSymbolicLink() ? targetOf(file, above) : file
      const stats = statSync(target)
      if (stats.isDirectory()) visit(target, `${path}/`, [...above, target])
      else if (stats.isFile()) files.set(path, target)
      else leftOut.push(path)
    }
  }

  visit(root, '', [root])
  return { files, leftOut }
}

export function readFiles(tree: FileTree): Map<string, Buffer> {
  return new Map([...tree].map(([path, file]) => [path, readFileSync(file)]))
}
