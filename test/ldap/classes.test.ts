import { describe, expect, test } from 'vitest'
import {
  EVERYONE,
  group,
  groupDn,
  ldapForTest,
  person,
  slapdPath,
  unit,
  userDn,
} from './support.js'

const schoolClass = (name, members) => group(name, members, { under: 'ou=classes' })

const SCHOOL = [
  unit('ou=classes'),
  person('tess', { title: 'Teacher' }),
  ...['sam', 'sue', 'loner'].map((uid) => person(uid)),
  schoolClass('7a', ['tess', 'sam']),
  schoolClass('7b', ['tess', 'sue']),
  schoolClass('no teacher', ['loner']),
  schoolClass('no student', ['tess']),
]

const KEYS = {
  syncUsers: false,
  groupUseGroups: false,
  syncGroups: false,
  syncEduObjects: true,
  syncEduOnStartup: false,
  eduClassSearchBase: 'ou=classes',
  eduTeacherSearchFilterTemplate: '(&(objectClass=person)(title=Teacher))',
}

describe.skipIf(!slapdPath)('classes from OpenLDAP', () => {
  test('need a teacher and a student, and bring their members along', async () => {
    const { admin, sync, user, logins, rolesOf } = await ldapForTest(SCHOOL, KEYS)
    expect((await sync()).classes).toMatchObject({ found: 4, created: 2 })

    // She matches the filter for students too.
    const teachers = [(await user('tess')).id]
    expect(await admin.data('ldap/class').list({ sort: ['name'] })).toMatchObject([
      { name: '7a', teachers, students: [(await user('sam')).id] },
      { name: '7b', teachers, students: [(await user('sue')).id] },
    ])
    expect(await logins()).toEqual(['sam', 'sue', 'tess'])
    expect(await rolesOf('sam')).toEqual(['default DEVICE USER', EVERYONE])
    expect(await rolesOf('tess')).toEqual(['default DEVICE USER', EVERYONE, 'default TEACHER'])
    expect((await sync()).changeCount).toBe(0)
  })

  test('are read by their members, until those leave', async () => {
    const { directory, sync, signIn } = await ldapForTest(SCHOOL, KEYS)
    await sync()
    const [sam, tess] = [await signIn('sam'), await signIn('tess')]
    const seenBy = async (caller) =>
      (await caller.data('ldap/class').list({ sort: ['name'] })).map(({ name }) => name)
    expect([await seenBy(sam), await seenBy(tess)]).toEqual([['7a'], ['7a', '7b']])
    expect(tess.roles).toContain('default TEACHER')

    await directory.deleteValues(groupDn('7a', 'ou=classes'), { member: userDn('sam') })
    await directory.delete(groupDn('7b', 'ou=classes'))
    await sync()
    expect([await seenBy(sam), await seenBy(tess)]).toEqual([[], ['7a']])
  })

  test('give teachers no role if that is switched off', async () => {
    const keys = { ...KEYS, eduTeacherDisableDefaultSystemGroupAssignment: true }
    const { sync, rolesOf } = await ldapForTest(SCHOOL, keys)
    await sync()
    expect(await rolesOf('tess')).toEqual(['default DEVICE USER', EVERYONE])
  })
})
