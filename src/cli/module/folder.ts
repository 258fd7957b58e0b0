import { existsSync, readFileSync } from 'node:fs'
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path'
import { z } from 'zod'
import { indexFileIn } from '../../kernel/modules/load.js'
import type { Named } from '../../kernel/uploads/changes.js'
import { describeIssues } from '../../kernel/zod-errors.js'
import { messageOf } from '../../model/errors.js'
import { readSettingsText } from '../settings/text.js'

export const MANIFEST_FILE = 'package.json'

const NAME_AND_VERSION =
  /\bdefineModule\(\s*\{\s*name:\s*['"]([\w-]+)['"],\s*version:\s*['"]([\w.+-]+)['"]/

/** The path of the module's index file. */
export function requireModule(folder: string): string {
  const index = indexFileIn(folder)
  if (index) return index
  const reason = existsSync(folder) ? 'it has no index.ts or index.js' : 'there is no such folder'
  throw new Error(
    `${resolve(folder)} is not a module's folder: ${reason}. ` +
      'Name the folder of a module, or create one with: npx outstation module new NAME',
  )
}

/**
 * What the index file calls its module, if `defineModule` starts with that in plain text.
 * The code is not run: it was written for the server, and may have been fetched from it.
 */
export function moduleIn(folder: string): Named | undefined {
  const index = indexFileIn(folder)
  const [, name, version] = (index && NAME_AND_VERSION.exec(readFileSync(index, 'utf8'))) || []
  return name && version ? { name, version } : undefined
}

const ranges = z.record(z.string(), z.string()).optional()
const manifestShape = z.looseObject({
  dependencies: ranges,
  optionalDependencies: ranges,
  peerDependencies: ranges,
  // Old libraries have a list here.
  engines: ranges.catch(undefined),
})

export type Manifest = z.output<typeof manifestShape>

/** The folder's `package.json`. Empty if there is none. */
export function readManifest(folder: string): Manifest {
  const file = join(folder, MANIFEST_FILE)
  const text = readSettingsText(file) || '{}'
  try {
    return manifestShape.parse(JSON.parse(text))
  } catch (cause) {
    const reason = cause instanceof z.ZodError ? describeIssues(cause) : messageOf(cause)
    throw new Error(`${file}: ${reason}. Correct it, and try again`, { cause })
  }
}

/** The folder and all those above it, nearest first. */
export function upwardsFrom(folder: string): string[] {
  const path = resolve(folder)
  return dirname(path) === path ? [path] : [path, ...upwardsFrom(dirname(path))]
}

/** Where Node would find the package from `folder`. */
export function findPackage(name: string, folder: string): string | undefined {
  return upwardsFrom(folder)
    .map((above) => join(above, 'node_modules', name))
    .find((path) => existsSync(join(path, MANIFEST_FILE)))
}

export function isWithin(folder: string, path: string): boolean {
  const route = relative(folder, path)
  return route.split(sep)[0] !== '..' && !isAbsolute(route)
}
