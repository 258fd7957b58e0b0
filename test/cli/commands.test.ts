import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import manifest from '../../package.json'
import { projectForTest, runCli, serveProject } from '../support/cli.js'

test.each([
  [['--help'], /init.*\n[\s\S]*serve/],
  [['init', '--help'], /Usage: outstation init/],
  [['serve', '--help'], /--port[\s\S]*--host[\s\S]*--database[\s\S]*--watch/],
  [['module', 'push', '--help'], /--release[\s\S]*--no-check[\s\S]*OUTSTATION_URL/],
  [['--version'], new RegExp(`^${manifest.version}\n$`)],
])('%j succeeds', async (args, expected) => {
  const { code, stdout } = await runCli(args)
  expect(stdout).toMatch(expected)
  expect(code).toBe(0)
})

test.each([
  [[], 'Usage: outstation'],
  [['serv'], 'Did you mean serve?'],
  [['serve', '--wach'], 'Did you mean --watch?'],
  [['serve', '--port', 'abc'], 'from 0 to 65535'],
  [['serve', '--port', '65536'], 'from 0 to 65535'],
  [['serve', '--host', ''], 'Give an address'],
  [['serve', 'one', 'two'], 'too many arguments'],
])('%j fails and points to the help', async (args, expected) => {
  const { code, stderr } = await runCli(args, { cwd: projectForTest() })
  expect(stderr).toContain(expected)
  expect(stderr).toContain('--help')
  expect(code).toBe(1)
})

test('init makes a project in which each user keeps a list of their own', async () => {
  const project = join(projectForTest(), 'my app')
  const { code, stdout } = await runCli(['init', project])
  expect(code).toBe(0)
  expect(stdout).toContain(`npx outstation serve "${project}"`)
  expect(readdirSync(project).sort()).toEqual(['.gitignore', 'modules', 'outstation.yaml'])

  const server = await serveProject(project)
  const admin = await server.signIn()
  const [ana, ben] = await Promise.all(
    ['ana', 'ben'].map(async (login) => {
      const credentials = { login, password: 'a long password' }
      await admin.data('core/user').create(credentials)
      return server.signIn(credentials)
    }),
  )
  const task = await ana.data('todo/task').create({ title: 'Try it' })
  expect(await ana.call('todo/finish', { task: task.id })).toMatchObject({ done: true })
  expect(await ben.data('todo/task').list()).toEqual([])
})

test('init keeps the files that exist, and warns if data would be committed', async () => {
  const mine = { 'modules/todo.ts': '// mine', '.gitignore': '*.log\n' }
  const project = projectForTest(mine)
  const { code, stdout } = await runCli(['init'], { cwd: project })

  expect(code).toBe(0)
  expect(stdout).toContain('Created outstation.yaml')
  expect(stdout).toContain('Add /data/ to .gitignore')
  for (const [name, text] of Object.entries(mine)) {
    expect(stdout).toContain(`Kept ${name}`)
    expect(readFileSync(join(project, name), 'utf8')).toBe(text)
  }
})

test('init fails when a file is in the way of a folder', async () => {
  const { code, stderr } = await runCli(['init'], { cwd: projectForTest({ modules: '' }) })
  expect(stderr).toContain('Cannot create modules/todo.ts')
  expect(code).toBe(1)
})
