import { spawnSync } from 'node:child_process'
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, parse, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { builtFile } from '../../store/built-file.js'
import { findPackage, requireModule, upwardsFrom } from './folder.js'
import { COMPILER_OPTIONS } from './scaffold.js'

const OUR_CODE = fileURLToPath(builtFile(''))

/** Our entry points, and the files in which their types are. */
const OUR_TYPES = {
  outstation: ['index.d.ts'],
  'outstation/client/sqlite': ['client/stores/sqlite.d.ts'],
  'outstation/*': ['*/index.d.ts', '*.d.ts'],
}

/**
 * Checks the module's index file and all that it imports. The compiler prints what it finds.
 * `otherwise` ends the advice, if there is a way to go on without the check.
 */
export function typeCheck(folder: string, otherwise = ''): void {
  const index = resolve(requireModule(folder))
  if (!index.endsWith('ts')) return
  const typescript = findPackage('typescript', folder) ?? findPackage('typescript', OUR_CODE)
  if (!typescript) {
    throw new Error(
      `The type check needs TypeScript. Install it with npm install --save-dev typescript${otherwise}`,
    )
  }

  // Not in the module's folder, which may be read-only or watched.
  const scratch = mkdtempSync(join(tmpdir(), 'outstation-check-'))
  try {
    const project = writeProject(scratch, resolve(folder), index)
    const compiler = [join(typescript, 'bin/tsc'), '--project', project]
    const { status, error } = spawnSync(process.execPath, compiler, {
      stdio: ['ignore', process.stderr, process.stderr],
    })
    if (error) throw error
    if (status !== 0) throw new Error(`The type check failed. Correct the errors above${otherwise}`)
  } finally {
    rmSync(scratch, { recursive: true, force: true })
  }
}

/** Our defaults, then the folder's own tsconfig.json, then what the check cannot do without. */
function writeProject(scratch: string, folder: string, index: string): string {
  const write = (name: string, config: object): string => {
    writeFileSync(join(scratch, name), JSON.stringify(config))
    return join(scratch, name)
  }
  const typeRoots = [...upwardsFrom(folder), ...upwardsFrom(OUR_CODE)]
    .map((above) => join(above, 'node_modules/@types'))
    .filter(existsSync)
  const types = typeRoots.some((root) => existsSync(join(root, 'node'))) ? ['node'] : []
  const defaults = write('defaults.json', {
    compilerOptions: { ...COMPILER_OPTIONS, allowJs: true, typeRoots, types },
  })
  const paths = Object.entries(OUR_TYPES).map(([name, files]) => [
    name,
    files.map((file) => join(OUR_CODE, file)),
  ])
  return write('tsconfig.json', {
    extends: [defaults, join(folder, 'tsconfig.json')].filter(existsSync),
    compilerOptions: {
      noEmit: true,
      composite: false,
      incremental: false,
      rootDir: parse(folder).root,
      paths: Object.fromEntries(paths),
    },
    files: [index],
    include: [join(folder, '**/*.d.ts')],
  })
}
