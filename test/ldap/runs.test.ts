import { describe, expect, test } from 'vitest'
import { advanceClock, setClock } from '../support/clock.js'
import { nodeForTest } from '../support/nodes.js'
import { databaseForTest, hasPostgres } from '../support/postgres.js'
import {
  directoryForTest,
  group,
  keysFor,
  ldapForTest,
  people,
  person,
  serverWith,
  slapdPath,
} from './support.js'
import { tapForTest } from './tap.js'

const HOUR = 3600

describe.skipIf(!slapdPath)('when syncs run', () => {
  async function runsAfter({ server, admin, signIn }, seconds) {
    advanceClock(seconds)
    await server.settleJobs()
    const operator = await signIn(admin.login, admin.password)
    return (await operator.call('ldap/listReports', {})).items.length
  }

  test('at the start, and then by the interval', async () => {
    setClock(Date.now())
    const keys = { syncGroups: false, syncUsersOnStartup: null, syncUsersInterval: '2h' }
    const context = await ldapForTest([person('ana')], keys)

    expect(await runsAfter(context, 0)).toBe(1)
    expect(await context.logins()).toEqual(['ana'])
    expect(await runsAfter(context, 2 * HOUR - 1)).toBe(1)
    expect(await runsAfter(context, 2)).toBe(2)
  })

  test('a schedule replaces the interval and the run at the start', async () => {
    setClock(new Date(2030, 0, 1, 1).getTime())
    const context = await ldapForTest([person('ana')], {
      syncGroups: false,
      syncUsersOnStartup: null,
      syncUsersInterval: '30m',
      syncUsersSchedule: '0 0 3 * * *',
    })

    expect(await runsAfter(context, 2 * HOUR - 1)).toBe(0)
    expect(await runsAfter(context, 2)).toBe(1)
  })

  test('a run whose lease has ended is taken for dead, and writes nothing more', async () => {
    const directory = await directoryForTest([person('ana'), person('ben'), group('last')])
    const tap = await tapForTest(directory.url, { holdAt: 'cn=last,' })
    const { admin, sync, logins } = await serverWith({ default: keysFor(tap) })
    const stalled = sync().catch((error) => error)
    await expect.poll(() => tap.held.length).toBe(1)

    tap.holdAt = undefined
    await directory.delete(person('ben').dn)
    advanceClock(31)
    expect((await admin.call('ldap/listReports', {})).items).toMatchObject([{ state: 'failed' }])
    await sync()
    tap.release()

    expect((await stalled).message).toContain('taken for dead')
    expect(await logins()).toEqual(['ana'])
    const { items } = await admin.call('ldap/listReports', {})
    expect(items.map(({ state }) => state)).toEqual(['done', 'failed'])
  })

  test.skipIf(!hasPostgres)('runs on several nodes take turns', async () => {
    const directory = await directoryForTest([...people(50), group('crew', ['user1'])])
    const settings = { modules: ['ldap'], ldap: { default: keysFor(directory) } }
    const database = await databaseForTest()
    const nodes = [
      await nodeForTest(database, [], settings),
      await nodeForTest(database, [], settings),
    ]
    const session = await nodes[0].signIn()

    const answers = await Promise.all(
      [...nodes, ...nodes].map((node) => node.as(session).call('ldap/sync', {})),
    )
    const reports = answers
      .map(({ reports }) => reports[0])
      .sort((a, b) => a.startedAt.localeCompare(b.startedAt))
    expect(reports.map(({ users }) => users.created)).toEqual([50, 0, 0, 0])
    const times = reports.flatMap(({ startedAt, endedAt }) => [startedAt, endedAt])
    expect(times).toEqual(times.toSorted())
  })
})
