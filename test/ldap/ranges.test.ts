import { expect, test } from 'vitest'
import { rangingServerForTest } from './ranging-server.js'
import { groupDn, keysFor, serverWith, userDn } from './support.js'

const guid = (number) => Buffer.from(`${number}`.padStart(16, '0'))
const account = (n) => ({ dn: userDn(`u${n}`), sAMAccountName: `u${n}`, objectGUID: guid(n) })

function groupOf(size) {
  const member = Array.from({ length: size }, (_, n) => userDn(`u${n}`))
  return { dn: groupDn(`of${size}`), cn: `of${size}`, objectGUID: guid(size), member }
}

async function setUp(entries, options) {
  const directory = await rangingServerForTest(entries, options)
  const bases = { userSearchBase: 'ou=people', groupSearchBase: 'ou=groups' }
  return serverWith({ default: keysFor(directory, bases) })
}

test('members are read across ranges, and entries past an empty page', async () => {
  const edges = [0, 1499, 1500, 2999, 3000, 3199]
  const { sync, rolesOf } = await setUp([...edges.map(account), ...[1500, 1501, 3200].map(groupOf)])
  await sync()

  const groupsOf = async (n) => (await rolesOf(`u${n}`)).slice(1).join(' ')
  expect(await Promise.all(edges.map(groupsOf))).toEqual([
    'of1500 of1501 of3200',
    'of1500 of1501 of3200',
    'of1501 of3200',
    'of3200',
    'of3200',
    'of3200',
  ])
})

test('a list of members that breaks off fails the run', async () => {
  const { sync, logins } = await setUp([account(0), groupOf(1501)], { losesRanges: true })
  await expect(sync()).rejects.toThrow('end at 1500 without a last range')
  expect(await logins()).toEqual([])
})

test('a GUID is bytes, whether or not those are valid UTF-8', async () => {
  const binary = Buffer.from('ff00fe80c3289f00a0a1e228a1f0288c', 'hex')
  const { sync, user } = await setUp([account(7), { ...account(8), objectGUID: binary }])
  await sync()

  expect((await user('u7')).ldapKey).toBe('30303030-3030-3030-3030-303030303037')
  expect((await user('u8')).ldapKey).toBe('80fe00ff-28c3-009f-a0a1-e228a1f0288c')
})
