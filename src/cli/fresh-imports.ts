import { createRequire, register } from 'node:module'
import { pathToFileURL } from 'node:url'
import { builtFile } from '../store/built-file.js'
import { isProjectCode } from './import-hooks.js'

const reloadCount = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT))

/**
 * Makes the next import of a project's file read it again. The module loader does so itself for
 * TypeScript, but leaves JavaScript and JSON to Node, which remembers them.
 */
export function forgetProjectImports(): void {
  // An ES module cannot be forgotten, so the hooks give it a new URL instead.
  const isFirstReload = Atomics.add(reloadCount, 0, 1) === 0
  if (isFirstReload) register(builtFile('cli/import-hooks.js'), { data: reloadCount })

  const { cache } = createRequire(import.meta.url)
  for (const file of Object.keys(cache)) {
    if (isProjectCode(pathToFileURL(file).href)) delete cache[file]
  }
}
