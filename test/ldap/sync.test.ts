import { describe, expect, test } from 'vitest'
import {
  BASE,
  EVERYONE,
  group,
  groupDn,
  ldapForTest,
  people,
  person,
  slapdPath,
  unit,
  userDn,
} from './support.js'

describe.skipIf(!slapdPath)('syncing from OpenLDAP', () => {
  test("reads past the server's size limit in pages, and a second run writes nothing", async () => {
    const users = people(2500)
    const groups = Array.from({ length: 1200 }, (_, n) => group(`team${n}`, [`user${n * 2}`]))
    const { admin, sync, rolesOf } = await ldapForTest([...users, ...groups])

    const first = await sync()
    expect(first.users).toMatchObject({ found: 2500, created: 2500, failed: 0 })
    expect(first.groups).toMatchObject({ found: 1200, created: 1200, failed: 0 })
    expect(first.changes).toHaveLength(500)
    expect(await rolesOf('user2398')).toEqual([EVERYONE, 'team1199'])

    const newest = (model) => admin.data(model).list({ sort: ['-updatedAt', 'id'], limit: 1 })
    const before = [await newest('core/user'), await newest('core/role')]
    const second = await sync()
    expect(second).toMatchObject({ changeCount: 0, users: { unchanged: 2500 } })
    expect([await newest('core/user'), await newest('core/role')]).toEqual(before)
  })

  test('a size limit that paging cannot pass fails the run, which writes nothing', async () => {
    const slapd = { database: ['limits * size.prtotal=30'] }
    const { admin, sync, logins } = await ldapForTest(people(40), { ldapPageSize: 10 }, { slapd })

    await expect(sync()).rejects.toMatchObject({
      status: 502,
      message: expect.stringContaining('size limit'),
    })
    expect(await logins()).toEqual([])
    expect((await admin.call('ldap/listReports', {})).items).toMatchObject([{ state: 'failed' }])
  })

  test.each([
    [0, 'uid=jane,ou=south', ['jane']],
    [1, 'ou=south', ['jane', 'john']],
    [2, 'ou=south', ['jane', 'jill', 'john']],
    [2, `OU=Coast, OU=South, ${BASE}`, ['jill']],
  ])('scope %i under %s', async (userSearchScope, userSearchBase, expected) => {
    const { sync, logins } = await ldapForTest(
      [
        unit('ou=south'),
        unit('ou=coast,ou=south'),
        person('elsewhere'),
        person('jane', { under: 'ou=south' }),
        person('john', { under: 'ou=south' }),
        person('jill', { under: 'ou=coast,ou=south' }),
      ],
      { userSearchScope, userSearchBase },
    )
    await sync()
    expect(await logins()).toEqual(expected)
  })

  test('a sync and a sign-in agree on members of every kind, however they are nested', async () => {
    const entries = [
      person('ana'),
      person('ben'),
      group('named', [`UID=Ana, OU=People, ${BASE}`, userDn('nobody')]),
      { dn: groupDn('unique'), objectClass: 'groupOfUniqueNames', uniqueMember: userDn('ana') },
      { dn: groupDn('posix'), objectClass: 'posixGroup', gidNumber: '5', memberUid: ['ana', 'x'] },
      group('left', [groupDn('named')]),
      group('right', [groupDn('named')]),
      group('diamond', [groupDn('left'), groupDn('right'), groupDn('cycle')]),
      group('cycle', [groupDn('diamond'), 'ben']),
      group('apart', ['ben']),
    ]
    const expected = ['cycle', EVERYONE, 'diamond', 'left', 'named', 'posix', 'right', 'unique']
    const { signIn, sync, rolesOf } = await ldapForTest(entries)

    await signIn('ana')
    expect(await rolesOf('ana')).toEqual(expected)
    expect((await sync()).users).toMatchObject({ unchanged: 1, created: 1 })
    expect(await rolesOf('ben')).toEqual(['apart', 'cycle', EVERYONE, 'diamond'])
  })

  test('without syncGroups, only the groups that users are in become roles', async () => {
    const entries = [person('ana'), group('crew', ['ana']), group('empty')]
    const { sync, groups } = await ldapForTest(entries, { syncGroups: false })
    await sync()
    expect(await groups()).toEqual(['crew'])
  })

  test('a manual mapping replaces only the attributes that it names', async () => {
    const numbers = { telephoneNumber: '+351210000001', mobile: '+351910000002' }
    const details = { mail: 'ana@example.test', roomNumber: '12', carLicense: 'AB-12' }
    const { sync, user, admin, rolesOf } = await ldapForTest(
      [
        person('ana', { ...numbers, ...details, employeeNumber: 'E7', businessCategory: 'no' }),
        person('ben', { employeeNumber: 'E8', businessCategory: 'yes' }),
        {
          dn: groupDn('g1'),
          objectClass: 'posixGroup',
          gidNumber: '77',
          description: 'Class 7',
          memberUid: 'ana',
        },
      ],
      {
        manualUserMapping: true,
        userAttributeForeignKey: 'employeeNumber',
        userAttributePhone: 'mobile',
        userAttributeLocked: 'businessCategory',
        userAttributeCustom1: 'roomNumber',
        userAttributeCustom10: 'carLicense',
        manualGroupMapping: true,
        groupAttributeMember: 'memberUid',
        groupAttributeForeignKey: 'gidNumber',
        groupAttributeName: 'description',
      },
    )
    await sync()

    expect(await user('ana')).toMatchObject({
      ldapKey: 'e7',
      phone: numbers.mobile,
      email: details.mail,
      disabled: false,
      attributes: { custom1: '12', custom10: 'AB-12' },
    })
    expect((await user('ben')).disabled).toBe(true)
    expect(await admin.data('ldap/group').list()).toMatchObject([{ ldapKey: '77' }])
    expect(await rolesOf('ana')).toEqual(['Class 7', EVERYONE])
  })

  test('a moved or renamed entry keeps its record, even when two swap names', async () => {
    const entries = [unit('ou=north'), person('ana'), person('ben'), group('crew', ['ana'])]
    const { directory, admin, sync, user } = await ldapForTest(entries)
    await sync()
    const [ana, ben] = [await user('ana'), await user('ben')]
    const [crew] = await admin.data('ldap/group').list()

    await directory.move(userDn('ana'), userDn('ben', 'ou=north'))
    await directory.move(userDn('ben'), userDn('ana'))
    await directory.move(groupDn('crew'), groupDn('fitters'))
    expect(await sync()).toMatchObject({ problemCount: 0, users: { updated: 2, created: 0 } })

    expect([(await user('ben')).id, (await user('ana')).id]).toEqual([ana.id, ben.id])
    expect(await admin.data('ldap/group').list()).toMatchObject([{ id: crew.id, name: 'fitters' }])
  })

  test('a bad entry is reported, and the run goes on', async () => {
    const { admin, sync, user, logins, rolesOf } = await ldapForTest([
      unit('ou=north'),
      person('admin'),
      person('ana', { mail: 'not an address' }),
      person('twin'),
      person('twin', { under: 'ou=north' }),
      person('zoe'),
      group('crew', ['ana']),
    ])
    const report = await sync()

    expect(await logins()).toEqual(['ana', 'twin', 'zoe'])
    expect(report.users).toMatchObject({ found: 5, created: 3, failed: 2 })
    expect(report.problems.map(({ name, message }) => `${name}: ${message}`).sort()).toEqual([
      expect.stringMatching(/^admin: .*local account/),
      expect.stringMatching(/^ana: Written only in part: .*email/),
      expect.stringMatching(/^twin: Another entry has its login/),
    ])
    expect((await user('ana')).email).toBeNull()
    expect(await rolesOf('ana')).toEqual(['crew', EVERYONE])
    expect(await admin.call('ldap/getReport', { id: report.id })).toEqual(report)
  })

  test('a dry run shows the very changes of the real one, and stores nothing', async () => {
    const entries = [person('ana'), person('ben'), person('cat'), group('crew', ['ana'])]
    const keys = { syncUsersActionWhenMissing: 'delete' }
    const { directory, admin, sync, logins } = await ldapForTest(entries, keys)
    await sync()
    await directory.add(person('dan'), group('office', ['ana', 'dan']))
    await directory.set(userDn('ben'), { mail: 'ben@example.test' })
    await directory.delete(userDn('cat'))

    const preview = await sync({ dryRun: true })
    expect(preview.changes).toMatchObject([
      { name: 'cat', action: 'deleted' },
      { name: 'office', action: 'created' },
      { name: 'ana', fields: { roles: { to: ['crew', EVERYONE, 'office'] } } },
      { name: 'ben', fields: { email: { from: null, to: 'ben@example.test' } } },
      { name: 'dan', action: 'created' },
    ])
    expect(await logins()).toEqual(['ana', 'ben', 'cat'])
    expect((await admin.call('ldap/listReports', {})).items).toHaveLength(1)
    expect((await sync()).changes).toEqual(preview.changes)
  })

  test('after a migration, nobody is taken over until the keys are reset', async () => {
    const entries = [person('ana'), person('ben'), group('crew', ['ana'])]
    const { directory, admin, sync, user, statusOf, rolesOf } = await ldapForTest(entries)
    await sync()
    const ana = await user('ana')
    await directory.delete(...entries.map(({ dn }) => dn))
    await directory.add(...entries)

    expect(await statusOf('ana')).toBe(401)
    const refused = await sync()
    expect(refused.problems[0].message).toContain('reset the keys')
    expect(await user('ana')).toEqual(ana)

    expect(await admin.call('ldap/resetKeys', {})).toEqual({ users: 2, groups: 1, classes: 0 })
    expect(await sync()).toMatchObject({ problemCount: 0, users: { created: 0, updated: 2 } })
    expect(await user('ana')).toMatchObject({ id: ana.id, roles: ana.roles })
    expect(await rolesOf('ana')).toEqual(['crew', EVERYONE])
    expect(await statusOf('ana')).toBe(200)
  })

  test('searching finds a part of a name, which is only ever text', async () => {
    const { admin, signIn } = await ldapForTest([...people(60), person('ana'), group('crew')])
    await signIn('ana')
    const search = (input) => admin.call('ldap/search', input)

    expect((await search({ term: 'an' })).items).toMatchObject([{ name: 'ana', imported: true }])
    expect((await search({ term: 'r', kind: 'group' })).items).toMatchObject([{ imported: false }])
    expect(await search({ term: 'user' })).toMatchObject({ items: { length: 50 }, more: true })
    expect((await search({ term: 'a*a' })).items).toEqual([])
  })
})
