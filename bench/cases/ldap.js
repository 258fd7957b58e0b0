// A directory sync from a real OpenLDAP, against the time that ldapsearch needs to read the same.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { startTestServer } from '../../dist/testing/index.js'
import { BASE, READER, startSlapd } from '../../test/support/slapd.js'
import { median, printHead, printRow, timed } from '../lib/compare.js'
import { atEnd, freePort } from '../lib/processes.js'

const USERS_PER_GROUP = 25
const GROUPS_PER_USER = 3

/** 100,000 `records` make 50,000 users in 2,000 groups. */
export async function run({ records, rounds }) {
  const userCount = records / 2
  const url = await startDirectory(userCount)
  const times = { read: [], first: [], second: [] }
  for (let round = 0; round < rounds; round++) {
    times.read.push(await timed(() => readWithLdapsearch(url)))
    const server = await startTestServer({ settings: settingsFor(url) })
    const sync = async () => (await server.admin.call('ldap/sync', {})).reports[0]
    times.first.push(await timed(async () => assert.equal((await sync()).users.created, userCount)))
    times.second.push(await timed(async () => assert.equal((await sync()).changeCount, 0)))
    await server.close()
  }

  const print = (name, own) => {
    const ratio = median(own.map((time, round) => time / times.read[round]))
    printRow(name, (median(own) / 1000).toFixed(1), ratio.toFixed(1))
  }
  printHead(`${userCount} users in ${userCount / USERS_PER_GROUP} groups`, 's', 'Times ldapsearch')
  print('ldapsearch', times.read)
  print('The first sync', times.first)
  print('The second, which writes nothing', times.second)
}

async function startDirectory(userCount) {
  const groupCount = userCount / USERS_PER_GROUP
  const groups = Array.from({ length: groupCount }, (_, n) => ({
    dn: `cn=team${n},ou=groups,${BASE}`,
    objectClass: 'groupOfNames',
    member: [],
  }))
  const users = Array.from({ length: userCount }, (_, n) => ({
    dn: `uid=user${n},ou=people,${BASE}`,
    objectClass: 'inetOrgPerson',
    cn: `Given${n} Family${n}`,
    givenName: `Given${n}`,
    sn: `Family${n}`,
    mail: `user${n}@example.test`,
  }))
  for (const [n, { dn }] of users.entries()) {
    for (let step = 0; step < GROUPS_PER_USER; step++) {
      groups[(n + step * 7) % groupCount].member.push(dn)
    }
  }
  const folder = mkdtempSync(join(tmpdir(), 'outstation-bench-'))
  const url = `ldap://127.0.0.1:${await freePort()}`
  const slapd = await startSlapd(folder, [url], { entries: [...users, ...groups], logs: false })
  atEnd(async () => {
    await slapd.stop()
    rmSync(folder, { recursive: true })
  })
  return url
}

function readWithLdapsearch(url) {
  const login = ['-x', '-H', url, '-D', READER.dn, '-w', READER.password]
  const search = ['-b', BASE, '-E', 'pr=500/noprompt', '(objectClass=*)', '*', 'entryUUID']
  execFileSync('ldapsearch', [...login, ...search], { stdio: 'ignore' })
}

function settingsFor(url) {
  const provider = {
    ldapUrls: [url],
    ldapUserDn: READER.dn,
    _ldapPassword: READER.password,
    ldapBase: BASE,
    groupUseGroups: true,
    syncUsers: true,
    syncUsersOnStartup: false,
    syncGroups: true,
    syncGroupsOnStartup: false,
  }
  return { modules: ['ldap'], ldap: { default: provider } }
}
