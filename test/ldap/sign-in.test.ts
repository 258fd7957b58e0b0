import { describe, expect, test } from 'vitest'
import {
  BASE,
  directoryForTest,
  EVERYONE,
  group,
  groupDn,
  keysFor,
  ldapForTest,
  passwordOf,
  person,
  READER,
  RELAX,
  serverWith,
  slapdPath,
  unit,
  userDn,
} from './support.js'

describe.skipIf(!slapdPath)('signing in against OpenLDAP', () => {
  test('imports the user and their groups, and stores no password', async () => {
    const details = { mail: 'ana@example.test', telephoneNumber: '+351210000001', title: 'Lead' }
    const { server, log, signIn, user, logins, groups, rolesOf } = await ldapForTest(
      [
        person('ana', { ...details, displayName: 'Ana Lúcia', givenName: 'Ana' }),
        person('ben'),
        group('crew', ['ana', 'ben']),
        group('staff', [groupDn('crew')]),
        group('office', ['ben']),
      ],
      { writeUserAttributesMap: true },
    )
    const ana = await signIn('ana')

    expect(await user('ana')).toMatchObject({
      id: ana.user.id,
      _model: 'ldap/user',
      name: 'Ana Lúcia',
      email: 'ana@example.test',
      phone: '+351210000001',
      attributes: { givenName: 'Ana', surname: 'Example', position: 'Lead' },
      ldapDn: userDn('ana'),
      ldapKey: expect.stringMatching(/^[\da-f-]{36}$/),
    })
    expect(await rolesOf('ana')).toEqual(['crew', EVERYONE, 'staff'])
    expect(await logins()).toEqual(['ana'])
    expect(await groups()).toEqual(['crew', 'staff'])
    const everything = (await server.storedText()) + JSON.stringify(log.lines)
    expect(everything).toContain('ana@example.test')
    expect(everything).not.toContain('Passw0rd')
    expect(everything).not.toContain(READER.password)
  })

  test('refreshes them each time, and writes nothing when nothing changed', async () => {
    const entries = [person('ana'), group('crew', ['ana']), group('office')]
    const { directory, signIn, statusOf, user, rolesOf } = await ldapForTest(entries)
    await signIn('ana')
    const first = await user('ana')
    await signIn('ANA', passwordOf('ana'))
    expect(await user('ana')).toEqual(first)

    await directory.leave('crew', 'ana')
    await directory.join('office', 'ana')
    await directory.set(userDn('ana'), { cn: 'Ana Married', userPassword: 'another one' })
    expect(await statusOf('ana')).toBe(401)
    await signIn('ana', 'another one')
    expect(await user('ana')).toMatchObject({ id: first.id, name: 'Ana Married' })
    expect(await rolesOf('ana')).toEqual([EVERYONE, 'office'])
  })

  test('a wrong password imports nobody, and an empty one is never sent', async () => {
    const { directory, statusOf, logins } = await ldapForTest([person('ana'), person('ben')])
    expect(await statusOf('ana', 'wrong')).toBe(401)
    expect(await statusOf('nobody')).toBe(401)
    expect(await statusOf('ben', '')).toBe(401)
    expect(await logins()).toEqual([])
    expect(new Set(await directory.binds())).toEqual(new Set([READER.dn, userDn('ana')]))
  })

  test('a login is only ever text', async () => {
    const odd = 'o*(brien), \\ü'
    const oddDn = `cn=O'Brien\\, Pat (ext),ou=people,${BASE}`
    const { directory, signIn, statusOf, rolesOf } = await ldapForTest([
      person('ana'),
      person(odd, { dn: oddDn, cn: "O'Brien, Pat (ext)" }),
      group('crew', [oddDn]),
    ])
    for (const login of ['*', 'a*', 'ana)(uid=*', '*)(|(uid=*', '\\61na', 'an\u00ada', '$&']) {
      expect(await statusOf(login, passwordOf('ana')), login).toBe(401)
    }
    // No request may hold this character.
    expect(await statusOf('ana\0', passwordOf('ana'))).toBe(400)
    expect(await directory.binds()).not.toContain(userDn('ana'))
    expect((await signIn(odd)).user.login).toBe(odd)
    expect(await rolesOf(odd)).toEqual(['crew', EVERYONE])
  })

  test('the filter may accept other names than the login', async () => {
    const { signIn } = await ldapForTest([person('ana', { mail: 'a.l@example.test' })], {
      userSearchFilterTemplate: '(&(objectClass=person)(|(cn=%v)(mail=%v)))',
    })
    const ids = new Set()
    for (const login of ['a.l@example.test', 'ana Example', 'ana']) {
      ids.add((await signIn(login, passwordOf('ana'))).user.id)
    }
    expect(ids.size).toBe(1)
  })

  test('a login that fits several entries is tried on none', async () => {
    const { directory, statusOf, log } = await ldapForTest([
      unit('ou=north'),
      person('ana'),
      person('ana', { under: 'ou=north' }),
    ])
    expect(await statusOf('ana')).toBe(401)
    expect(new Set(await directory.binds())).toEqual(new Set([READER.dn]))
    expect(log.lines).toContainEqual(
      expect.objectContaining({ reason: 'Several entries match the login' }),
    )
  })

  test('an entry never takes over a local account', async () => {
    const entries = [person('admin'), person('lena'), person('léo', { mail: 'x@example.test' })]
    const { admin, statusOf, sync, user, logins } = await ldapForTest(entries)
    const lena = await admin.createUser({ login: 'Lena' })
    await admin.data('core/user').create({ login: 'léo' })
    const before = await Promise.all(['admin', 'lena', 'léo'].map(user))

    for (const login of ['admin', 'lena', 'léo']) expect(await statusOf(login)).toBe(401)
    const report = await sync()
    expect(report.users).toMatchObject({ found: 3, failed: 3, created: 0 })
    expect(report.problems[0].message).toMatch(/belongs to a local account/)
    expect(await Promise.all(['admin', 'lena', 'léo'].map(user))).toEqual(before)
    expect(await logins()).toEqual([])
    expect(await statusOf('lena', lena.password)).toBe(200)
  })

  test('a directory user gets no second way in', async () => {
    const { admin, signIn, statusOf } = await ldapForTest([person('ana')])
    const ana = await signIn('ana')
    const password = 'a local password 123'
    await expect(admin.data('core/user').update(ana.user.id, { password })).rejects.toMatchObject({
      errors: { password: expect.anything() },
    })
    const change = { currentPassword: passwordOf('ana'), newPassword: password }
    expect((await ana.request('POST', '/api/auth/password', change)).status).toBe(403)
    expect(await statusOf('ana', password)).toBe(401)
  })

  test('a disabled account is refused, and the next sync ends its sessions', async () => {
    const { directory, signIn, statusOf, sync, user } = await ldapForTest([person('ana')])
    const ana = await signIn('ana')
    await directory.set(userDn('ana'), { pwdAccountLockedTime: '000001010000Z' }, RELAX)
    expect(await statusOf('ana')).toBe(401)
    expect((await sync()).users.disabled).toBe(1)
    expect((await ana.request('GET', '/api/auth/me')).status).toBe(401)

    await directory.set(userDn('ana'), { pwdAccountLockedTime: [] }, RELAX)
    expect(await statusOf('ana')).toBe(200)
    expect((await user('ana')).disabled).toBe(false)
  })

  test('a lock-out after wrong passwords refuses the sign-in, and ends no session', async () => {
    const policy = {
      dn: `cn=policy,${BASE}`,
      objectClass: ['device', 'pwdPolicy'],
      pwdAttribute: 'userPassword',
      pwdLockout: 'TRUE',
      pwdMaxFailure: '2',
    }
    const entries = [policy, person('ana', { pwdPolicySubentry: policy.dn })]
    const { signIn, statusOf, sync } = await ldapForTest(entries)
    const ana = await signIn('ana')
    await statusOf('ana', 'wrong')
    await statusOf('ana', 'wrong')
    expect(await statusOf('ana')).toBe(401)
    await sync()
    expect((await ana.request('GET', '/api/auth/me')).status).toBe(200)
  })

  test('whom an administrator has disabled, the directory does not let in again', async () => {
    const { admin, signIn, statusOf, sync } = await ldapForTest([person('ana')])
    const ana = await signIn('ana')
    await admin.data('core/user').update(ana.user.id, { disabled: true })
    await sync()
    expect(await statusOf('ana')).toBe(401)
  })

  test('a rename keeps the user, and a reused name inherits nothing', async () => {
    const entries = [unit('ou=north'), person('ana'), person('ben'), group('crew', ['ben'])]
    const { directory, admin, signIn, user, rolesOf } = await ldapForTest(entries)
    const [ana, ben] = [await signIn('ana'), await signIn('ben')]
    const vip = await admin.data('core/role').create({ name: 'vip' })
    const { roles } = await user('ben')
    await admin.data('core/user').update(ben.user.id, { roles: [...roles, vip.id] })

    await directory.move(userDn('ana'), userDn('anna', 'ou=north'))
    expect((await signIn('anna', passwordOf('ana'))).user.id).toBe(ana.user.id)

    await directory.leave('crew', 'ben')
    await directory.delete(userDn('ben'))
    await directory.add(person('ben'))
    expect((await signIn('ben')).user.id).not.toBe(ben.user.id)
    expect(await rolesOf('ben')).toEqual([EVERYONE])
    expect((await admin.data('core/user').get(ben.user.id)).login).toMatch(/^ben \(former \w+\)$/)
  })

  test('first sign-ins at the same moment make one user and one role each', async () => {
    const entries = [person('ana'), person('ben'), group('crew', ['ana', 'ben'])]
    const { signIn, logins, groups, rolesOf } = await ldapForTest(entries, { ldapPoolSize: 2 })
    await Promise.all(['ana', 'ben', 'ana', 'ben', 'ana'].map((login) => signIn(login)))
    expect([await logins(), await groups()]).toEqual([['ana', 'ben'], ['crew']])
    for (const login of ['ana', 'ben']) expect(await rolesOf(login)).toEqual(['crew', EVERYONE])
  })

  test('while the directory is down, its users get 503 and local ones sign in', async () => {
    const { directory, admin, attempt, signIn, statusOf } = await ldapForTest([person('ana')])
    const ana = await signIn('ana')
    await directory.stop()
    const { status, body } = await attempt('ana')
    expect(status).toBe(503)
    expect(JSON.stringify(body)).not.toContain(directory.url)
    expect(await statusOf('admin', admin.password)).toBe(200)
    expect((await ana.request('GET', '/api/auth/me')).status).toBe(200)
    await directory.start()
    expect(await statusOf('ana')).toBe(200)
  })

  test('of several providers, each keeps its own users', async () => {
    const first = await directoryForTest([person('ana'), group('crew', ['ana'])])
    const second = await directoryForTest([
      person('ana', { userPassword: 'the other ana' }),
      person('ben'),
      group('crew', ['ben']),
    ])
    const { admin, signIn, statusOf, user, rolesOf } = await serverWith({
      first: keysFor(first),
      'second-one': keysFor(second, { name: 'Partners', groupSyntheticGroup: 'Partners' }),
    })
    await signIn('ana')
    await signIn('ben')
    expect(await statusOf('ana', 'the other ana')).toBe(401)
    expect((await user('ben')).ldapProvider).toBe('Partners')
    expect(await rolesOf('ben')).toEqual(['crew (Partners)', 'default Partners'])

    const { reports } = await admin.call('ldap/sync', {})
    expect(reports.map(({ provider, users }) => [provider, users.failed])).toEqual([
      ['first', 0],
      ['Partners', 1],
    ])
    await first.stop()
    expect(await statusOf('ben')).toBe(200)
  })
})
