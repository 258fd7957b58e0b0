import { join } from 'node:path'
import { Attribute, Change, Client, Control } from 'ldapts'
import { onTestFinished } from 'vitest'
import { createCaller } from '../../src/testing/caller.js'
import { certificateIn } from '../support/certificates.js'
import { freePort } from '../support/cluster.js'
import { folderForTest, recordingLog, serverForTest } from '../support/servers.js'
import { BASE, READER, ROOT, slapdPath, startSlapd } from '../support/slapd.js'

export { BASE, READER, slapdPath }

// On import, so that no suite can pass CI by way of `describe.skipIf(!slapdPath)`.
if (!slapdPath && process.env.CI) throw new Error('slapd was not found, and CI must run its tests')
if (!slapdPath) console.warn('slapd was not found, so the tests of LDAP are skipped. Install it.')

export const userDn = (uid, unit = 'ou=people') => `uid=${uid},${unit},${BASE}`
export const groupDn = (cn, unit = 'ou=groups') => `cn=${cn},${unit},${BASE}`
export const passwordOf = (login) => `${login}'s Passw0rd`

export const unit = (path) => ({ dn: `${path},${BASE}`, objectClass: 'organizationalUnit' })

export function person(uid, { under, ...more } = {}) {
  const names = { uid, cn: `${uid} Example`, sn: 'Example' }
  const entry = { dn: userDn(uid, under), objectClass: 'inetOrgPerson', ...names }
  return { ...entry, userPassword: passwordOf(uid), ...more }
}

export const people = (count, prefix = 'user') =>
  Array.from({ length: count }, (_, index) => person(`${prefix}${index}`))

/** A member is a DN, or a uid under `ou=people`. The schema wants one, so the base is always there. */
export function group(cn, members = [], { under, ...more } = {}) {
  const member = [BASE, ...members.map((name) => (name.includes('=') ? name : userDn(name)))]
  return { dn: groupDn(cn, under), objectClass: 'groupOfNames', cn, member, ...more }
}

/** Changes a directory as its administrator would, each time over a new connection. */
export function editorOf(connect) {
  async function edit(work) {
    const client = await connect()
    return work(client).finally(() => client.unbind())
  }
  const change = (operation) => (dn, attributes, controls?) => {
    const changes = Object.entries(attributes).map(([type, values]) => {
      const modification = new Attribute({ type, values: [values].flat() })
      return new Change({ operation, modification })
    })
    return edit((client) => client.modify(dn, changes, controls))
  }
  return {
    edit,
    add: (...entries) =>
      edit(async (client) => {
        for (const { dn, ...attributes } of entries) await client.add(dn, attributes)
      }),
    delete: (...dns) =>
      edit(async (client) => {
        for (const dn of dns) await client.del(dn)
      }),
    /** An empty list removes the attribute. */
    set: change('replace'),
    addValues: change('add'),
    deleteValues: change('delete'),
    move: (dn, newDn) => edit((client) => client.modifyDN(dn, newDn)),
  }
}

/** Lets the root set attributes that the server keeps itself. */
export const RELAX = new (class extends Control {
  writeControl() {}
})('1.3.6.1.4.1.4203.666.5.12', { critical: true })

function tlsIn(folder) {
  const [caFile, keyFile] = [certificateIn(folder, 'slapd'), join(folder, 'key.pem')]
  return { caFile, lines: [`TLSCertificateFile ${caFile}`, `TLSCertificateKeyFile ${keyFile}`] }
}

/** A real OpenLDAP that stops with the current test. */
export async function directoryForTest(entries = [], { tls, server = [], database } = {}) {
  const folder = folderForTest()
  const { caFile, lines = [] } = tls ? tlsIn(folder) : {}
  const url = `ldap://127.0.0.1:${await freePort()}`
  const secureUrl = tls && `ldaps://127.0.0.1:${await freePort()}`
  const options = { entries, server: [...lines, ...server], database }
  const slapd = await startSlapd(folder, [url, secureUrl].filter(Boolean), options)
  onTestFinished(slapd.stop)
  const editor = editorOf(async () => {
    const client = new Client({ url })
    await client.bind(ROOT.dn, ROOT.password)
    return client
  })
  return {
    ...slapd,
    ...editor,
    url,
    secureUrl,
    caFile,
    join: (cn, uid) => editor.addValues(groupDn(cn), { member: userDn(uid) }),
    leave: (cn, uid) => editor.deleteValues(groupDn(cn), { member: userDn(uid) }),
    /** Whom clients have tried to bind as, up to now. */
    async binds() {
      // The log comes through a pipe, so a request of our own marks how far it has to be read.
      const mark = `cn=mark${performance.now()}`
      await editor.edit((client) => client.search(mark).catch(() => {}))
      while (!slapd.log().includes(mark)) await new Promise(setImmediate)
      const names = [...slapd.log().matchAll(/BIND dn="(.*)" method=/g)].map(([, dn]) => dn)
      return names.filter((dn) => dn !== ROOT.dn)
    },
  }
}

/** Syncs users and groups, but only when a test asks. */
export function keysFor({ url }, more = {}) {
  return {
    ldapUrls: [url],
    ldapUserDn: READER.dn,
    _ldapPassword: READER.password,
    ldapBase: BASE,
    userSearchFilterTemplate: '(&(uid=%v)(objectClass=person))',
    groupUseGroups: true,
    syncUsers: true,
    syncUsersOnStartup: false,
    syncGroups: true,
    syncGroupsOnStartup: false,
    ...more,
  }
}

/** A server with these providers, and what tests ask of it. */
export async function serverWith(ldap, { settings, ...options } = {}) {
  const log = recordingLog()
  const all = { modules: ['ldap'], ldap, ...settings }
  const server = await serverForTest({ log, settings: all, ...options })
  const attempt = (login, password = passwordOf(login), more = {}) =>
    server.anonymous.request('POST', '/api/auth/login', { login, password, ...more })
  return {
    server,
    log,
    admin: server.admin,
    attempt,
    ...viewOf(server.admin),
    statusOf: async (...credentials) => (await attempt(...credentials)).status,
    async signIn(...credentials) {
      const { status, body } = await attempt(...credentials)
      if (status !== 200) throw new Error(`Signing in gave ${status}: ${JSON.stringify(log.lines)}`)
      return { ...createCaller(server.url, body.token), ...body }
    },
    sync: async (input = {}) => (await server.admin.call('ldap/sync', input)).reports[0],
  }
}

/** What an administrator sees in their tenant. */
export function viewOf(admin) {
  const user = async (login) => (await admin.data('core/user').list({ where: { login } }))[0]
  const namesIn = async (model, field, where = {}) =>
    (await admin.data(model).list({ where })).map((record) => record[field]).sort()
  return {
    user,
    logins: () => namesIn('ldap/user', 'login'),
    groups: () => namesIn('ldap/group', 'name'),
    rolesOf: async (login) =>
      namesIn('core/role', 'name', { id: { $in: (await user(login)).roles } }),
  }
}

/** A directory with these entries, and a server that has it as its one provider. */
export async function ldapForTest(entries, keys = {}, { slapd, ...options } = {}) {
  const directory = await directoryForTest(entries, slapd)
  return { directory, ...(await serverWith({ default: keysFor(directory, keys) }, options)) }
}

export const EVERYONE = 'default LDAP_Users'
