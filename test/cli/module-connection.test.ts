import { chmodSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { findConnection } from '../../src/cli/module/connection.js'
import { projectForTest } from '../support/cli.js'

// Nothing here connects to anything.

const FILE = '.outstation/connection.yaml'
const HOME = 'url: https://home.test\nlogin: ana\npassword: at home\n'

function connectionWith({ home = '', project = '', flags = {}, env = {} }) {
  const folder = projectForTest({ [FILE]: project, 'modules/notes/index.ts': '' })
  return findConnection(join(folder, 'modules/notes'), flags, env, projectForTest({ [FILE]: home }))
}

test('each setting comes from the options, the environment, the project or the home folder', () => {
  const home = `version: 1\n${HOME}tenant: one`
  expect(connectionWith({ home, env: { OUTSTATION_URL: '', OUTSTATION_TOKEN: '' } })).toEqual({
    url: 'https://home.test',
    tenant: 'one',
    credentials: { login: 'ana', password: 'at home' },
  })
  const project = 'url: HTTPS://Home.test:443/\ntenant: two\nlogin: ben'
  expect(connectionWith({ home, project })).toMatchObject({
    tenant: 'two',
    credentials: { login: 'ben', password: 'at home' },
  })
  const env = { OUTSTATION_LOGIN: 'cem', OUTSTATION_PASSWORD: 'set', OUTSTATION_TENANT: 'three' }
  expect(connectionWith({ home, project, env, flags: { login: 'dora', code: '1' } })).toMatchObject(
    {
      tenant: 'three',
      credentials: { login: 'dora', password: 'set', code: '1' },
    },
  )
})

test('the nearest password or token is used, and a file can read the environment', () => {
  const project = `token: \${DEPLOY}`
  const env = { DEPLOY: 'abc' }
  expect(connectionWith({ home: HOME, project, env }).credentials).toEqual({ token: 'abc' })
  expect(connectionWith({ home: 'token: abc', project: 'password: near' })).toEqual({
    url: 'http://127.0.0.1:4000',
    credentials: { login: 'admin', password: 'near' },
  })
})

test.each([
  { home: HOME, project: 'url: https://other.test' },
  { home: HOME, project: 'url: http://home.test' },
  { home: HOME, project: 'url: https://home.test/other' },
  { home: HOME, flags: { url: 'https://other.test' } },
  { home: 'token: abc', project: 'url: https://other.test' },
])(
  'credentials from the home folder do not go to an address that it does not name: %j',
  (given) => {
    expect(() => connectionWith(given)).toThrow('is sent only to a url that this file names too')
  },
)

test("neither the home folder's file nor one in a shared folder counts as the project's", () => {
  const home = projectForTest({ [FILE]: HOME })
  const flags = { url: 'https://other.test' }
  expect(() => findConnection(join(home, 'notes'), flags, {}, home)).toThrow('is sent only')

  const shared = projectForTest({ [FILE]: 'url: https://planted.test' })
  chmodSync(shared, 0o1777)
  expect(findConnection(join(shared, 'notes'), {}, {}, home).url).toBe('https://home.test')
})

test.each([
  ['pasword: 24680', 'connection.yaml:1: pasword: there is no such setting'],
  ['login: ana\npassword: 24680', 'connection.yaml:2: password: must be text. Put quotes'],
  ['url: https://ana:24680@home.test', 'url: must be a URL'],
  ['token: 24680 24680', 'token: must be the token of a session'],
  ['password: "24680', 'a closing quote'],
  ['version: 2', 'needs a newer Outstation'],
])('%j is refused by its place, without its value', (project, reason) => {
  expect(() => connectionWith({ project })).toThrow(reason)
  expect(() => connectionWith({ project })).not.toThrow(/\b24680\b/)
})
