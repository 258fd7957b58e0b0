import { execFileSync } from 'node:child_process'
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'

const HOME = process.env.OUTSTATION_PEERS ?? join(homedir(), '.cache', 'outstation-peers')

/**
 * Copies `peers/NAME` out of the repository, installs its packages there, and returns the folder.
 * Install scripts stay off, as some download or report home; `compile` names the addons to build.
 */
export function installPeer(name, { compile = [], env = () => ({}) } = {}) {
  const folder = join(HOME, name)
  cpSync(join(import.meta.dirname, '../peers', name), folder, { recursive: true })
  const manifest = readFileSync(join(folder, 'package.json'), 'utf8')
  const stamp = join(folder, 'installed.json')
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === manifest) return folder

  console.error(`Installing ${name} in ${folder}...`)
  const fromSource = { JOBS: 'max', npm_config_build_from_source: 'true', ...env(folder) }
  const options = { cwd: folder, stdio: ['ignore', 2, 2], env: { ...process.env, ...fromSource } }
  const npm = (...args) => execFileSync('npm', [...args, '--prefix=.', '--loglevel=error'], options)
  npm('install', '--ignore-scripts', '--no-audit', '--no-fund')
  if (compile.length > 0) npm('rebuild', ...compile)
  writeFileSync(stamp, manifest)
  return folder
}
