import { once } from 'node:events'
import { createServer } from 'node:net'
import { describe, expect, onTestFinished, test } from 'vitest'
import { freePort } from '../support/cluster.js'
import {
  BASE,
  directoryForTest,
  keysFor,
  ldapForTest,
  people,
  person,
  READER,
  serverWith,
  slapdPath,
  unit,
  userDn,
} from './support.js'
import { tapForTest } from './tap.js'

async function silentServer() {
  const server = createServer((socket) => socket.resume().on('error', () => {}))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return `ldap://127.0.0.1:${server.address().port}`
}

describe.skipIf(!slapdPath)('connections to OpenLDAP', () => {
  test('a server that refuses or is silent gives way to the next', async () => {
    const directory = await directoryForTest([person('ana')])
    const ldapUrls = [`ldap://127.0.0.1:${await freePort()}`, await silentServer(), directory.url]
    const keys = keysFor(directory, { ldapUrls, ldapTimeoutSeconds: 1 })
    const { admin, statusOf, sync } = await serverWith({ default: keys })
    const testing = admin.call('ldap/testConnection', {})

    expect(await statusOf('ana')).toBe(200)
    expect((await sync()).users.unchanged).toBe(1)
    expect((await testing).checks.slice(0, 3)).toMatchObject([
      { ok: false, detail: expect.stringContaining('ECONNREFUSED') },
      { ok: false, detail: expect.stringContaining('no answer in 1 s') },
      { ok: true, detail: 'Connected to OpenLDAP' },
    ])
  })

  test('a search that is cut off starts again on the next server', async () => {
    const directory = await directoryForTest(people(60))
    const tap = await tapForTest(directory.url, { cutAt: 'uid=user45,' })
    const keys = keysFor(directory, { ldapUrls: [tap.url, directory.url], ldapPageSize: 10 })
    const { sync } = await serverWith({ default: keys })

    expect((await sync()).users).toMatchObject({ found: 60, created: 60 })
    expect(tap.cuts).toBeGreaterThan(0)
  })

  test('LDAPS and StartTLS hide everything, and trust only a certificate that checks out', async () => {
    const directory = await directoryForTest([person('ana')], { tls: true })
    const stranger = await directoryForTest([], { tls: true })
    const [secure, upgraded] = await Promise.all(
      [directory.secureUrl, directory.url].map((url) => tapForTest(url)),
    )
    const ways = {
      ldaps: { ldapUrls: [secure.url] },
      startTls: { ldapUrls: [upgraded.url], ldapStartTls: true },
    }
    const providers = Object.entries(ways).flatMap(([name, keys]) => [
      [name, keysFor(directory, { ...keys, ldapCaFile: directory.caFile })],
      [`${name}-system`, keysFor(directory, keys)],
      [`${name}-stranger`, keysFor(directory, { ...keys, ldapCaFile: stranger.caFile })],
    ])
    const { admin, statusOf } = await serverWith(Object.fromEntries(providers))

    for (const [provider] of providers) {
      const { ok, checks, warnings } = await admin.call('ldap/testConnection', { provider })
      expect(warnings).toEqual([])
      if (provider in ways) expect(checks[0].ok, provider).toBe(true)
      else
        expect([ok, checks[0].detail], provider).toEqual([false, expect.stringMatching(/certif/)])
    }
    expect(await statusOf('ana')).toBe(200)
    for (const { sent } of [secure, upgraded]) expect(sent).not.toMatch(/Passw0rd|reader-secret/)
  })

  test('a server that cannot do StartTLS is sent no password', async () => {
    const directory = await directoryForTest([person('ana')])
    const { statusOf } = await serverWith({ default: keysFor(directory, { ldapStartTls: true }) })
    expect(await statusOf('ana')).toBe(503)
    expect(await directory.binds()).toEqual([])
  })

  test('without an account, it reads anonymously', async () => {
    const anonymous = { ldapUserDn: null, _ldapPassword: null }
    const { directory, statusOf, sync } = await ldapForTest(people(2), anonymous)
    expect((await sync()).users.created).toBe(2)
    expect(await statusOf('user0')).toBe(200)
    expect(new Set(await directory.binds())).toEqual(new Set(['', userDn('user0')]))
  })

  test('a wrong account or base is named, and the password is not', async () => {
    const directory = await directoryForTest([person('ana')])
    const { admin, log, sync } = await serverWith({
      account: keysFor(directory, { _ldapPassword: 'not-the-secret' }),
      base: keysFor(directory, { userSearchBase: 'ou=nowhere' }),
    })
    await expect(sync({ provider: 'account' })).rejects.toMatchObject({
      status: 502,
      message: expect.stringContaining(`as ${READER.dn}: the name or the password is wrong`),
    })
    await expect(sync({ provider: 'base' })).rejects.toThrow(/ou=nowhere.*no such entry/)
    await expect(sync({ provider: 'other' })).rejects.toThrow('There is: account, base')
    const told = [log.lines, await admin.call('ldap/listProviders')]
    expect(JSON.stringify(told)).not.toMatch(/-secret/)
  })

  test('sign-ins share as many connections as the pool has', async () => {
    const directory = await directoryForTest(people(8))
    const tap = await tapForTest(directory.url)
    const { signIn } = await serverWith({ default: keysFor(tap, { ldapPoolSize: 2 }) })
    await Promise.all(people(8).map(({ uid }) => signIn(uid)))
    expect(tap.mostAtOnce).toBe(2)
  })
})

describe.skipIf(!slapdPath)('referrals', () => {
  async function withBranch(keysOf) {
    const branch = await directoryForTest([unit('ou=far'), person('fay', { under: 'ou=far' })])
    const referral = {
      dn: `ou=far,${BASE}`,
      objectClass: ['referral', 'extensibleObject'],
      ref: `${branch.url}/ou=far,${BASE}`,
    }
    return { branch, ...(await ldapForTest([person('ana'), referral], keysOf(branch))) }
  }

  test('are ignored by default', async () => {
    const { branch, sync, logins } = await withBranch(() => ({}))
    await sync()
    expect(await logins()).toEqual(['ana'])
    expect(await branch.binds()).toEqual([])
  })

  test('are followed without credentials to a host that is not allowed', async () => {
    const { branch, sync, statusOf, logins } = await withBranch(() => ({ ldapReferral: 'follow' }))
    await sync()
    expect(await logins()).toEqual(['ana', 'fay'])
    expect(await statusOf('fay')).toBe(503)
    expect(new Set(await branch.binds())).toEqual(new Set(['']))
  })

  test('lead to a sign-in on an allowed host, whose outage removes nobody', async () => {
    const { branch, sync, statusOf, logins } = await withBranch(({ url }) => ({
      ldapReferral: 'follow',
      ldapReferralHosts: [new URL(url).host],
      syncUsersActionWhenMissing: 'delete',
    }))
    expect(await statusOf('fay')).toBe(200)
    expect(new Set(await branch.binds())).toEqual(new Set([READER.dn, userDn('fay', 'ou=far')]))

    await branch.stop()
    await expect(sync()).rejects.toThrow('A referral could not be followed')
    expect(await logins()).toEqual(['fay'])
  })
})
