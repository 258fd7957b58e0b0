// `SAMBA=1 npm test`, as root, with Debian's samba, samba-ad-dc and samba-ad-provision.
import { Attribute } from 'ldapts'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { fieldwork } from '../support/fieldwork.js'
import { ADMINISTRATOR, DOMAIN, startSamba, URLS } from './samba-server.js'
import { EVERYONE, passwordOf, serverWith, viewOf } from './support.js'

const [NORMAL, DISABLED] = ['512', '514']

let samba
let units = 0
beforeAll(async () => {
  samba = await startSamba()
}, 300_000)
afterAll(() => samba?.stop())

/** A server whose provider sees only a new unit of the domain. Account names are the domain's, so each test has its own. */
async function setUp(keysIn = () => ({}), options = {}) {
  const base = `OU=Unit ${++units},${DOMAIN}`
  await samba.add({ dn: base, objectClass: 'organizationalUnit' })
  const dnOf = (name) => `CN=${name},${base}`
  const keys = {
    ldapUrls: [URLS.secure],
    ldapCaFile: samba.caFile,
    ldapUserDn: ADMINISTRATOR.dn,
    _ldapPassword: ADMINISTRATOR.password,
    ldapBase: base,
    userSearchFilterTemplate: '(&(sAMAccountName=%v)(objectClass=user))',
    groupUseGroups: true,
    syncUsers: true,
    syncUsersOnStartup: false,
    syncGroups: true,
    syncGroupsOnStartup: false,
    ...keysIn(dnOf),
  }

  function addUser(login, { cn = login, ...more } = {}) {
    const values = { objectClass: 'user', sAMAccountName: login, userAccountControl: NORMAL }
    const password = Buffer.from(`"${passwordOf(login)}"`, 'utf16le')
    const attributes = Object.entries({ ...values, unicodePwd: password, ...more }).map(
      ([type, value]) => new Attribute({ type, values: [value] }),
    )
    return samba.edit((client) => client.add(dnOf(cn), attributes))
  }
  const addGroup = (name, members) =>
    samba.add({ dn: dnOf(name), objectClass: 'group', member: members.map(dnOf) })
  return { base, dnOf, addUser, addGroup, ...(await serverWith({ default: keys }, options)) }
}

test.each([
  ['LDAPS', 'al', {}],
  ['StartTLS', 'bo', { ldapUrls: [URLS.plain], ldapStartTls: true }],
])('signs in over %s, by the default mapping and with nested groups', async (_, login, keys) => {
  const { admin, addUser, addGroup, statusOf, user, rolesOf, sync } = await setUp(() => keys)
  const cn = "O'Brien\\, Pat (ü)"
  await addUser(login, { cn, displayName: 'Pat', mail: 'pat@example.test', title: 'Lead' })
  await addGroup('Crew', [cn])
  await addGroup('Staff', ['Crew'])

  expect([await statusOf(login, 'wrong'), await statusOf(login, '')]).toEqual([401, 401])
  expect(await statusOf(login)).toBe(200)
  expect(await user(login)).toMatchObject({ name: 'Pat', attributes: { position: 'Lead' } })
  expect(await rolesOf(login)).toEqual(['Crew', 'Staff', EVERYONE])
  expect((await sync()).changeCount).toBe(0)
  const { ok, checks } = await admin.call('ldap/testConnection', {})
  expect([ok, checks[0].detail]).toEqual([true, 'Connected to Active Directory'])
})

test('without TLS or its certificate, the cause is named', async () => {
  const plain = await setUp(() => ({ ldapUrls: [URLS.plain] }))
  await expect(plain.sync()).rejects.toThrow('the server requires TLS')
  const untrusted = await setUp(() => ({ ldapCaFile: null }))
  await expect(untrusted.sync()).rejects.toThrow('self-signed certificate')
})

test('the key is the objectGUID, and outlasts a rename but not a reused name', async () => {
  const { dnOf, addUser, signIn, sync, user } = await setUp()
  await addUser('cy')
  await addUser('witness')
  await sync()
  const first = await user('cy')
  const byGuid = await samba.edit((client) => client.search(`<GUID=${first.ldapKey}>`))
  expect(byGuid.searchEntries[0].sAMAccountName).toBe('cy')

  await samba.move(dnOf('cy'), dnOf('Cy Married'))
  await samba.set(dnOf('Cy Married'), { sAMAccountName: 'cym' })
  await addUser('cy')
  expect((await signIn('cy')).user.id).not.toBe(first.id)
  expect((await signIn('cym', passwordOf('cy'))).user.id).toBe(first.id)
})

test('disabled, expired and locked accounts are refused', async () => {
  const { dnOf, addUser, signIn, statusOf, sync, user } = await setUp()
  await samba.set(DOMAIN, { lockoutThreshold: '3' })
  for (const login of ['di', 'ed', 'fi']) await addUser(login)
  const session = await signIn('di')
  await samba.set(dnOf('di'), { userAccountControl: DISABLED })
  await samba.set(dnOf('ed'), { accountExpires: '132000000000000000' })
  for (const guess of ['a', 'b', 'c']) await statusOf('fi', guess)

  expect([await statusOf('di'), await statusOf('ed'), await statusOf('fi')]).toEqual([
    401, 401, 401,
  ])
  await sync()
  expect((await session.request('GET', '/api/auth/me')).status).toBe(401)
  expect([(await user('ed')).disabled, (await user('fi')).disabled]).toEqual([true, false])
})

test("leaving a group takes that role's records away", async () => {
  const context = await setUp(undefined, { modules: [fieldwork] })
  const { admin, dnOf, addUser, addGroup, signIn, sync } = context
  await addUser('gu')
  await addGroup('dispatcher', ['gu'])
  await admin.data('fieldwork/job').create({ title: 'Pump' })
  const jobs = (await signIn('gu')).data('fieldwork/job')
  expect(await jobs.count()).toBe(1)

  await samba.set(dnOf('dispatcher'), { member: [] })
  await sync()
  expect(await jobs.count()).toBe(0)
})

test('memberOf selects synthetic groups, tenants and teachers', async () => {
  const { admin, addUser, addGroup, sync, user, rolesOf } = await setUp((dnOf) => ({
    syntheticGroup_Faculty: `(memberOf:1.2.840.113556.1.4.1941:=${dnOf('Faculty')})`,
    groupRolesJson: { Faculty: ['%o Planner'] },
    organizationUserFilters: [`north=(memberOf=${dnOf('North')})`],
    syncEduObjects: true,
    syncEduOnStartup: false,
    eduClassSearchFilterTemplate: '(&(objectClass=group)(cn=7*))',
    eduTeacherSearchFilterTemplate: `(memberOf=${dnOf('Teachers')})`,
  }))
  const north = viewOf(await admin.createTenant('north'))
  for (const login of ['ha', 'io', 'jo']) await addUser(login)
  await addGroup('Teachers', ['ha'])
  await addGroup('Faculty', ['Teachers'])
  await addGroup('North', ['jo'])
  await addGroup('7a', ['ha', 'io'])
  await sync()

  expect(await north.logins()).toEqual(['jo'])
  expect(await rolesOf('ha')).toEqual(
    expect.arrayContaining(['default Faculty', 'default Planner', 'default TEACHER']),
  )
  expect(await admin.data('ldap/class').list()).toMatchObject([
    { name: '7a', teachers: [(await user('ha')).id], students: [(await user('io')).id] },
  ])
})

test('1,600 users of one group come in pages, and one who is deleted goes', async () => {
  const { admin, dnOf, addGroup, sync } = await setUp(() => ({
    syncUsersActionWhenMissing: 'delete',
  }))
  const logins = Array.from({ length: 1600 }, (_, n) => `many${n}`)
  await samba.add(
    ...logins.map((login) => ({ dn: dnOf(login), objectClass: 'user', sAMAccountName: login })),
  )
  await addGroup('Many', logins)

  expect((await sync()).users).toMatchObject({ created: 1600, failed: 0 })
  const [many] = await admin.data('ldap/group').list()
  expect(await admin.data('ldap/user').count({ where: { roles: many.id } })).toBe(1600)
  await samba.delete(dnOf('many7'))
  expect(await sync()).toMatchObject({ changeCount: 1, users: { deleted: 1 } })
}, 300_000)

test("from the domain's root, its referrals are ignored and no secret is copied", async () => {
  const { server, addUser, sync, user } = await setUp(() => ({
    ldapBase: DOMAIN,
    userSearchFilterTemplate: '(&(sAMAccountName=%v)(title=Root))',
    writeUserAttributesMap: true,
    // Other tests' units have groups with the same cn.
    manualGroupMapping: true,
    groupAttributeName: 'sAMAccountName',
  }))
  await addUser('ka', { title: 'Root' })

  expect(await sync()).toMatchObject({ problemCount: 0, users: { created: 1 } })
  expect((await user('ka')).userAttributes).toMatchObject({ sAMAccountName: 'ka' })
  expect((await sync()).changeCount).toBe(0)
  expect(await server.storedText()).not.toContain('Passw0rd')
})
