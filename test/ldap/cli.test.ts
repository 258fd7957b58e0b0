import { describe, expect, test } from 'vitest'
import { projectForTest, runCli } from '../support/cli.js'
import { serverForTest } from '../support/servers.js'
import {
  directoryForTest,
  group,
  keysFor,
  ldapForTest,
  people,
  person,
  serverWith,
  slapdPath,
  userDn,
} from './support.js'

function commandsFor({ url, admin }, token = admin.token) {
  const cwd = projectForTest()
  const env = { HOME: cwd, USERPROFILE: cwd, OUTSTATION_URL: url, OUTSTATION_TOKEN: token }
  return (...args) => runCli(['ldap', ...args], { cwd, env })
}

describe.skipIf(!slapdPath)('outstation ldap', () => {
  test('a dry run writes nothing, a sync does, and the keys can be reset', async () => {
    const ldap = await ldapForTest([person('ada'), group('crew\x1b[2J', ['ada'])])
    const run = commandsFor(ldap.server)

    const preview = await run('sync', '--dry-run')
    expect(preview).toMatchObject({ code: 0, stderr: '' })
    expect(preview.stdout).toMatch(/^Dry run of default, .*\n +FOUND +CREATED.*\nusers +1 +1 /)
    expect(preview.stdout).toContain('created user ada in default')
    expect(preview.stdout).not.toContain('\x1b')
    expect(await ldap.logins()).toEqual([])

    const { stdout } = await run('sync', '--json')
    expect(JSON.parse(stdout)).toMatchObject({ reports: [{ users: { created: 1 } }] })
    expect(await ldap.logins()).toEqual(['ada'])

    expect(await run('reset-keys')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Reset the keys of default (users: 1,'),
    })
    expect(await ldap.user('ada')).toMatchObject({ ldapKey: null })
  })

  test('a large removal fails the command until its token is given', async () => {
    const entries = [person('ada'), ...people(6)]
    const ldap = await ldapForTest(entries, { syncUsersActionWhenMissing: 'disable' })
    const run = commandsFor(ldap.server)
    await ldap.sync()
    await ldap.directory.delete(...people(6).map(({ dn }) => dn))
    await ldap.directory.set(userDn('ada'), { mail: 'ada@example.org' })

    const held = await run('sync')
    expect(held.code).toBe(1)
    expect(held.stdout).toContain('updated user ada in default\n  email: null -> "ada@example.org"')
    expect(held.stderr).toMatch(/Missing from the directory: 6\n {2}user user\d\n/)
    expect(held.stderr).toContain('do not confirm: npx outstation ldap reset-keys')
    expect(await ldap.user('user0')).toMatchObject({ disabled: false })

    const [, advised] = /If they are gone: npx outstation ldap (.*)/.exec(held.stderr)
    expect(await run(...advised.split(' '))).toMatchObject({ code: 0, stderr: '' })
    expect(await ldap.user('user0')).toMatchObject({ disabled: true })
  })

  test('one provider that fails does not hide another, and each failure says what to do', async () => {
    const directory = await directoryForTest([person('admin'), group('crew')])
    const broken = keysFor(directory, { _ldapPassword: 'wrong' })
    const { server } = await serverWith({ broken, good: keysFor(directory) })
    const run = commandsFor(server)

    const [tested, synced, reset] = await Promise.all([run('test'), run('sync'), run('reset-keys')])
    expect(tested.stdout).toMatch(/^Provider broken\nFAILED .*\nProvider good\nok .*OpenLDAP/)
    expect(tested).toMatchObject({ code: 1, stderr: expect.stringContaining('broken failed') })
    expect(synced).toMatchObject({ code: 1, stdout: expect.stringMatching(/^Synced good\n/) })
    expect(synced.stderr).toContain('npx outstation ldap test --provider broken')
    expect(synced.stderr).toContain('problem: user admin: ')
    expect(reset).toMatchObject({
      code: 1,
      stderr: 'error: Choose one with --provider: broken, good\n',
    })
    expect(await run('test', '--provider', 'good')).toMatchObject({ code: 0 })
  })

  test('a server without the module, and a user who is no operator, are told so', async () => {
    const ldap = await ldapForTest([person('ada')])
    const [off, refused] = await Promise.all([
      commandsFor(await serverForTest())('test'),
      commandsFor(ldap.server, (await ldap.signIn('ada')).token)('sync'),
    ])
    expect(off).toMatchObject({ code: 1, stderr: expect.stringContaining('Add it to modules:') })
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('operators') })
  })
})
