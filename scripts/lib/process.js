import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const STANDARD_ERROR = 2
const stdio = ['ignore', STANDARD_ERROR, STANDARD_ERROR]

/** On standard error, since standard output belongs to what npm runs next, or to `npm pack`. */
export function say(message) {
  console.error(message)
}

export function readJson(file) {
  return JSON.parse(readFileSync(file, 'utf8'))
}

/** Runs `script` in the repository's root, and ends a failure with its message alone. */
export async function runScript(script) {
  process.chdir(fileURLToPath(new URL('../..', import.meta.url)))
  try {
    requireSupportedNode()
    await script()
  } catch (error) {
    say(`error: ${error.message}`)
    process.exitCode = 1
  }
}

/** Returns whether the program succeeded. */
export function run(program, args, options = {}) {
  return spawnSync(program, args, { stdio, ...options }).status === 0
}

/** Resolves with whether it succeeded. */
export async function npm(...args) {
  // The npm that runs this script hands its own options down through the environment.
  const local = ['--global=false', '--dry-run=false', '--prefix=.']
  const child = spawn('npm', [...args, ...local], { stdio, shell: process.platform === 'win32' })
  const [status] = await once(child, 'exit')
  return status === 0
}

function requireSupportedNode() {
  const oldest = readJson('package.json').engines.node.replace('>=', '')
  if (process.versions.node.localeCompare(oldest, 'en', { numeric: true }) >= 0) return
  throw new Error(`Outstation needs Node ${oldest} or later, and this is ${process.version}.`)
}
