import { describe, expect, test } from 'vitest'
import { parse } from 'yaml'
import { parseSettings } from '../../src/server/settings.js'
import {
  BASE,
  directoryForTest,
  group,
  person,
  READER,
  serverWith,
  slapdPath,
  userDn,
} from './support.js'

const LEAST = { ldapUrls: ['ldap://127.0.0.1:1'], ldapBase: BASE }
const providerWith = (keys) => parseSettings({ ldap: { default: { ...LEAST, ...keys } } }).ldap[0]

/** Every key, as a template has them: most with nothing after them. */
const template = (url) => `
default:
  name: LDAP Configuration
  organizationUuid: # none
  organizationUniqueName: default
  ldapUrls:
    - '${url}'
  ldapUserDn: ${READER.dn}
  _ldapPassword: ${READER.password}
  ldapBase: 'DC=example,DC=test'
  ldapReferral: ignore
  ldapPoolSize: 2
  userSearchBase: # none
  userSearchFilterTemplate: '(&(cn=%v)(objectClass=person))'
  userSearchScope: 2
  syncUsers: false
  syncUsersOnStartup: true
  syncUsersInterval: 24h
  syncUsersSchedule:
  syncUsersActionWhenMissing: none
  manualUserMapping: false
  ${['ForeignKey', 'Name', 'Salutation', 'GivenName', 'Surname', 'Position', 'Email', 'Phone']
    .concat('Country', 'Locked', ...Array.from({ length: 10 }, (_, at) => `Custom${at + 1}`))
    .map((name) => `userAttribute${name}:`)
    .join('\n  ')}
  groupSyntheticGroup: 'LDAP_Users'
  groupUseGroups: true
  groupSearchBase:
  groupSearchFilterTemplate: '(&(cn=%v)(objectClass=groupofnames))'
  groupSearchScope: 2
  syncGroups: true
  syncGroupsOnStartup: true
  syncGroupsInterval: 24h
  syncGroupsSchedule:
  manualGroupMapping: false
  groupAttributeForeignKey:
  groupAttributeName:
  groupAttributeMember:
  'syntheticGroup_LDAP Administrators': (&(cn=admin_staff)(objectClass=groupOfNames))
  groupRolesJson: |
    {
      "LDAP Administrators": ["%o Administrator"]
    }
  organizationUserFilters:
  organizationGroupFilters:
`

describe.skipIf(!slapdPath)('a filled-in template', () => {
  test('syncs groups at the start, and imports users when they sign in', async () => {
    const directory = await directoryForTest([
      person('ana'),
      person('ben'),
      group('admin_staff', [userDn('ana')]),
    ])
    const { server, signIn, logins, groups } = await serverWith(parse(template(directory.url)))
    await server.settleJobs()
    expect([await groups(), await logins()]).toEqual([['admin_staff'], []])

    const ana = await signIn('ana')
    expect(ana.roles).toContain('admin')
    await ana.data('core/user').create({ login: 'made by an administrator' })
    expect((await signIn('ben')).roles).toEqual(['default LDAP_Users'])
  })
})

test('the defaults sync nothing, and ask for no groups', () => {
  expect(providerWith({})).toMatchObject({
    name: 'default',
    account: { dn: '', password: '' },
    poolSize: 20,
    followsReferrals: false,
    users: { base: '', scope: 'sub', filter: '(&(cn=%v)(objectClass=person))' },
    groups: undefined,
    whenUserMissing: 'none',
    everyone: 'LDAP_Users',
  })
  expect(providerWith({}).timings).toEqual({})
})

test.each([
  [{}, { everySeconds: 86_400, onStart: true }],
  [{ syncUsersInterval: '30m' }, { everySeconds: 1800, onStart: true }],
  [
    { syncInterval: '168h', syncUsersOnStartup: 'false' },
    { everySeconds: 604_800, onStart: false },
  ],
  [
    { syncInterval: '2h', syncUsersInterval: '1h' },
    { everySeconds: 3600, onStart: true },
  ],
  [
    { syncUsersInterval: '1h', syncUsersSchedule: '0 0 0 */1 * *' },
    { cron: '0 0 0 */1 * *', onStart: false },
  ],
  [
    { syncUsersSchedule: '@daily', syncUsersOnStartup: true },
    { cron: '@daily', onStart: true },
  ],
  [{ syncUsersSchedule: '0 0/30 * * * *' }, { cron: '0 0-59/30 * * * *', onStart: false }],
])('%j times the sync as %j', (keys, timing) => {
  expect(providerWith({ syncUsers: true, ...keys }).timings).toEqual({ users: timing })
})

test('the deprecated ldapRefferal counts unless ldapReferral is set', () => {
  expect(providerWith({ ldapRefferal: 'follow' }).followsReferrals).toBe(true)
  const both = { ldapRefferal: 'follow', ldapReferral: 'ignore' }
  expect(providerWith(both).followsReferrals).toBe(false)
})

test.each([
  [{ userSerchBase: 'ou=people' }, /ldap\.default.*userSerchBase/],
  [{ userSerchBase: null }, /userSerchBase/],
  [{ userSearchFilterTemplate: '(objectClass=person)' }, /userSearchFilterTemplate.*%v/],
  [{ syncUsersInterval: '29m' }, /syncUsersInterval.*at least 30m/],
  [{ syncGroupsInterval: 24 }, /syncGroupsInterval.*such as 30m/],
  [{ syncUsersSchedule: '0 3 * * *' }, /syncUsersSchedule.*six cron fields/],
  [{ syncUsersActionWhenMissing: 'none | disable | delete' }, /one of none, disable and delete/],
  [{ userSearchScope: 3 }, /userSearchScope/],
  [{ ldapUrls: ['<LDAP_URL_1>'] }, /ldapUrls.*such as ldaps:/],
  [{ ldapUrls: [] }, /ldapUrls/],
  [{ ldapUserDn: READER.dn }, /ldapUserDn.*needs _ldapPassword/],
  [{ ldapUserDn: READER.dn, _ldapPassword: 1234 }, /_ldapPassword.*quotes/],
  [{ groupRolesJson: '{"a": ["b", …]}' }, /groupRolesJson.*must be JSON/],
  [{ organizationUserFilters: ['(ou=north)'] }, /TENANT=FILTER/],
  [{ syncEduObjects: true }, /tell teachers from students/],
])('%j is refused by name', (keys, message) => {
  expect(() => providerWith(keys)).toThrow(message)
})

test('keys that were not indented under a provider say so, without showing the password', () => {
  const attempt = () => parseSettings({ ldap: { ...LEAST, _ldapPassword: 'hunter2' } })
  expect(attempt).toThrow(/Indent them under a name/)
  expect(attempt).not.toThrow(/hunter2/)
})

test.each([
  [{ groupUseGroups: true, groupSearchFilterTemplate: '(&(cn=%v)' }, 'groupSearchFilterTemplate'],
  [{ syntheticGroup_Crew: '(cn)' }, 'syntheticGroup_Crew'],
  [{ ldapCaFile: 'nowhere.pem' }, 'ldapCaFile'],
  [{ manualUserMapping: true, userAttributeCustom1: 'userPassword' }, 'manualUserMapping'],
])('%j stops the start', async (keys, setting) => {
  const starting = serverWith({ default: { ...LEAST, ...keys } })
  await expect(starting).rejects.toThrow(`ldap.default.${setting}: `)
})

test('settings without the module are warned of', async () => {
  const { log } = await serverWith({ default: LEAST }, { settings: { modules: [] } })
  expect(log.lines).toContainEqual(
    expect.objectContaining({ level: 'warn', message: expect.stringContaining('under modules:') }),
  )
})
