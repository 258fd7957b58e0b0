import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { Client } from 'ldapts'
import { certificateIn } from '../support/certificates.js'
import { isListening } from '../support/slapd.js'
import { editorOf } from './support.js'

export const DOMAIN = 'DC=ad,DC=example,DC=test'
export const ADMINISTRATOR = { dn: 'Administrator@ad.example.test', password: 'Test-Passw0rd!' }
/** Samba cannot be given other ports, so this needs root. */
export const URLS = { plain: 'ldap://127.0.0.1', secure: 'ldaps://127.0.0.1:636' }

function provision(folder) {
  const run = join(folder, 'run')
  const options = {
    interfaces: '127.0.0.1',
    'bind interfaces only': 'yes',
    'server services': 'ldap',
    'pid directory': run,
    'ncalrpc dir': join(run, 'ncalrpc'),
    'winbindd socket directory': join(run, 'winbindd'),
    'ntp signd socket directory': join(run, 'ntp'),
    'log file': join(folder, 'log'),
    'tls certfile': join(folder, 'cert.pem'),
    'tls keyfile': join(folder, 'key.pem'),
    'tls cafile': join(folder, 'cert.pem'),
  }
  mkdirSync(run)
  writeFileSync(join(folder, 'empty.conf'), '')
  const domain = '--realm=AD.EXAMPLE.TEST --domain=ADTEST --host-name=dc1 --host-ip=127.0.0.1'
  const command = [
    ...`domain provision ${domain} --server-role=dc --dns-backend=NONE`.split(' '),
    `--configfile=${join(folder, 'empty.conf')}`,
    `--targetdir=${folder}`,
    `--adminpass=${ADMINISTRATOR.password}`,
    ...Object.entries(options).map(([name, value]) => `--option=${name}=${value}`),
  ]
  execFileSync('samba-tool', command, { stdio: 'pipe' })
}

/** A new Active Directory domain on the loopback address. */
export async function startSamba() {
  if (await isListening(URLS.secure)) throw new Error('Port 636 is in use, and Samba needs it')
  const folder = mkdtempSync(join(tmpdir(), 'outstation-samba-'))
  const caFile = certificateIn(folder, 'samba')
  provision(folder)
  const configuration = join(folder, 'etc', 'smb.conf')
  const child = spawn('/usr/sbin/samba', ['-i', '-M', 'single', '-s', configuration])
  const exited = once(child, 'close')
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
  while (!(await isListening(URLS.secure))) {
    if (child.exitCode !== null) throw new Error(`Samba did not start:\n${output}`)
    await setImmediate()
  }

  const editor = editorOf(async () => {
    const client = new Client({ url: URLS.secure, tlsOptions: { ca: readFileSync(caFile) } })
    await client.bind(ADMINISTRATOR.dn, ADMINISTRATOR.password)
    return client
  })
  async function stop() {
    child.kill('SIGKILL')
    await exited
    rmSync(folder, { recursive: true, force: true })
  }
  return { ...editor, caFile, stop }
}
