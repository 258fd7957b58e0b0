import { connect, memoryStore } from 'outstation/client'
import { describe, expect, onTestFinished, test } from 'vitest'
import { fieldwork } from '../support/fieldwork.js'
import {
  BASE,
  EVERYONE,
  group,
  groupDn,
  ldapForTest,
  passwordOf,
  people,
  person,
  slapdPath,
  unit,
  userDn,
  viewOf,
} from './support.js'

describe.skipIf(!slapdPath)('roles from OpenLDAP', () => {
  test("leaving a group takes that role's records off an offline client", async () => {
    const { directory, server, admin, sync, user } = await ldapForTest(
      [person('ana'), group('dispatcher', ['ana'])],
      {},
      { modules: [fieldwork] },
    )
    await sync()
    const jobs = admin.data('fieldwork/job')
    await jobs.create({ title: 'Hers', rate: '10.00', assignee: (await user('ana')).id })
    await jobs.create({ title: "Someone else's", rate: '20.00' })

    const store = memoryStore()
    async function seenOnDevice(whileOpen) {
      const app = await connect({ url: server.url, store })
      onTestFinished(() => app.close())
      await whileOpen?.(app)
      const seen = await app.model('fieldwork/job').list({ sort: ['title'] })
      await app.close()
      return seen.map(({ title, rate }) => [title, rate])
    }
    const asDispatcher = await seenOnDevice(async (app) => {
      await app.login({ login: 'ana', password: passwordOf('ana') })
      await app.sync()
    })
    expect(asDispatcher).toEqual([
      ['Hers', '10.00'],
      ["Someone else's", '20.00'],
    ])

    await directory.leave('dispatcher', 'ana')
    await sync()
    expect(await seenOnDevice((app) => app.sync())).toEqual([['Hers', undefined]])
    await server.stop()
    expect(await seenOnDevice()).toEqual([['Hers', undefined]])
  })

  test('synthetic groups and groupRolesJson give roles, and take them back', async () => {
    const { directory, sync, signIn, rolesOf, admin } = await ldapForTest(
      [
        person('ana', { title: 'Lead' }),
        person('ben'),
        group('admin_staff', [groupDn('crew')]),
        group('crew', ['ben']),
      ],
      {
        groupSyntheticGroup: 'LDAP',
        syntheticGroup_Leads: '(title=Lead)',
        'syntheticGroup_LDAP Administrators': '(&(cn=admin_staff)(objectClass=groupOfNames))',
        syntheticGroup_Nobody: '(title=Nobody)',
        groupRolesJson: JSON.stringify({
          'LDAP Administrators': ['%o Administrator'],
          '%o Leads': ['%o Planner', 'dispatcher'],
          crew: ['fitter'],
        }),
      },
    )
    expect((await signIn('ben')).roles).toContain('admin')
    expect((await sync()).users).toMatchObject({ created: 1, unchanged: 1 })
    expect(await rolesOf('ana')).toEqual([
      'default LDAP',
      'default Leads',
      'default Planner',
      'dispatcher',
    ])
    expect(await rolesOf('ben')).toContain('fitter')
    expect(await admin.data('core/role').count({ where: { name: 'default Nobody' } })).toBe(0)

    await directory.set(userDn('ana'), { title: [] })
    await directory.leave('crew', 'ben')
    await sync()
    expect([await rolesOf('ana'), await rolesOf('ben')]).toEqual([
      ['default LDAP'],
      ['default LDAP'],
    ])
  })

  test('a name or a uid that resembles another gives nothing of theirs', async () => {
    const posix = { dn: groupDn('posix'), objectClass: 'posixGroup', gidNumber: '1' }
    const { admin, sync, rolesOf } = await ldapForTest(
      [
        person('ana'),
        { ...person('eve'), uid: ['eve', 'ana'] },
        group('Admins', ['ana']),
        { ...group('Admins\t', ['eve']), dn: groupDn('Admins\\09') },
        { ...posix, memberUid: 'ana' },
        group('dispatcher', ['eve']),
      ],
      { groupRolesJson: { Admins: ['dispatcher'], dispatcher: ['payroll'] } },
    )
    await admin.data('core/role').create({ name: 'dispatcher' })
    await sync()
    expect(await rolesOf('ana')).toEqual(['Admins', EVERYONE, 'dispatcher', 'payroll', 'posix'])
    expect(await rolesOf('eve')).toEqual([EVERYONE, 'dispatcher (default)'])
  })

  test("even a tenant's last administrator loses what the directory takes away", async () => {
    const { directory, admin, sync, signIn } = await ldapForTest(
      [person('ana'), group('Admins', ['ana'])],
      { organizationUniqueName: 'acme', groupRolesJson: { Admins: ['admin'] } },
    )
    const local = await admin.createTenant('acme')
    await (await signIn('ana')).data('core/user').update(local.id, { disabled: true })
    await directory.leave('Admins', 'ana')

    expect((await sync()).problemCount).toBe(0)
    expect((await signIn('ana')).roles).toEqual(['acme LDAP_Users'])
  })

  test('a role that an administrator gave stays', async () => {
    const entries = [person('ana'), group('crew')]
    const { directory, admin, sync, user, rolesOf } = await ldapForTest(entries)
    await sync()
    const [crew] = await admin.data('ldap/group').list()
    const ana = await user('ana')
    await admin.data('core/user').update(ana.id, { roles: [...ana.roles, crew.id] })

    await directory.join('crew', 'ana')
    await sync()
    await directory.leave('crew', 'ana')
    await sync()
    expect(await rolesOf('ana')).toEqual(['crew', EVERYONE])
  })

  test('no name of a group gives a local role, and no setting gives operator', async () => {
    const names = ['admin', 'operator', 'local', 'default Administrator', 'default Leads']
    const { admin, signIn, sync } = await ldapForTest(
      [person('ana'), ...names.map((name) => group(name, ['ana']))],
      {
        syntheticGroup_Leads: '(title=Lead)',
        groupRolesJson: { Leads: ['admin'], local: ['operator', 'on call'] },
      },
    )
    const roles = admin.data('core/role')
    const [operator] = await roles.list({ where: { name: 'operator' } })
    await roles.create({ name: 'local' })
    await roles.create({ name: 'on call', roles: [operator.id] })

    expect((await sync()).notes.join()).toContain('leads to operator was left out')
    expect((await signIn('ana')).roles.toSorted()).toEqual([
      'admin (default)',
      'default Administrator',
      EVERYONE,
      'default Leads (default)',
      'local (default)',
      'operator (default)',
    ])
  })
})

describe.skipIf(!slapdPath)('routing from OpenLDAP to tenants', () => {
  const entries = [
    unit('ou=south'),
    person('ana'),
    person('ben', { l: 'North' }),
    person('cat', { under: 'ou=south' }),
    group('crew', ['ana', 'ben']),
    group('sailors', ['ana', userDn('cat', 'ou=south')], { under: 'ou=south' }),
    group('skiers', ['ben'], { description: 'North' }),
  ]
  const keys = {
    organizationUserFilters: ['north=(l=North)', `south=dn=*OU=South, ${BASE}`],
    organizationGroupFilters: ['north=(description=North)', 'south=dn=*ou=south*'],
  }

  async function setUp() {
    const context = await ldapForTest(entries, keys)
    const north = viewOf(await context.admin.createTenant('north'))
    const south = viewOf(await context.admin.createTenant('south'))
    await context.sync()
    return { ...context, north, south }
  }

  test('by filter and by DN, with roles only from the own tenant', async () => {
    const { north, south, signIn, statusOf, logins, rolesOf } = await setUp()

    expect([await logins(), await north.logins(), await south.logins()]).toEqual([
      ['ana'],
      ['ben'],
      ['cat'],
    ])
    expect(await rolesOf('ana')).toEqual(['crew', EVERYONE])
    expect(await north.rolesOf('ben')).toEqual(['north LDAP_Users', 'skiers'])
    expect(await south.rolesOf('cat')).toEqual(['sailors', 'south LDAP_Users'])
    expect((await signIn('ben')).tenant.name).toBe('north')
    expect(await statusOf('ben', passwordOf('ben'), { tenant: 'south' })).toBe(401)
  })

  test('a route that stops matching many moves nobody until that is confirmed', async () => {
    const staff = people(8).map((entry) => ({ ...entry, l: 'North' }))
    const { directory, north, sync, logins } = await setUp()
    await directory.add(...staff)
    await sync()
    for (const { dn } of staff) await directory.set(dn, { l: 'Nord' })

    const { pending, changeCount } = await sync()
    expect([pending.records.length, changeCount, await logins()]).toEqual([8, 0, ['ana']])
    await sync({ confirm: pending.confirm })
    expect([(await north.user('user0')).disabled, (await logins()).length]).toEqual([true, 9])
  })

  test.each(['sync', 'sign-in'])('after a %s elsewhere, no access is left here', async (way) => {
    const { directory, north, sync, signIn, user } = await setUp()
    const session = await signIn('ana')
    await directory.set(userDn('ana'), { l: 'North' })
    await (way === 'sync' ? sync() : signIn('ana'))

    expect((await user('ana')).disabled).toBe(true)
    expect((await session.request('GET', '/api/data/core/user')).status).toBe(401)
    expect(await north.logins()).toEqual(['ana', 'ben'])
  })

  test('a tenant that is missing, or that a customer has made, gets nobody', async () => {
    const { admin, sync, logins } = await ldapForTest(entries, keys)
    const north = await admin.createTenant('north')
    await north.createTenant('south')

    await expect(sync()).rejects.toThrow('There is no tenant south')
    expect(await logins()).toEqual([])
  })

  test('organizationUniqueName chooses the tenant for everyone else', async () => {
    const { admin, sync, logins } = await ldapForTest(entries, { organizationUniqueName: 'acme' })
    const acme = viewOf(await admin.createTenant('acme'))
    await sync()
    expect([await logins(), await acme.logins()]).toEqual([[], ['ana', 'ben', 'cat']])
  })
})
