import { describe, expect, test } from 'vitest'
import { fieldwork } from '../support/fieldwork.js'
import {
  directoryForTest,
  EVERYONE,
  group,
  groupDn,
  keysFor,
  ldapForTest,
  people,
  person,
  serverWith,
  slapdPath,
  userDn,
} from './support.js'
import { tapForTest } from './tap.js'

const DELETING = { syncUsersActionWhenMissing: 'delete', syncGroupsActionWhenMissing: 'delete' }
const dnsOf = (entries) => entries.map(({ dn }) => dn)

describe.skipIf(!slapdPath)('users and groups that are missing from OpenLDAP', () => {
  async function afterAnaLeft(syncUsersActionWhenMissing) {
    const entries = [person('ana'), person('ben')]
    const context = await ldapForTest(entries, { syncUsersActionWhenMissing })
    await context.sync()
    const session = await context.signIn('ana')
    await context.directory.delete(userDn('ana'))
    const report = await context.sync()
    const { status } = await session.request('GET', '/api/data/core/user')
    return { report, status, ana: await context.user('ana') }
  }

  test('none leaves a user as they are', async () => {
    expect(await afterAnaLeft('none')).toMatchObject({
      report: { changeCount: 0, users: { missing: 1 } },
      status: 200,
      ana: { disabled: false },
    })
  })

  test('disable ends their sessions', async () => {
    expect(await afterAnaLeft('disable')).toMatchObject({
      report: { users: { disabled: 1 } },
      status: 401,
      ana: { disabled: true },
    })
  })

  test('delete removes them', async () => {
    expect(await afterAnaLeft('delete')).toMatchObject({
      report: { users: { deleted: 1 } },
      status: 401,
      ana: undefined,
    })
  })

  test('whom a record keeps from being deleted is disabled until it lets go', async () => {
    const entries = [person('ana'), person('ben')]
    const context = await ldapForTest(entries, DELETING, { modules: [fieldwork] })
    const { directory, admin, sync, user } = context
    await sync()
    const jobs = admin.data('fieldwork/job')
    const job = await jobs.create({ title: 'Pump', assignee: (await user('ana')).id })
    await directory.delete(userDn('ana'))

    expect(await sync()).toMatchObject({ problemCount: 1, users: { disabled: 1, deleted: 0 } })
    expect((await user('ana')).disabled).toBe(true)
    await jobs.delete(job.id)
    expect((await sync()).users.deleted).toBe(1)
  })

  test('whom disable has disabled stays so when the search finds them again', async () => {
    const { directory, sync, user } = await ldapForTest([person('ana'), person('ben')], {
      syncUsersActionWhenMissing: 'disable',
      userSearchFilterTemplate: '(&(uid=%v)(!(title=left)))',
    })
    await sync()
    await directory.set(userDn('ana'), { title: 'left' })
    await sync()
    await directory.set(userDn('ana'), { title: [] })
    await sync()
    expect((await user('ana')).disabled).toBe(true)
  })

  test('a missing group loses its members, and is deleted only on request', async () => {
    for (const [keys, left] of [
      [{}, ['crew', 'office']],
      [DELETING, ['office']],
    ]) {
      const entries = [person('ana'), group('crew', ['ana']), group('office', ['ana'])]
      const { directory, sync, groups, rolesOf } = await ldapForTest(entries, keys)
      await sync()
      await directory.delete(groupDn('crew'))
      await sync()
      expect(await rolesOf('ana')).toEqual([EVERYONE, 'office'])
      expect(await groups()).toEqual(left)
    }
  })

  test('an outage, a search that is cut off and an empty answer remove nobody', async () => {
    const users = people(30)
    const directory = await directoryForTest([...users, group('crew', ['user0'])])
    const tap = await tapForTest(directory.url)
    const keys = keysFor(tap, { ...DELETING, ldapPageSize: 10 })
    const { admin, sync } = await serverWith({ default: keys })
    await sync()
    const everyone = () => admin.data('ldap/user').list()
    const before = await everyone()

    for (const cutAt of ['uid=user25,', 'cn=crew,']) {
      tap.cutAt = cutAt
      await expect(sync()).rejects.toMatchObject({ code: 'directory_failed' })
    }
    tap.cutAt = undefined
    await directory.stop()
    await expect(sync()).rejects.toMatchObject({ code: 'directory_failed' })
    await directory.start()
    await directory.delete(...dnsOf(users), groupDn('crew'))
    const report = await sync()
    await sync({ confirm: report.pending.confirm })

    expect(report.notes).toContain('The search found no user at all, so nobody was removed')
    expect(await everyone()).toEqual(before)
  })

  test('a large removal waits for confirmation, and then only disables', async () => {
    const users = people(20)
    const { directory, admin, sync, logins } = await ldapForTest(users, {
      ...DELETING,
      userSearchFilterTemplate: '(&(uid=%v)(!(title=left)))',
    })
    const setTitles = async (some, title) => {
      for (const dn of dnsOf(some)) await directory.set(dn, { title })
    }
    const disabled = () => admin.data('ldap/user').count({ where: { disabled: true } })
    await sync()

    await setTitles(users.slice(0, 8), 'left')
    const { pending, pendingCount, changeCount } = await sync()
    expect([pendingCount, changeCount, pending.records.length]).toEqual([8, 0, 8])

    await setTitles([users[8]], 'left')
    const outdated = await sync({ confirm: pending.confirm })
    expect([outdated.pendingCount, await disabled()]).toEqual([9, 0])

    await sync({ confirm: outdated.pending.confirm })
    expect(await sync()).toMatchObject({ pending: null, changeCount: 0 })
    expect([(await logins()).length, await disabled()]).toEqual([20, 9])

    await setTitles(users, [])
    await sync()
    expect(await disabled()).toBe(0)
  })

  test('while many groups are missing, their members keep the roles', async () => {
    const teams = Array.from({ length: 8 }, (_, n) => group(`team${n}`, ['ana']))
    const { directory, sync, rolesOf } = await ldapForTest([person('ana'), ...teams], DELETING)
    await sync()
    await directory.delete(...dnsOf(teams.slice(1)))

    const { pending } = await sync()
    expect(await rolesOf('ana')).toHaveLength(9)
    await sync({ confirm: pending.confirm })
    expect(await rolesOf('ana')).toEqual([EVERYONE, 'team0'])
  })

  test('a user who signs in while a sync is reading is neither removed nor set back', async () => {
    const directory = await directoryForTest([person('ana'), group('crew', ['ana']), group('last')])
    const tap = await tapForTest(directory.url)
    const { sync, signIn, logins, rolesOf } = await serverWith({ default: keysFor(tap, DELETING) })
    await sync()

    tap.holdAt = 'cn=last,'
    const running = sync()
    await expect.poll(() => tap.held.length).toBe(1)
    await directory.add(person('new'))
    await directory.leave('crew', 'ana')
    await signIn('new')
    await signIn('ana')
    tap.release()
    await running

    expect(await logins()).toEqual(['ana', 'new'])
    expect(await rolesOf('ana')).toEqual([EVERYONE])
  })
})
