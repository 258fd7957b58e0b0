import { createHash } from 'node:crypto'
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { bundleClient, bundleServer } from './bundles.js'
import { bundleConsole } from './console.js'
import { filesIn, mirror } from './folders.js'
import { hasBuildTools } from './install.js'
import { run, say } from './process.js'

const INPUT_FOLDERS = ['src', 'console', 'scripts']
const INPUT_FILES = ['package.json', 'package-lock.json', 'tsconfig.json']
/** Holds the digest of the inputs that `dist` was built from. */
const STAMP = 'dist/.built-from'

export async function buildIfStale() {
  if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === digestOfInputs()) return
  say('Building...')
  await build()
}

/** Builds elsewhere first, so that a failure leaves `dist` as it was. */
export async function build() {
  if (!hasBuildTools()) throw new Error('The build tools are not installed. Run npm install first.')
  const digest = digestOfInputs()
  const staging = mkdtempSync(join(tmpdir(), 'outstation-build-'))
  try {
    if (!run(process.execPath, ['node_modules/typescript/bin/tsc', '--outDir', staging])) {
      throw new Error('The source does not compile. Fix what TypeScript reported and try again.')
    }
    await bundleClient(staging)
    await bundleConsole(staging)
    await bundleServer(staging)
    mirror(staging, 'dist')
    chmodSync('dist/cli/main.js', 0o755)
    writeFileSync(STAMP, digest)
  } finally {
    rmSync(staging, { recursive: true, force: true })
  }
}

/** Of contents and not of times, which miss a deleted file and a restored older one. */
function digestOfInputs() {
  const inFolders = INPUT_FOLDERS.flatMap((folder) =>
    filesIn(folder).map((path) => join(folder, path)),
  )
  const hash = createHash('sha256')
  for (const file of [...INPUT_FILES, ...inFolders]) {
    hash.update(`${file}\0`).update(readFileSync(file))
  }
  return hash.digest('hex')
}
