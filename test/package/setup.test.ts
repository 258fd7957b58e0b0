import { cpSync, existsSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { projectForTest, REPOSITORY, startProcess, writeFiles } from '../support/cli.js'

const EXAMPLE = `import { word } from '../../dist/cli/main.js'
process.on('SIGTERM', () => {
  console.log('Stopped')
  process.exit()
})
setTimeout(() => {}, 60_000)
console.log('Started', word, process.argv.slice(2).join('|'))
`

const OTHER_ENTRIES = [
  'index',
  'testing/index',
  'cli/import-hooks',
  'store/sqlite/thread',
  'modules/pdf/worker/main',
  'modules/pdf/worker/watchdog',
]

/** The real scripts around a tiny source tree. Its lock file is empty, so nothing is installed. */
function repositoryForTest() {
  const folder = projectForTest({
    'package-lock.json': '{ "packages": {} }',
    'src/cli/main.ts': "export const word = 'built'",
    ...Object.fromEntries(OTHER_ENTRIES.map((entry) => [`src/${entry}.ts`, 'export {}'])),
    'src/client/bundle.ts': 'export const client = 1',
    'console/index.html': '<!doctype html>',
    'examples/fieldwork/start.js': EXAMPLE,
  })
  for (const name of ['package.json', 'tsconfig.json', 'scripts']) {
    cpSync(join(REPOSITORY, name), join(folder, name), { recursive: true })
  }
  symlinkSync(join(REPOSITORY, 'node_modules'), join(folder, 'node_modules'))
  return folder
}

const setUp = (cwd: string) => startProcess(process.execPath, ['scripts/setup.js'], { cwd }).exited

test('set-up builds only after a change, and leaves no stale files', async () => {
  const folder = repositoryForTest()
  writeFiles(folder, { 'src/old/gone.ts': 'export {}' })
  expect(await setUp(folder)).toMatchObject({ code: 0, stderr: 'Building...\n' })
  expect(existsSync(join(folder, 'dist/old/gone.js'))).toBe(true)
  expect(await setUp(folder)).toMatchObject({ code: 0, stderr: '' })

  rmSync(join(folder, 'src/old'), { recursive: true })
  expect(await setUp(folder)).toMatchObject({ code: 0 })
  expect(existsSync(join(folder, 'dist/old'))).toBe(false)
})

test('a build that fails keeps the last good one', async () => {
  const folder = repositoryForTest()
  await setUp(folder)
  writeFiles(folder, { 'src/cli/main.ts': "export const word: number = 'broken'" })

  expect(await setUp(folder)).toMatchObject({ code: 1, stderr: expect.stringMatching(/main\.ts/) })
  expect(readFileSync(join(folder, 'dist/cli/main.js'), 'utf8')).toContain('built')
})

test('npm start builds, and passes arguments and SIGTERM on to the example', async () => {
  const npm = startProcess('npm', ['start', '--', '--data', 'a b'], { cwd: repositoryForTest() })
  const [started] = await npm.printed('stdout', /^Started.*\n/m)
  expect(started).toBe('Started built --data|a b\n')

  npm.child.kill('SIGTERM')
  expect((await npm.exited).stdout).toContain('Stopped')
})
