import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { delimiter, dirname, join } from 'node:path'
import { setImmediate } from 'node:timers/promises'

export const BASE = 'dc=example,dc=test'
export const ROOT = { dn: `cn=root,${BASE}`, password: 'root-secret' }
/** Unlike the root, it is held to the server's limits. */
export const READER = { dn: `cn=reader,${BASE}`, password: 'reader-secret' }

const SCHEMAS = '/etc/ldap/schema'

export const slapdPath = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  .map((folder) => join(folder, 'slapd'))
  .find((path) => existsSync(path) && existsSync(SCHEMAS))

/** An entry is an object with its `dn` and its attributes. */
export function ldifOf(entries) {
  const line = (name, value) => `${name}:: ${Buffer.from(value).toString('base64')}\n`
  const linesOf = ([name, values]) => [values ?? []].flat().map((value) => line(name, value))
  return entries.map((entry) => Object.entries(entry).flatMap(linesOf).join('')).join('\n')
}

const SKELETON = [
  { dn: BASE, objectClass: ['dcObject', 'organization'], o: 'Example', dc: 'example' },
  { dn: READER.dn, objectClass: ['device', 'simpleSecurityObject'], userPassword: READER.password },
  { dn: `ou=people,${BASE}`, objectClass: 'organizationalUnit' },
  { dn: `ou=groups,${BASE}`, objectClass: 'organizationalUnit' },
]

function configurationIn(folder, { server = [], database = [] }) {
  return [
    ...['core', 'cosine', 'inetorgperson', 'nis'].map(
      (name) => `include ${SCHEMAS}/${name}.schema`,
    ),
    'modulepath /usr/lib/ldap',
    ...['back_mdb', 'memberof', 'ppolicy'].map((name) => `moduleload ${name}`),
    'sizelimit size.soft=1000 size.hard=1000 size.prtotal=unlimited',
    // As Active Directory does, it takes a name with an empty password for an anonymous bind.
    'allow bind_anon_dn',
    ...server,
    'database mdb',
    `suffix "${BASE}"`,
    `rootdn "${ROOT.dn}"`,
    `rootpw ${ROOT.password}`,
    `directory ${join(folder, 'db')}`,
    'maxsize 1073741824',
    'dbnosync',
    'index objectClass,uid,cn,entryUUID,member,uniqueMember,memberUid eq',
    ...database,
    'overlay memberof',
    'overlay ppolicy',
  ].join('\n')
}

export async function isListening(url) {
  const { hostname, port } = new URL(url)
  const socket = connect(Number(port), hostname)
  try {
    await once(socket, 'connect')
    return true
  } catch {
    return false
  } finally {
    socket.destroy()
  }
}

/**
 * A private OpenLDAP that listens on `urls`. `server` and `database` are further lines for those
 * parts of slapd.conf. With `logs`, `log()` has a line for each request.
 */
export async function startSlapd(folder, urls, { entries = [], logs = true, ...lines } = {}) {
  const [configuration, seed] = [join(folder, 'slapd.conf'), join(folder, 'seed.ldif')]
  mkdirSync(join(folder, 'db'))
  writeFileSync(configuration, configurationIn(folder, lines))
  writeFileSync(seed, ldifOf([...SKELETON, ...entries]))
  execFileSync(join(dirname(slapdPath), 'slapadd'), ['-q', '-f', configuration, '-l', seed])
  let child
  let exited
  let log = ''

  async function start() {
    const level = logs ? 'stats' : 'none'
    child = spawn(slapdPath, ['-f', configuration, '-h', urls.join(' '), '-d', level])
    exited = once(child, 'close')
    log = ''
    await new Promise((resolve, reject) => {
      let isStarted = false
      child.stderr.setEncoding('utf8').on('data', (text) => {
        log += text
        isStarted ||= log.includes('slapd starting')
        if (isStarted) resolve()
      })
      exited.then(() => reject(new Error(`slapd did not start:\n${log}`)))
    })
    // It says so a moment before it listens.
    for (const url of urls) while (!(await isListening(url))) await setImmediate()
  }

  async function stop() {
    child.kill('SIGKILL')
    await exited
  }

  await start()
  return { start, stop, log: () => log }
}
