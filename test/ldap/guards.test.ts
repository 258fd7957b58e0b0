import { describe, expect, test } from 'vitest'
import { group, ldapForTest, person, slapdPath } from './support.js'

const FORBIDDEN = { status: 403 }

describe.skipIf(!slapdPath)('who may do what with a directory', () => {
  async function setUp() {
    const entries = [person('ana'), person('ben', { roomNumber: 'B1' }), group('crew', ['ben'])]
    const context = await ldapForTest(entries, { writeUserAttributesMap: true })
    const report = await context.sync()
    const manager = await context.admin.createUser({ login: 'manager', roles: ['admin'] })
    return { ...context, report, manager }
  }

  test('only operators call its actions', async () => {
    const { admin, manager, report, signIn } = await setUp()
    const names = ['sync', 'resetKeys', 'listProviders', 'testConnection', 'search', 'listReports']
    for (const caller of [manager, await admin.createTenant('acme'), await signIn('ana')]) {
      for (const name of names) {
        await expect(caller.call(`ldap/${name}`, {}), name).rejects.toMatchObject(FORBIDDEN)
      }
      const reading = caller.call('ldap/getReport', { id: report.id })
      await expect(reading).rejects.toMatchObject(FORBIDDEN)
    }
    expect(JSON.stringify(await manager.data('ldap/run').list())).not.toContain('uid=ben')
  })

  test('an administrator cannot tie a record to an entry, or hold up a run', async () => {
    const { manager, report, user } = await setUp()
    const [ana, ben] = [await user('ana'), await user('ben')]
    const [crew] = await manager.data('ldap/group').list()
    const attempts = [
      () => manager.data('ldap/user').create({ login: 'cat', ldapProvider: 'default' }),
      () => manager.data('ldap/user').update(ana.id, { ldapKey: null }),
      () => manager.data('core/user').update(ben.id, { login: 'benjamin', password: 'my own way' }),
      () => manager.data('ldap/group').update(crew.id, { ldapName: 'other' }),
      () => manager.data('core/attachment').create({ module: 'ldap', enabled: false }),
      () => manager.data('ldap/run').create({ provider: 'default', state: 'running' }),
      () => manager.data('ldap/run').update(report.id, { state: 'running' }),
    ]
    for (const attempt of attempts) {
      await expect(attempt(), String(attempt)).rejects.toMatchObject({
        code: expect.stringMatching(/forbidden|invalid/),
      })
    }
  })

  test("a member sees nothing of a colleague's entry, and cannot change their own", async () => {
    const { signIn, user } = await setUp()
    const ana = await signIn('ana')
    const seen = JSON.stringify(await ana.data('ldap/user').list())

    expect(seen).toContain('ben Example')
    expect(seen).not.toMatch(/B1|uid=/)
    const { id } = await user('ana')
    for (const change of [{ ldapDisabled: true }, { userAttributes: {} }, { ldapRoles: [] }]) {
      await expect(ana.data('ldap/user').update(id, change)).rejects.toMatchObject(FORBIDDEN)
    }
  })
})
