import type { Named } from '../../kernel/uploads/changes.js'
import { INSTALLED } from '../installed.js'
import { MANIFEST_FILE } from './folder.js'

/** The versions of Outstation that a module written today is for. */
export const CURRENT_RANGE = `^${INSTALLED.version}`

/** As near as the compiler gets to how the server loads a module. */
export const COMPILER_OPTIONS = {
  target: 'es2023',
  module: 'preserve',
  strict: true,
  skipLibCheck: true,
  allowImportingTsExtensions: true,
  noEmit: true,
}

const GIT_IGNORE = `node_modules/
/*.tgz
/*.bak
# The connection settings, which may hold a password
/.outstation/
`

/** What a module's folder has beside its code, by path. */
export function supportFiles(name: string): Record<string, string> {
  const manifest = { name, private: true, type: 'module', engines: { outstation: CURRENT_RANGE } }
  return {
    [MANIFEST_FILE]: asJson(manifest),
    'tsconfig.json': asJson({ compilerOptions: COMPILER_OPTIONS }),
    '.gitignore': GIT_IGNORE,
  }
}

export function indexSource({ name, version }: Named, steps = ''): string {
  return `import { defineModule } from 'outstation'
import { models, uses } from './models.js'

// Hooks and actions go here. \`outstation module pull\` never changes this file.
export default defineModule({
  name: '${name}',
  version: '${version}',
  uses,
  models,
})${steps}
`
}

function asJson(value: object): string {
  return `${JSON.stringify(value, null, 2)}\n`
}
