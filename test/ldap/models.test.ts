import { defineModule, f, model } from 'outstation'
import { describe, expect, test } from 'vitest'
import { group, ldapForTest, person, slapdPath, userDn } from './support.js'

const staff = defineModule({
  name: 'staff',
  version: '1.0.0',
  uses: { ldap: '^1' },
  models: {
    employee: model({
      extends: 'ldap/user',
      fields: {
        departmentNumber: f.integer(),
        roomNumber: f.text(),
        carLicense: f.json(),
        createTimestamp: f.datetime(),
        userPassword: f.text(),
        nickname: f.text(),
      },
    }),
    team: model({ extends: 'ldap/group', fields: { description: f.text() } }),
  },
})

const ENTRIES = [
  person('ana', { departmentNumber: '42', roomNumber: 'B1', carLicense: ['X-2', 'X-1'] }),
  group('crew', ['ana'], { description: 'Those in the field' }),
]

function setUp(more = {}) {
  const keys = { userModel: 'staff/employee', groupModel: 'staff/team', ...more }
  return ldapForTest(ENTRIES, { writeUserAttributesMap: true, ...keys }, { modules: [staff] })
}

describe.skipIf(!slapdPath)("syncing into a project's own models", () => {
  test('fills their fields from the attributes of the same names, but never with a secret', async () => {
    const { admin, sync, user, signIn } = await setUp()
    await sync()

    const ana = await user('ana')
    expect(ana).toMatchObject({
      _model: 'staff/employee',
      departmentNumber: 42,
      roomNumber: 'B1',
      carLicense: ['X-1', 'X-2'],
      createTimestamp: expect.stringMatching(/^2\d{3}-.*Z$/),
      userPassword: null,
      userAttributes: { sn: 'Example', carLicense: ['X-1', 'X-2'] },
    })
    expect(ana.userAttributes).not.toHaveProperty('userPassword')
    expect(await admin.data('staff/team').list()).toMatchObject([
      { name: 'crew', description: 'Those in the field' },
    ])
    expect((await signIn('ana')).user.id).toBe(ana.id)
    expect((await sync()).changeCount).toBe(0)
  })

  test.each([
    [false, { roomNumber: 'B1', nickname: 'Nita' }, 'B1'],
    [true, { roomNumber: null, nickname: null }, undefined],
  ])('with overwriteMissingAttributes: %s', async (overwriteMissingAttributes, fields, inMap) => {
    const { directory, admin, sync, user } = await setUp({ overwriteMissingAttributes })
    await sync()
    await admin.data('staff/employee').update((await user('ana')).id, { nickname: 'Nita' })
    await directory.set(userDn('ana'), { roomNumber: [] })
    await sync()

    const ana = await user('ana')
    expect(ana).toMatchObject(fields)
    expect(ana.userAttributes.roomNumber).toBe(inMap)
  })

  test('a model that does not extend ldap/user is named', async () => {
    const { sync } = await setUp({ userModel: 'staff/team' })
    await expect(sync()).rejects.toThrow('userModel must be a loaded model that extends ldap/user')
  })
})
