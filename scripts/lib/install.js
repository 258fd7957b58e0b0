import { existsSync } from 'node:fs'
import { npm, readJson, run, say } from './process.js'

export function hasBuildTools() {
  return ['typescript', 'esbuild', 'vite'].every((name) => existsSync(`node_modules/${name}`))
}

/** Installs the packages of the lock file, unless they are all there. */
export async function installIfMissing() {
  if (Object.entries(readJson('package-lock.json').packages).every(isInstalled)) return
  say('Installing the dependencies...')
  // `npm ci` would throw away a compiled SQLite, which can take minutes to make again.
  const command = existsSync('node_modules') ? ['install', '--no-save'] : ['ci']
  // Without scripts, npm does not call `prepare`, which would come back here.
  if (await npm(...command, '--include=dev', '--ignore-scripts')) return
  throw new Error('The dependencies could not be installed. Fix what npm reported and try again.')
}

/** SQLite is the one native part. It is also missing after a change of Node's major version. */
export async function compileSqliteIfMissing() {
  if (sqliteWorks()) return
  say('Setting up SQLite. Where no prebuilt copy can be downloaded, this compiles for minutes...')
  if ((await npm('rebuild', 'better-sqlite3')) && sqliteWorks()) return
  throw new Error(
    'better-sqlite3 could not be set up. Install Python 3, make and a C++ compiler, ' +
      'check that npm may run its install script, and try again.',
  )
}

function isInstalled([folder, { version, optional }]) {
  // Most optional packages are binaries for other platforms.
  if (folder === '' || optional) return true
  const manifest = `${folder}/package.json`
  return existsSync(manifest) && readJson(manifest).version === version
}

function sqliteWorks() {
  // In a process of its own, because a binary for another Node can crash the one that loads it.
  const probe = "new (require('better-sqlite3'))(':memory:').close()"
  return run(process.execPath, ['-e', probe], { stdio: 'ignore' })
}
