// npm run pack:client -- [folder]: makes outstation-client-VERSION.tgz, without the server.
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { readJson, run, runScript } from './lib/process.js'

const CLIENT_ENTRY = /^\.\/client(?=\/|$)/

const destination = resolve(process.env.INIT_CWD ?? '.', process.argv[2] ?? '.')

await runScript(() => {
  const staging = mkdtempSync(join(tmpdir(), 'outstation-client-'))
  try {
    for (const path of ['dist/client', 'dist/model', 'LICENSE']) {
      cpSync(path, join(staging, path), { recursive: true })
    }
    const manifest = clientManifest(readJson('package.json'))
    writeFileSync(join(staging, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`)
    mkdirSync(destination, { recursive: true })
    // Given through the environment, since Windows needs a shell for npm, which would split a path.
    const env = { ...process.env, npm_config_pack_destination: destination }
    const options = { cwd: staging, env, stdio: 'inherit', shell: process.platform === 'win32' }
    if (!run('npm', ['pack', '--loglevel=warn'], options)) throw new Error('npm could not pack it.')
  } finally {
    rmSync(staging, { recursive: true, force: true })
  }
})

/** The entries keep their names, so that installed as `outstation` it needs no other imports. */
function clientManifest(whole) {
  const { version, license, type, engines, imports, dependencies, peerDependencies } = whole
  const entries = Object.entries(whole.exports).filter(([name]) => CLIENT_ENTRY.test(name))
  const optionalPeers = { ...peerDependencies, 'better-sqlite3': dependencies['better-sqlite3'] }
  return {
    name: 'outstation-client',
    version,
    description: 'The offline client of Outstation, without the server',
    license,
    type,
    engines,
    exports: Object.fromEntries(entries),
    imports,
    dependencies: { ws: dependencies.ws },
    peerDependencies: optionalPeers,
    peerDependenciesMeta: Object.fromEntries(
      Object.keys(optionalPeers).map((name) => [name, { optional: true }]),
    ),
  }
}
