import { mkdirSync, symlinkSync, truncateSync, utimesSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { beforeEach, expect, test, vi } from 'vitest'
import { packFolder } from '../../src/cli/module/archive.js'
import { projectForTest } from '../support/cli.js'

beforeEach(() => void vi.spyOn(console, 'log').mockImplementation(() => {}))

const needing = (dependencies: string[], more = {}) =>
  JSON.stringify({
    dependencies: Object.fromEntries(dependencies.map((name) => [name, '*'])),
    ...more,
  })

/** The folder `notes` of a project with these files and links. */
function moduleWith(files, links = {}) {
  const project = projectForTest({ 'notes/index.ts': '', ...files })
  for (const [path, target] of Object.entries(links)) {
    mkdirSync(dirname(join(project, path)), { recursive: true })
    symlinkSync(join(project, target), join(project, path))
  }
  return join(project, 'notes')
}

async function packed(folder, flags = {}) {
  const { files } = await packFolder(folder, flags)
  return Object.fromEntries([...files].map(([path, body]) => [path, body.toString()]))
}

test('an archive holds no secrets, data or earlier archives, and says what it left out', async () => {
  const kept = [
    'lib/data/a.json',
    'pages/.well-known/a',
    'pages/größe.txt',
    `${'long/'.repeat(60)}a`,
  ]
  const secret = [
    '.env',
    'lib/.env.local',
    'live.env',
    '.git/config',
    '.outstation/connection.yaml',
  ]
  const others = ['data/secret.key', 'tls/key.pem', 'outstation.yaml', 'old.tgz', 'models.ts.bak']
  const all = [...kept, ...secret, ...others, 'node_modules/unused/index.js']
  const folder = moduleWith(Object.fromEntries(all.map((path) => [`notes/${path}`, 'x'])))
  expect(Object.keys(await packed(folder))).toEqual(['index.ts', ...kept].sort())
  expect(console.log).toHaveBeenCalledWith(expect.stringMatching(/^Left out: .env, .*data, /))
})

test('the same files give the same bytes', async () => {
  const first = moduleWith({ 'notes/a.ts': 'a', 'notes/b.ts': 'b' })
  const second = moduleWith({ 'notes/b.ts': 'b', 'notes/a.ts': 'a' })
  utimesSync(join(second, 'a.ts'), 1000, 1000)
  expect((await packFolder(second, {})).bytes).toEqual((await packFolder(first, {})).bytes)
})

test('libraries are packed wherever they are installed, each with the versions that it needs', async () => {
  const store = 'notes/node_modules/.pnpm/a/node_modules'
  const folder = moduleWith(
    {
      'notes/package.json': needing(['a', '@x/b', 'c', 'outstation'], {
        devDependencies: { tool: '*' },
        optionalDependencies: { absent: '*' },
      }),
      'notes/node_modules/tool/package.json': '{}',
      [`${store}/a/package.json`]: needing(['c']),
      [`${store}/a/.env`]: 'x',
      [`${store}/c/package.json`]: '{"version":"1.0.0"}',
      'node_modules/@x/b/package.json': needing(['c']),
      'node_modules/c/package.json': needing(['@x/b'], { version: '2.0.0' }),
    },
    { 'notes/node_modules/a': `${store}/a` },
  )
  expect(await packed(folder)).toEqual({
    'index.ts': '',
    'package.json': expect.any(String),
    'node_modules/a/package.json': needing(['c']),
    'node_modules/a/node_modules/c/package.json': expect.stringContaining('1.0.0'),
    'node_modules/@x/b/package.json': needing(['c']),
    'node_modules/c/package.json': expect.stringContaining('2.0.0'),
  })
  expect(Object.keys(await packed(folder, { slim: true }))).toEqual(['index.ts', 'package.json'])
})

test('a link inside the folder is packed as a copy', async () => {
  const folder = moduleWith({ 'notes/lib/a.ts': 'a' }, { 'notes/alias': 'notes/lib' })
  expect(await packed(folder)).toEqual({ 'index.ts': '', 'lib/a.ts': 'a', 'alias/a.ts': 'a' })
})

test.each([
  ['leads out of its folder', { outside: 'x' }, { 'notes/a': 'outside' }],
  ['never packed', { 'notes/data/secret.key': 'x' }, { 'notes/a': 'notes/data/secret.key' }],
  ['a folder that it is in', {}, { 'notes/lib/a': 'notes' }],
  ['a link to nothing', {}, { 'notes/a': 'notes/gone' }],
  [
    'leads out of node_modules',
    { 'notes/package.json': needing(['a']), 'outside/package.json': '{}' },
    { 'notes/node_modules/a': 'outside' },
  ],
  ['needs gone, which is not installed', { 'notes/package.json': needing(['gone']) }, {}],
  ["is not a package's name", { 'notes/package.json': needing(['../..']) }, {}],
  ['package.json: ', { 'notes/package.json': '{' }, {}],
  ['not a plain path', { 'notes/a:b': '' }, {}],
])('a folder is refused with "%s"', async (reason, files, links) => {
  await expect(packFolder(moduleWith(files, links), {})).rejects.toThrow(reason)
})

test('a folder that no server would take is refused before it is read', async () => {
  const folder = moduleWith({ 'notes/film': '' })
  truncateSync(join(folder, 'film'), 201 * 1024 * 1024)
  await expect(packFolder(folder, {})).rejects.toThrow('more than 200 MiB when unpacked')
})
