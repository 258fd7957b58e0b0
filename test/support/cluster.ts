import { execFileSync, spawn } from 'node:child_process'
import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'

const DEBIAN_VERSIONS = '/usr/lib/postgresql'

function binaryFolders() {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS) : []
  return [
    ...(process.env.PATH ?? '').split(delimiter),
    ...versions.sort((a, b) => b - a).map((version) => join(DEBIAN_VERSIONS, version, 'bin')),
  ]
}

/** The folder of PostgreSQL's programs, if it is installed. */
export const postgresFolder = binaryFolders().find((folder) =>
  ['initdb', 'postgres'].every((name) => existsSync(join(folder, name))),
)

/** PostgreSQL refuses to run as root. */
function unprivileged() {
  if (process.getuid?.() !== 0) return {}
  const idOf = (flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }))
  return { uid: idOf('-u'), gid: idOf('-g') }
}

const PORTS_PER_WORKER = 200
const firstPort = 20_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 60) * PORTS_PER_WORKER
let portsTried = randomInt(PORTS_PER_WORKER)

/** From this worker's own, below those that the system hands out, so nothing takes it meanwhile. */
export async function freePort(): Promise<number> {
  for (let tries = 0; tries < PORTS_PER_WORKER; tries++) {
    const port = firstPort + (portsTried++ % PORTS_PER_WORKER)
    const probe = createServer().listen(port, '127.0.0.1')
    if (!(await once(probe, 'listening').catch(() => false))) continue
    await once(probe.close(), 'close')
    return port
  }
  throw new Error(`No port from ${firstPort} on is free`)
}

/** A private PostgreSQL on the loopback address. Its databases sort as English does, not by code point. */
export async function startCluster() {
  const folder = mkdtempSync(join(tmpdir(), 'outstation-postgres-'))
  const user = unprivileged()
  if (user.uid) chownSync(folder, user.uid, user.gid)
  const options = { ...user, cwd: folder, env: { LC_ALL: 'C' } }
  const run = (program, ...args) => execFileSync(join(postgresFolder, program), args, options)

  const version = Number(/\d+/.exec(run('postgres', '--version'))[0])
  const locale =
    version >= 15 ? ['--locale-provider=icu', '--icu-locale=en-US'] : ['--locale=en_US.UTF-8']
  run('initdb', '-D', folder, '-U', 'test', '-A', 'trust', '-E', 'UTF8', '--no-sync', ...locale)

  const port = await freePort()
  // Tests end processes and never the machine, so nothing needs to reach the disk.
  const settings = [`port=${port}`, 'listen_addresses=127.0.0.1', 'unix_socket_directories=']
  settings.push('fsync=off', 'full_page_writes=off', 'autovacuum=off', 'max_connections=300')
  const args = ['-D', folder, ...settings.flatMap((setting) => ['-c', setting])]
  let server
  let exited

  async function start() {
    server = spawn(join(postgresFolder, 'postgres'), args, options)
    exited = once(server, 'exit')
    await new Promise((resolve, reject) => {
      let log = ''
      server.stderr.on('data', (text) => {
        log = log.slice(-2000) + text
        if (log.includes('ready to accept')) resolve()
      })
      exited.then(() => reject(new Error(`PostgreSQL did not start:\n${log}`)))
    })
  }

  /** SIGINT is a fast shutdown. SIGQUIT is a crash, from which the next start recovers. */
  async function stop(signal: 'SIGINT' | 'SIGQUIT' = 'SIGINT') {
    server.kill(signal)
    await exited
  }

  await start()
  return {
    url: `postgres://test@127.0.0.1:${port}/postgres`,
    start,
    stop,
    /** Comes back as a standby, for the test to promote. */
    async restartAsStandby() {
      await stop()
      writeFileSync(join(folder, 'standby.signal'), '')
      await start()
    },
    async remove() {
      await stop('SIGQUIT')
      rmSync(folder, { recursive: true, force: true })
    },
  }
}
